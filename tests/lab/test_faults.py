"""What takes a guest down while Ganeti goes on calling it running."""

import time
import unittest
from typing import Any

from lab import DB1_VOLUME, DOMAIN, SUSPEND_DB1, eventually, note, problems, ssh
from quiet import problems_in_half_an_hour

RUN = "/run/ganeti/kvm-hypervisor"
DB1 = f"db1{DOMAIN}"


def of_kind(kind: str) -> list[Any]:
    return [one for one in problems("node2") if one["kind"] == kind and one["code"] == 4]


class Faults(unittest.TestCase):
    """db1 has its primary on node2."""

    def play(self, kind: str, cause: str, mend: str) -> Any:
        self.assertEqual(of_kind(kind), [])
        try:
            ssh("node2", cause)
            began = time.monotonic()
            [problem] = eventually(kind, lambda: of_kind(kind), 300)
            note(f"after {time.monotonic() - began:.0f} s: {problem['message']}")
        finally:
            ssh("node2", mend)
        eventually(f"the end of {kind}", lambda: not of_kind(kind))
        return problem

    def test_a_paused_guest(self) -> None:
        monitor = f"socat - unix:{RUN}/ctrl/{DB1}.monitor"
        self.assertEqual(self.play("instance_paused", f"echo stop | {monitor}", f"echo cont | {monitor}")["instance"], DB1)

    def test_a_suspended_volume_beneath_drbd(self) -> None:
        problem = self.play("instance_io_stuck", SUSPEND_DB1, f"dmsetup resume {DB1_VOLUME}")
        self.assertEqual(problem["instance"], DB1)
        self.assertIn("suspended", problem["message"])

    def test_a_tap_out_of_its_bridge(self) -> None:
        link = f"ip link set $(cat {RUN}/nic/{DB1}/0)"
        self.assertEqual(self.play("instance_unplugged", f"{link} nomaster", f"{link} master br0")["instance"], DB1)

    def test_a_hung_noded(self) -> None:
        """Frozen, it looks like one that sleeps. The connection stands for the watcher's."""
        group = "/sys/fs/cgroup/frozen"
        freeze = f"mkdir -p {group}; cat /run/ganeti/ganeti-noded.pid >{group}/cgroup.procs; echo 1 >{group}/cgroup.freeze"
        problem = self.play("daemon_hung", f"{freeze}; socat /dev/null tcp:127.0.0.1:1811", f"echo 0 >{group}/cgroup.freeze")
        self.assertEqual(problem["subject"], "noded")


class Health(unittest.TestCase):
    def test_half_an_hour_with_idle_guests(self) -> None:
        self.assertEqual(problems_in_half_an_hour("node1", "node2"), set())
