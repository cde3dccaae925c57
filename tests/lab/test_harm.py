"""The daemon changes nothing, and LVM works on beside it."""

import unittest

from harm import traced
from lab import eventually, note, report, series, ssh

ROUNDS = 200
# The daemon holds itself to a twentieth of a core, so `collect` reads LVM without a pause beside it.
CHURN = f"""set -e; cd /tmp; rm -f churning; : >readings
    truncate -s 64M first second; first=$(losetup -f --show first); second=$(losetup -f --show second)
    trap 'rm churning; kill $daemon; wait; vgremove -qf churn; losetup -d $first $second' EXIT
    vgcreate -q churn $first; pvcreate -q $second; touch churning
    ganeti-exporter --web.listen-address 127.0.0.1:1817 --collector.disable-defaults --collector.plain \
      --collector.plain.interval=10ms 2>/dev/null & daemon=$!
    while [ -e churning ]; do ganeti-exporter collect plain >>readings; done &
    for round in $(seq {ROUNDS}); do
      vgextend churn $second; lvcreate -an -Zn -n disk -l1 churn $second; lvremove -f churn/disk; vgreduce churn $second
      echo round done
    done"""


class Harm(unittest.TestCase):
    def test_the_master_changes_nothing(self) -> None:
        self.assertEqual(traced("node1", "ganeti_capacity_limit_info").split(),
                         ["ran:", "ganeti-exporter", "hcheck", "hspace", "lab-oob", "lvm"])

    def test_a_guests_volume_group_is_not_the_nodes(self) -> None:
        """On web1's DRBD device and on a logical volume, with a site that lets LVM see both."""
        local = "/etc/lvm/lvmlocal.conf"
        self.addCleanup(ssh, "node1", f"mv /tmp/lvmlocal.conf {local}; pvscan --cache")
        site = 'devices { scan_lvs=1 filter=["a|dev|"] global_filter=["a|dev|"] }'
        ssh("node1", f"cp {local} /tmp && echo '{site}' >{local}")
        self.addCleanup(ssh, "node1", "vgremove -f ondrbd onlv; lvremove -f xenvg/guest")
        ssh("node1", "lvcreate -y -L8m -n guest xenvg && vgcreate onlv /dev/xenvg/guest && "
            "vgcreate -f ondrbd $(readlink /run/ganeti/instance-disks/web1.lab.example:1)")
        self.assertIn("onlv", ssh("node1", "vgs"))
        eventually("the new volume", lambda: series("node1", "ganeti_lv_size_bytes", lv="guest"))
        groups = report("node1", "storage/plain")["data"]["volume_groups"]
        self.assertEqual([(group["name"], group["status"]["code"]) for group in groups], [("xenvg", 0)])

    def test_lvm_works_on_while_it_is_read(self) -> None:
        self.assertEqual(ssh("node2", CHURN).count("round done"), ROUNDS)
        note(f"LVM was read {ssh('node2', 'wc -l </tmp/readings').strip()} times by collect, beside the daemon")
