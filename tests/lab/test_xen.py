"""Xen guests, and the node's figures beside Ganeti's."""

import unittest

from harm import traced
from lab import eventually, gnt, instances, report, rows, ssh
from quiet import problems_in_half_an_hour


def state(name: str) -> tuple[str, int]:
    item = instances("xen1")[name]
    return item["actualState"].replace("blocked", "running"), item["status"]["code"]


class Xen(unittest.TestCase):
    def test_the_node_has_ganetis_figures(self) -> None:
        [expected] = rows("gnt-node list --units m -o mtotal,mfree,mnode,ctotal", "xen1")
        keys = ["memory_total", "memory_free", "memory_dom0", "cpu_total"]
        eventually(str(expected), lambda: [str(report("xen1", "hypervisor/hypervisor-xen")["data"][key])
                                           for key in keys] == expected)

    def test_the_daemon_changes_nothing(self) -> None:
        """Under strace the node is too slow for luxid's patience, so htools may run and fail."""
        self.assertEqual(traced("xen1", 'duration_seconds{collector="capacity"}').split(),
                         ["ran:", "ganeti-exporter", "hcheck", "hspace", "lvm", "xl"])

    def test_guests_have_a_load_and_hbal_takes_it(self) -> None:
        eventually("loads", lambda: len(report("xen1", "default/xen-cpu-avg-load")["data"]) == 3, 180)
        self.assertIsNotNone(instances("xen1")["dns1"]["disk_read_bytes"])
        ssh("xen1", "hbal -L --mond --mond-xen --exit-on-missing-mond-data")

    def test_a_domain_under_a_migrations_name(self) -> None:
        """There is no second Xen node to migrate to, so the domain is only given the name that it would have there."""
        self.addCleanup(eventually, "its own name", lambda: state("dns1") == ("running", 0))
        self.addCleanup(ssh, "xen1", "xl rename dns1.lab.example--incoming dns1.lab.example")
        ssh("xen1", "xl rename dns1.lab.example dns1.lab.example--incoming")
        eventually("a migration", lambda: state("dns1") == ("running", 1))
        self.assertEqual(sorted(instances("xen1")), ["dns1", "mail1", "old1"])

    def test_running_paused_and_destroyed(self) -> None:
        self.assertEqual([state(name) for name in ("dns1", "mail1", "old1")],
                         [("running", 0), ("running", 0), ("shutdown", 0)])
        self.addCleanup(gnt, "instance start mail1", "xen1")
        self.addCleanup(ssh, "xen1", "xl unpause dns1.lab.example")
        ssh("xen1", "xl pause dns1.lab.example && xl destroy mail1.lab.example")
        eventually("faults", lambda: (state("dns1"), state("mail1")) == (("paused", 4), ("shutdown", 4)))


class Health(unittest.TestCase):
    def test_half_an_hour_with_idle_guests(self) -> None:
        self.assertEqual(problems_in_half_an_hour("xen1"), set())
