"""`oob off` and `oob on` through the real Ganeti. The lab has no BMC, so the checks pull and restore the power."""

import unittest
from concurrent.futures import ThreadPoolExecutor

from lab import DOMAIN, eventually, gnt, lab, note, rows, ssh

HELPER_LOG = "/var/log/lab-oob.log"
NODE2 = f"node2{DOMAIN}"


def oob(arguments: str, host: str = "node1", check: bool = True, tries: int = 3) -> str:
    """As with `gnt`, a job that was too slow to start is the emulator's fault. A plan can be run again."""
    try:
        return ssh(host, f"ganeti-exporter oob {arguments}", check)
    except AssertionError as failure:
        if tries == 1 or "failed to start" not in str(failure):
            raise
        note(f"again: {failure}")
        return oob(arguments, host, check, tries - 1)


def states(field: str) -> dict[str, str]:
    return {name.removesuffix(DOMAIN): state for name, state in rows(f"gnt-instance list -o name,{field}")}


def switchings() -> list[str]:
    return ssh("node1", f"grep -E '^power-(on|off|cycle) ' {HELPER_LOG}", check=False).splitlines()


def is_watcher_paused() -> bool:
    return "is paused" in gnt("cluster watcher info")


class Power(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        """Emulated, jobs that start together are too slow to start."""
        gnt("cluster modify --max-running-jobs=1")
        cls.addClassCleanup(gnt, "cluster modify --max-running-jobs=20")

    def setUp(self) -> None:
        ssh("node1", f": >{HELPER_LOG}")

    def test_a_node_at_work_is_not_switched(self) -> None:
        for switch in "off", "cycle":
            self.assertIn("add --kill-guests", oob(f"{switch} node2 --force", check=False))
        self.assertIn("add --ignore-master", oob("cycle node1 --no-master --force", "node2", check=False))
        self.assertEqual(switchings(), [])
        self.assertNotIn("power-cycle", ssh("node2", f"cat {HELPER_LOG}", check=False))

    def test_after_off_and_on_the_same_guests_run(self) -> None:
        meant = {"db1": "up", "files1": "up", "spare1": "down", "web1": "up"}
        self.assertEqual(states("admin_state"), meant)
        self.addCleanup(gnt, "cluster watcher continue")
        self.addCleanup(lab, "up")

        oob("off --all --force")
        self.assertEqual(switchings(), [f"power-off {NODE2}"])
        self.assertTrue(is_watcher_paused())
        ssh("node1", "ganeti-watcher --wait-children")
        self.assertEqual(set(states("oper_state").values()), {"N"})
        ssh("node2", "sync")
        lab("crash", "node2")

        with ThreadPoolExecutor() as pool:
            power_on = pool.submit(oob, "on --all --force")
            eventually("the helper is called", lambda: f"power-on {NODE2}" in switchings(), 600)
            lab("up")
            power_on.result()
        self.assertEqual(set(switchings()[1:]), {f"power-on {NODE2}"})
        self.assertEqual(states("admin_state"), meant)
        self.assertEqual(states("oper_state"), {"db1": "Y", "files1": "Y", "spare1": "N", "web1": "Y"})
        self.assertFalse(is_watcher_paused())

    def test_an_offline_instance_does_not_stop_a_power_off(self) -> None:
        """`gnt-cluster epo` gives up at one. The node stays on here, as the lab's helper only takes notes."""
        gnt("instance modify --offline spare1")
        self.addCleanup(gnt, "instance modify --online spare1")
        self.addCleanup(ssh, "node1", "gnt-cluster watcher continue && ganeti-watcher --wait-children")
        oob("off --groups default --force")
        self.assertEqual(switchings(), [f"power-off {NODE2}"])
        self.assertEqual(set(states("oper_state").values()), {"N"})
        oob("on --groups default --force")
        self.assertEqual(states("oper_state"), {"db1": "Y", "files1": "Y", "spare1": "N", "web1": "Y"})
        self.assertFalse(is_watcher_paused())
