//! What can be wrong with a guest's network links, and with the network between nodes.

use super::*;

kinds! {
    INSTANCE_UNPLUGGED = "instance_unplugged" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceUnplugged",
        caused_by: &[Create, Start, Shutdown, Reboot, Migrate, Failover, Move, Remove, Export],
        meaning: "The node's end of a guest's network card is down, out of its bridge or switch, or without its route. \
            Restarting the node's network makes each bridge anew, and empty.",
        impact: "The guest runs, and nobody reaches it.",
        diagnosis: "`bridge link`, `ovs-vsctl show` and `ip route show table all` show what there is, and \
            `gnt-instance info INSTANCE` what the guest needs.",
        fix: "`ip link set DEVICE master BRIDGE up`, with the names from the message. That puts the port into VLAN \
            1 alone. So if `gnt-instance info INSTANCE` shows a `vlan` for the card, also run `bridge vlan add dev \
            DEVICE vid VLAN pvid untagged master` for its untagged VLAN, and the same without `pvid untagged` for each \
            tagged one. On Open vSwitch, `ovs-vsctl --may-exist add-port SWITCH DEVICE`, with `tag=VLAN` if the card has \
            one. For a routed card, `ip route replace ADDRESS proto static dev DEVICE`, with `table LINK` if it has a \
            link, and `sysctl net.ipv4.conf.DEVICE.forwarding=1`. A migration or a restart of the instance does all this too.",
        look: Node, "ip link show",
        why: "It shows whether each tap is up, and its master.",
    }
    BRIDGE_DOWN = "bridge_down" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiNetworkDown",
        verify_code: "ENODENET",
        explains: &[&INSTANCE_UNPLUGGED],
        meaning: "A bridge or switch that running guests need is missing or down, or has lost its way to the wire. One \
            that has not been seen with an uplink since the boot needs none.",
        impact: "Those guests are cut off.",
        diagnosis: "`ip -brief link show master BRIDGE` shows its ports, and `ethtool DEVICE` whether a cable is in.",
        fix: "Mend the link, or `ifup BRIDGE`, and plug in the guests as for `instance_unplugged`. If the uplink is \
            gone on purpose, stop the exporter, remove `/var/lib/ganeti-exporter/memory`, and start it.",
        look: Node, "ip -brief link show",
        why: "It shows which links are up.",
    }
    BRIDGE_MISSING = "bridge_missing" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODENET",
        meaning: "The node lacks the cluster's default bridge or switch, or one that an instance of its group needs.",
        impact: "Such an instance can be neither started on this node nor failed over to it.",
        diagnosis: "`gnt-instance list -o name,nic.links` shows who needs it.",
        fix: "Give the node that bridge, or change the link with `gnt-instance modify --net \
            INDEX:modify,link=BRIDGE INSTANCE`.",
        look: Master, "gnt-instance list -o name,nic.links",
        why: "It shows which instances need the bridge.",
    }
    BOND_DOWN = "bond_down" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiNetworkDown",
        explains: &[&BRIDGE_DOWN, &DRBD_WAITING],
        meaning: "A bond beneath the network of running guests, or of DRBD, has no working member.",
        impact: "Those guests are cut off, or their disks do not replicate.",
        diagnosis: "`/proc/net/bonding/BOND` has each member's state.",
        fix: "Mend the cables or the switch. If the bond carries only the guests' network, `gnt-node migrate NODE` \
            moves them away. If it carries DRBD, Ganeti refuses that, and a forced failover would start them on old \
            data.",
        look: Node, "cat /proc/net/bonding/{subject}",
        why: "It shows the state of each member.",
    }
    BOND_DEGRADED = "bond_degraded" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(15),
        alert: "GanetiBondDegraded",
        meaning: "A bond beneath the guests' or DRBD's network has lost a member.",
        impact: "The network has no reserve, and may be slower.",
        diagnosis: "`/proc/net/bonding/BOND` has each member's state.",
        fix: "Mend the cable or the switch's port. One outside the aggregate is in another port channel of the switch. \
            If the member is gone on purpose, make the exporter forget it as for `bridge_down`.",
        look: Node, "cat /proc/net/bonding/{subject}",
        why: "It shows the state of each member.",
    }
    PEER_UNREACHABLE = "peer_unreachable" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiPeerUnreachable",
        routing: &[OfDeadPeer],
        verify_code: "ENODENET",
        meaning: "A master candidate cannot reach port 1811, of `noded`, on the primary or the secondary address of a \
            node of its group.",
        impact: "As the master it could not command that node, or DRBD and migrations between the two fail.",
        diagnosis: "If all candidates say so, that node is dead. If it answers `ping`, look for a firewall \
            there with `nft list ruleset`. Otherwise look at the network between the two.",
        fix: "Mend the network, or open the port to the other nodes. If the node is dead, follow `node_silent`.",
        look: Master, "gnt-node list -o name,pip,sip,role {node}",
        why: "It gives the node's addresses.",
    }
}
