"""A crash, a migration, a cut link and a power cut, as one timeline and as uptime."""

import json
import time
import unittest
from typing import Any

from lab import DOMAIN, eventually, gnt, instances, lab, note, problems, ssh

RUN = "/run/ganeti/kvm-hypervisor"


def history(arguments: str) -> Any:
    return json.loads(ssh("node2", f"ganeti-exporter history --json --timeout 30 {arguments} 2>/dev/null", check=False))


def await_good_disks() -> None:
    ssh("node1", "ganeti-watcher --wait-children", check=False)
    eventually("good disks", lambda: not [one for one in problems("node2") if one["kind"].startswith("drbd")], 300)


class Night(unittest.TestCase):
    """db1 runs on node2, and web1 and files1 on node1, the master. Nobody scrapes."""

    def test_one_timeline(self) -> None:
        began = int(time.time())
        since = time.strftime("--since %Y-%m-%dT%H:%M:%SZ", time.gmtime(began))
        ssh("node2", f"kill -9 $(cat {RUN}/pid/db1{DOMAIN})")
        time.sleep(40)
        gnt("instance start --reason 'after the crash' db1")
        crash = time.time() - began
        gnt("instance migrate -f db1")
        self.addCleanup(gnt, "instance migrate -f db1")
        lab("cut", "node2")
        time.sleep(60)
        lab("mend", "node2")
        await_good_disks()

        cut_at = time.time()
        lab("crash", "node1")
        said = ssh("node2", "ganeti-exporter history db1 --timeout 5", check=False)
        self.assertIn(f"The part of node1{DOMAIN} is missing", said)
        lab("up", "kvm")
        await_good_disks()
        eventually("db1 runs", lambda: instances("node1")["db1"]["running"], 300)
        power_cut = time.time() - cut_at

        note(ssh("node2", f"ganeti-exporter history db1 {since}; ganeti-exporter history --uptime {since}", check=False))
        events = history(f"db1 {since}")
        self.assertEqual([one["kind"] for one in events if one["type"] == "job"][:2], ["start", "migrate"])
        self.assertIn("after the crash", [one["job"]["reason"] for one in events if one["type"] == "job"])
        self.assertIn(2, [len(one["nodes"]) for one in events if one["type"] == "problem" and one["kind"].startswith("drbd")])
        boots = [(one["nodes"], one["is_clean"]) for one in events if one["type"] == "boot"]
        self.assertEqual(boots, [([f"node1{DOMAIN}"], False)])
        # A fault is noticed within 25 s, and the heartbeat before a power cut is up to 85 s old.
        first, second = [one["end"] - one["start"] for one in events if one["type"] == "outage"]
        self.assertTrue(crash - 60 <= first <= crash + 25, (first, crash))
        self.assertTrue(power_cut - 120 <= second <= power_cut + 85, (second, power_cut))
        uptime, = history(f"db1 --uptime {since}")["uptimes"]
        self.assertEqual((uptime["outages"], uptime["down_seconds"]), (2, first + second))
        self.assertGreater(uptime["one_copy_seconds"], 20)
