"""Routine work needs nobody: asked each second, no master candidate has a problem with code 4."""

import json
import os
import threading
import time
import unittest
from typing import Any

from lab import DOMAIN, eventually, get, gnt_instance, lab, note, series, ssh

# Past the time for which a job that has ended still excuses.
AFTERMATH_SECONDS = 25


class Watch:
    """Keeps each problem that the hosts report, and that they did not have before."""

    def __init__(self, *hosts: str) -> None:
        self.seen: dict[tuple[str, str, str, int], Any] = {}
        self.polls, self._done = 0, threading.Event()
        self._before = {(host, one["message"]) for host in hosts for one in self._problems(host)}
        self._errors: list[OSError] = []
        self._threads = [threading.Thread(target=self._poll, args=[host]) for host in hosts]

    @staticmethod
    def _problems(host: str) -> Any:
        return json.loads(get(host, "/1/problems"))

    def _poll(self, host: str) -> None:
        # A little over a second, so that each poll finds the last samples old and has them read again.
        while not self._done.wait(1.01):
            try:
                problems = self._problems(host)
            except OSError as error:
                self._errors.append(error)
                continue
            self.polls += 1
            for one in problems:
                if (host, one["message"]) not in self._before:
                    self.seen.setdefault((host, one["kind"], one["instance"] or "", one["code"]), one)

    def __enter__(self) -> "Watch":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        time.sleep(0 if failure else AFTERMATH_SECONDS)
        self._done.set()
        for thread in self._threads:
            thread.join()
        note(f"{self.polls} polls: " + ", ".join(f"{host} {kind} {code}" for host, kind, _, code in self.seen))
        assert not self._errors, self._errors

    def failures(self) -> list[str]:
        return [f"{host}: {one['message']}" for (host, *_, code), one in self.seen.items() if code == 4]

    def excuses(self) -> set[str]:
        return {one["excused_by"]["operation"] for one in self.seen.values() if one["excused_by"]}


class Routine(unittest.TestCase):
    def check(self, commands: list[str], *excuses: str, hosts: tuple[str, ...] = ("node1", "node2")) -> None:
        with Watch(*hosts) as watch:
            for command in commands:
                gnt_instance(command)
        self.assertEqual(watch.failures(), [])
        self.assertLessEqual(set(excuses), watch.excuses())

    def test_migration_and_a_guest_that_is_killed_meanwhile(self) -> None:
        self.addCleanup(ssh, "node1", "gnt-instance start files1")
        with Watch("node1", "node2") as watch:
            ssh("node1", "gnt-instance migrate -f db1")
            ssh("node1", "gnt-instance migrate -f --submit db1")
            eventually("the job", lambda: series("node1", "ganeti_instance_job_info", operation="INSTANCE_MIGRATE"))
            eventually("its first effect", lambda: series("node1", "ganeti_problem", instance_name="db1" + DOMAIN), 300)
            ssh("node1", f"kill -9 $(cat /run/ganeti/kvm-hypervisor/pid/files1{DOMAIN})")
            killed = time.monotonic()
            eventually("the crash", watch.failures)
            note(f"the crash was 4 after {time.monotonic() - killed:.1f} s")
            self.assertTrue(series("node1", "ganeti_instance_job_info", operation="INSTANCE_MIGRATE"))
            eventually("the job's end", lambda: not series("node1", "ganeti_instance_job_info"), 600)
        self.assertEqual(watch.failures(), [f"node1: files1{DOMAIN}: crashed, and should be running"])
        self.assertIn("migrate", watch.excuses())

    def test_failover(self) -> None:
        self.check(["failover -f --shutdown-timeout 5 db1"] * 2, "failover")

    def test_a_shutdown_that_takes_five_minutes_and_a_start(self) -> None:
        """The lab's guests have no system that could obey, so Ganeti waits until the time is up."""
        self.check(["stop --timeout 300 db1", "start db1"], "shutdown", "start")

    def test_new_disks_on_either_node(self) -> None:
        self.check(["replace-disks -p db1", "replace-disks -s db1"], "replace-disks")

    def test_conversion_to_drbd_and_back(self) -> None:
        self.check(["modify -t drbd -n node2 spare1", "modify -t plain spare1"], "change of disks")

    def test_a_new_secondary(self) -> None:
        self.addCleanup(lab, "reset", "spare")
        lab("up", "spare")
        self.addCleanup(ssh, "node1", "gnt-node remove node3")
        ssh("node1", f"gnt-node add --no-ssh-key-check node3{DOMAIN}")
        lab("push", "node3", os.environ["GANETI_LAB_PACKAGE"], "/tmp/ganeti-exporter.deb")
        ssh("node3", "dpkg -i /tmp/ganeti-exporter.deb")
        eventually("a candidate", lambda: series("node3", "ganeti_node_info", role="candidate"))
        self.check(["replace-disks -n node3 db1", "replace-disks -n node1 db1"], "replace-disks",
                   hosts=("node1", "node2", "node3"))
