"""Storage and networks that other sites have: NFS, iSCSI, Open vSwitch, routes, an LACP bond behind a veth pair, a firewall.

node1 serves, and node2 runs the guests. With GANETI_LAB_RECORD=DIR, node2 is recorded there: well, and with its faults.
"""

import os
import subprocess
import time
import unittest
from typing import Any

from lab import DOMAIN, LAB, eventually, gnt, lab, note, problems, report, series, ssh

SHARED, TARGET = "/srv/ganeti/shared", "iqn.2026-01.example.lab:san"
SAN = f"/dev/disk/by-path/ip-192.0.2.11:3260-iscsi-{TARGET}-lun-1"
TEMPLATES = "drbd,plain,file,diskless"
ROUTED = "198.51.100.7"
# The cards of nfs1, in this order.
OVS_TAP, ROUTED_TAP = (f"$(cat /run/ganeti/kvm-hypervisor/nic/nfs1{DOMAIN}/{index})" for index in (0, 1))
SERVER = f"""set -e
mkdir -p {SHARED}; grep -q {SHARED} /etc/ganeti/file-storage-paths || echo {SHARED} >>/etc/ganeti/file-storage-paths
systemctl start nfs-server tgt; exportfs -o rw,no_root_squash,fsid=7 192.0.2.0/24:{SHARED}
truncate -s 64M /srv/san; tgtadm --op new --mode target --tid 1 -T {TARGET}
tgtadm --op new --mode logicalunit --tid 1 --lun 1 -b /srv/san; tgtadm --op bind --mode target --tid 1 -I ALL"""
CLIENT = f"""set -e
mkdir -p {SHARED}; grep -q {SHARED} /etc/ganeti/file-storage-paths || echo {SHARED} >>/etc/ganeti/file-storage-paths
mount -t nfs -o vers=3,nolock,noac 192.0.2.11:{SHARED} {SHARED}
systemctl start iscsid openvswitch-switch; iscsiadm -m discovery -t st -p 192.0.2.11
iscsiadm -m node -o update -n node.session.timeo.replacement_timeout -v 5; iscsiadm -m node --login
ip link add wire type dummy; ip link set wire up; ovs-vsctl add-br switch1 -- add-port switch1 wire
ip netns add switch; ip link add bond0 type bond mode 802.3ad miimon 100 lacp_rate fast
ip -n switch link add lag type bond mode 802.3ad miimon 100 lacp_rate fast
for n in 1 2; do
  ip link add cable$n type veth peer name port$n netns switch
  ip link set cable$n master bond0; ip -n switch link set port$n master lag
done
ip link add trunk type bridge; ip link add br1 type bridge; ip link add inner type veth peer name outer
ip link set inner master br1; ip link set outer master trunk; ip link set bond0 master trunk
for name in bond0 trunk br1 inner outer; do ip link set $name up; done; ip -n switch link set lag up"""
UNDO_CLIENT = f"""umount -l {SHARED}; iscsiadm -m node --logout; iscsiadm -m node -o delete; ovs-vsctl del-br switch1
for name in wire bond0 trunk br1 inner; do ip link del $name; done; ip netns del switch
systemctl disable --now iscsid.socket iscsid open-iscsi openvswitch-switch"""
UNDO_SERVER = "exportfs -ua; tgtadm --op delete --force --mode target --tid 1; systemctl disable --now nfs-server tgt"
FIREWALL = "nft 'add table inet lab; add chain inet lab in { type filter hook output priority 0; }; add rule inet lab in %s'"
KINDS = ("instance_", "bridge_", "bond_", "storage_", "peer_", "master_ip_", "unreadable")


def found(host: str = "node2") -> list[Any]:
    return [one for one in problems(host) if one["kind"].startswith(KINDS) and one["code"] > 1]


