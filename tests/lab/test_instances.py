"""KVM instances through each operation, on a node with config.data and on one without."""

import unittest

from follower import Follower
from lab import DAEMON_UTIL, DOMAIN, eventually, gnt_instance, instances, report, series, ssh

RUN = "/run/ganeti/kvm-hypervisor"
KVM = "instance/inst-status-kvm"
CONFIG = "/var/lib/ganeti/config.data"


class WithConfig(unittest.TestCase):
    """db1 has its primary on node2."""

    def tearDown(self) -> None:
        if "db1" not in instances("node2") or not instances("node2")["db1"]["running"]:
            gnt_instance("start db1")

    def test_stop_with_a_reason_and_start(self) -> None:
        with Follower("db1", "node2") as db1:
            gnt_instance("stop --timeout 5 --reason 'new RAM' db1")
            db1.reaches("node2", 0, "shutdown")
            change = instances("node2")["db1"]["last_change"]
            gnt_instance("start db1")
            db1.reaches("node2", 0, "running")
        self.assertLessEqual(db1.codes(), {0, 1})
        self.assertEqual((change["action"], change["reason"], change["requested_by"]), ("shutdown", "new RAM", "cli"))
        self.assertIn("INSTANCE_SHUTDOWN", ssh("node1", f"gnt-job list {change['job']}"))

    def test_crash_and_the_watchers_restart(self) -> None:
        with Follower("db1", "node2") as db1:
            ssh("node2", f"kill -9 $(cat {RUN}/pid/db1{DOMAIN})")
            db1.reaches("node2", 4, "crashed")
            ssh("node1", "ganeti-watcher --wait-children")
            db1.reaches("node2", 0, "running")
        eventually("the trail", lambda: instances("node2")["db1"]["last_change"]["requested_by"] == "watcher")

    def test_shutdown_by_its_user(self) -> None:
        # kvmd can lose the race for a new QEMU's socket. It then misses the shutdown, which Ganeti calls a crash.
        ssh("node2", f"{DAEMON_UTIL} stop ganeti-kvmd && {DAEMON_UTIL} start ganeti-kvmd")
        eventually("kvmd listens", lambda: ssh("node2", f"ss -xH | grep db1{DOMAIN}.kvmd", check=False))
        with Follower("db1", "node2") as db1:
            ssh("node2", f"echo quit | socat - unix:{RUN}/ctrl/db1{DOMAIN}.monitor")
            db1.reaches("node2", 0, "shutdown")
        self.assertLessEqual(db1.codes(), {0, 1})

    def move_and_return(self, operation: str) -> None:
        with Follower("db1", "node1", "node2") as db1:
            for source, target in ("node2", "node1"), ("node1", "node2"):
                gnt_instance(f"{operation} db1")
                db1.reaches(target, 0, "running")
                db1.reaches(source, 0, "absent")
        self.assertLessEqual(db1.codes(), {0, 1})

    def test_migration_in_both_directions(self) -> None:
        self.move_and_return("migrate -f")

    def test_failover_in_both_directions(self) -> None:
        self.move_and_return("failover -f --shutdown-timeout 5")

    def test_rename(self) -> None:
        gnt_instance("stop --timeout 0 db1")
        # Ganeti 3.1 checks neither name nor address unless asked to, and has no question to force.
        unchecked = "-f --no-name-check --no-ip-check" if "--force" in ssh("node1", "gnt-instance rename --help") else ""
        for old, new in ("db1", "db2"), ("db2", "db1"):
            with Follower(new, "node2") as renamed:
                gnt_instance(f"rename {unchecked} {old} {new}{DOMAIN}")
                renamed.reaches("node2", 0, "shutdown")
            self.assertNotIn(old, instances("node2"))
            self.assertEqual(renamed.codes(), {0})

    def test_growing_a_disk(self) -> None:
        size = instances("node2")["db1"]["disks"][0]["size"]
        [free] = series("node2", "ganeti_vg_free_bytes", vg="xenvg")
        with Follower("db1", "node2", state=lambda item: f"{item['disks'][0]['size']} MiB") as db1:
            gnt_instance("grow-disk db1 0 4M")
            db1.reaches("node2", 0, f"{size + 4} MiB")
            eventually("4 MiB less", lambda: series("node2", "ganeti_vg_free_bytes", vg="xenvg") == [free - 4 * 2**20])
        self.assertEqual(db1.codes(), {0})


class OverConfd(WithConfig):
    @classmethod
    def setUpClass(cls) -> None:
        cls.addClassCleanup(ssh, "node2", f"{DAEMON_UTIL} check-and-start ganeti-confd")
        # In this order node2 promotes itself. Without its certificate in the list it could never become the master.
        cls.addClassCleanup(ssh, "node1", "gnt-cluster modify -C 10 && gnt-node modify --master-capable=yes node2 && "
                            "test $(wc -l </var/lib/ganeti/ssconf_master_candidates_certs) = 2")
        ssh("node1", "gnt-cluster modify -C 1 && gnt-node modify --master-capable=no node2")
        ssh("node2", f"! test -e {CONFIG}")
        eventually("a regular node", lambda: report("node2", "default/node-status")["data"]["role"] == "regular")
        eventually("db1 is judged", lambda: instances("node2")["db1"]["status"]["code"] == 0)

    def test_an_answer_too_large_for_a_datagram(self) -> None:
        """With these tags each of node2's two instances fits in one, and the list of both does not."""
        ssh("node1", "seq -f %0120g 300 >/tmp/tags")
        # It would try the whole list again only after 10 minutes.
        self.addCleanup(eventually, "all is known", lambda: report("node2", KVM)["data"]["status"]["code"] == 0)
        self.addCleanup(ssh, "node2", f"{DAEMON_UTIL} stop ganeti-mond && {DAEMON_UTIL} start ganeti-mond")
        for name in "db1", "web1":
            self.addCleanup(gnt_instance, f"remove-tags --from /tmp/tags {name}")
            gnt_instance(f"add-tags --from /tmp/tags {name}")
        eventually("the cause", lambda: "too long for a datagram" in str(report("node2", KVM)))
        self.assertEqual([instances("node2")["db1"][key] for key in ("running", "adminState")], [True, "up"])
        self.assertEqual(series("node2", "ganeti_instance_status_code"), [0])


class Daemons(unittest.TestCase):
    def test_noded_is_missed_and_luxid_is_not(self) -> None:
        self.assertEqual(report("node2", "daemon/ganeti-luxid")["data"]["status"]["code"], 0)
        self.addCleanup(ssh, "node2", f"{DAEMON_UTIL} start ganeti-noded")
        ssh("node2", f"{DAEMON_UTIL} stop ganeti-noded")
        eventually("status 4", lambda: report("node2", "daemon/ganeti-noded")["data"]["status"]["code"] == 4)
