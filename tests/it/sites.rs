//! The recordings that `tests/lab/test_sites.py` has made of a node with NFS, iSCSI, Open vSwitch, a route and a bond.

use crate::support::*;

#[test]
fn each_recorded_fault_is_found_and_nothing_else() {
    for (recording, expected) in [
        ("well", ""),
        ("unplugged", "bond_degraded bond0, instance_unplugged nfs1"),
        (
            "cut-off",
            "bond_down bond0, bridge_down br1, bridge_down switch1, master_ip_misplaced master-ip, peer_unreachable node1",
        ),
        ("storage-gone", "instance_disk_failed nfs1, instance_disk_failed san1, storage_unmounted /srv/ganeti/shared"),
        ("nfs-hangs", "instance_storage_hung nfs1, unreadable sharedfile"),
    ] {
        let all = problems_by(replaying(format!("sites/{recording}")));
        let faults = all.iter().filter(|it| it["code"] != 0).map(|it| format!("{} {}", it["kind"], it["subject"]));
        let faults: std::collections::BTreeSet<_> =
            faults.map(|text| text.replace('"', "").replace(".lab.example", "")).collect();
        assert_eq!(Vec::from_iter(faults).join(", "), expected, "{recording}");
    }
}