def record(name: str) -> None:
    if directory := os.environ.get("GANETI_LAB_RECORD"):
        os.makedirs(f"{directory}/{name}")
        command = "rm -rf /tmp/recording; ganeti-exporter record /tmp/recording >&2; tar -c -C /tmp/recording ."
        archive = subprocess.run([LAB, "ssh", "node2", command], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-m", "--no-same-owner", "-C", f"{directory}/{name}"], input=archive.stdout, check=True)


class Sites(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        lab("install", "node1", "nfs-kernel-server", "tgt")
        lab("install", "node2", "nfs-common", "open-iscsi", "openvswitch-switch", "nftables")
        for host, do, undo in ("node1", SERVER, UNDO_SERVER), ("node2", CLIENT, UNDO_CLIENT):
            cls.addClassCleanup(ssh, host, undo, check=False)
            ssh(host, do)
        modify = "cluster modify --enabled-disk-templates={0} --ipolicy-disk-templates={0}"
        gnt(modify.format(f"{TEMPLATES},sharedfile,blockdev") + f" --shared-file-storage-dir={SHARED}")
        cls.addClassCleanup(gnt, modify.format(TEMPLATES))
        cls.addClassCleanup(ssh, "node1", "gnt-instance remove -f --shutdown-timeout=0 nfs1; "
                            "gnt-instance remove -f --shutdown-timeout=0 san1", check=False)
        add = "instance add -o noop --no-install --no-name-check --no-ip-check -n node2"
        cards = f"--net 0:mode=openvswitch,link=switch1 --net 1:mode=routed,link=main,ip={ROUTED} --net 2:link=br1"
        gnt(f"{add} -t sharedfile -s 32M {cards} nfs1{DOMAIN}")
        gnt(f"{add} -t blockdev --disk 0:adopt={SAN} --no-nics san1{DOMAIN}")
        gnt("instance start --force-multiple nfs1 san1")

    def setUp(self) -> None:
        try:
            eventually("all is well", lambda: not found(), 150)
        except AssertionError:
            self.fail([one["message"] for one in found()])

    def play(self, name: str, host: str, cause: str, mend: str, *expected: str) -> None:
        """`expected` are kinds, each with words from its message."""
        def has_all() -> bool:
            lines = [f"{one['kind']} {one['message']}" for one in found()]
            return all(any(all(word in line for word in one.split()) for line in lines) for one in expected)
        try:
            ssh(host, cause)
            began = time.monotonic()
            try:
                eventually(name, has_all, 180)
            finally:
                note(f"after {time.monotonic() - began:.0f} s: {[(one['severity'], one['message']) for one in found()]}")
            record(name)
        finally:
            ssh(host, mend)
        eventually(f"the end of {name}", lambda: not found(), 180)

    def test_a_all_is_well_on_the_server_too(self) -> None:
        self.assertEqual(report("node1", "storage/sharedfile")["data"]["status"]["code"], 0)
        self.assertEqual(series("node2", "ganeti_instance_disks_status_code"), [0, 0, 0])
        record("well")

    def test_cards_that_are_unplugged_and_a_member_outside_the_aggregate(self) -> None:
        self.play("unplugged", "node2",
                  f"ovs-vsctl del-port {OVS_TAP}; ip route del {ROUTED}; ip -n switch link set port2 nomaster; "
                  "ip -n switch link set port2 up",
                  f"ovs-vsctl --may-exist add-port switch1 {OVS_TAP}; ip route replace {ROUTED} proto static dev {ROUTED_TAP}; "
                  "ip -n switch link set port2 down; ip -n switch link set port2 master lag",
                  "instance_unplugged switch1 route", "bond_degraded aggregate")

    def test_uplinks_that_are_down_a_firewall_and_the_master_ip_twice(self) -> None:
        self.play("cut-off", "node2",
                  "ip link set wire carrier off; ip -n switch link set port1 down; ip -n switch link set port2 down; "
                  f"ip address add 192.0.2.10/32 dev lo; {FIREWALL % 'tcp dport 1811 drop'}",
                  "ip link set wire carrier on; ip -n switch link set port1 up; ip -n switch link set port2 up; "
                  "ip address del 192.0.2.10/32 dev lo; nft delete table inet lab",
                  "bridge_down switch1 wire", "bridge_down br1 bond0", "bond_down", "peer_unreachable", "master_ip_misplaced")

    def test_an_export_that_is_gone_and_an_iscsi_target_too(self) -> None:
        self.play("storage-gone", "node1", f"exportfs -u 192.0.2.0/24:{SHARED}; pkill -STOP -x tgtd",
                  f"exportfs -o rw,no_root_squash,fsid=7 192.0.2.0/24:{SHARED}; pkill -CONT -x tgtd",
                  "storage_unmounted", "instance_disk_failed san1 transport-offline")

    def test_an_nfs_server_that_stops(self) -> None:
        self.play("nfs-hangs", "node2", FIREWALL % "tcp dport 2049 drop", "nft delete table inet lab",
                  "instance_storage_hung nfs1")

    def test_noded_does_not_see_that_its_port_is_tried(self) -> None:
        log = "/var/log/ganeti/node-daemon.log"
        count = f"grep -c 192.0.2.11 {log}; grep -c -i 'traceback\\|error' {log}; true"
        before = ssh("node2", count)
        time.sleep(65)
        self.assertEqual(ssh("node2", count), before)
        ssh("node1", "socat /dev/null tcp:192.0.2.12:1811")
        eventually("a whole connection is logged", lambda: ssh("node2", count) != before)
