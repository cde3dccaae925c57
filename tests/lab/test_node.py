"""The node's figures beside Ganeti's, DRBD's faults, and scrapes while a node is sick."""

import time
import unittest

from lab import eventually, lab, note, report, rows, series, ssh
from prometheus import Prometheus

MIB = 2**20


def minor_of(host: str, instance: str) -> int:
    devices = report(host, "storage/drbd")["data"]["deviceInfos"]
    return int(next(device["minor"] for device in devices if (device["instance"] or "").startswith(instance)))


def await_code(host: str, minor: int, code: int) -> None:
    eventually(f"drbd{minor} on {host} is {code}", lambda: series(host, "ganeti_drbd_status_code", minor=str(minor)) == [code])


class Figures(unittest.TestCase):
    def test_memory_and_disk_agree_with_gnt_node_list(self) -> None:
        for name, total, free, disk in rows("gnt-node list --units m -o name,mtotal,mfree,dfree"):
            host = name.split(".")[0]
            self.assertEqual(series(host, "ganeti_hypervisor_memory_total_bytes"), [int(total) * MIB])
            self.assertEqual(series(host, "ganeti_vg_free_bytes", vg="xenvg"), [int(disk) * MIB])
            # On the master, the command itself takes some 70 MiB while it asks.
            self.assertAlmostEqual(series(host, "ganeti_hypervisor_memory_free_bytes")[0] / MIB, int(free), delta=120)


class Drbd(unittest.TestCase):
    def setUp(self) -> None:
        self.minor = minor_of("node1", "web1")
        await_code("node1", self.minor, 0)

    def test_standalone_and_diskless_need_a_person_until_the_watcher_mends_them(self) -> None:
        port = ssh("node1", f"drbdsetup show resource{self.minor} | grep -o -m1 ':110[0-9]*'").strip()
        for fault in f"disconnect ipv4:192.0.2.11{port} ipv4:192.0.2.12{port}", f"detach {self.minor}":
            ssh("node1", f"drbdsetup {fault}")
            await_code("node1", self.minor, 4)
            ssh("node1", "ganeti-watcher --wait-children")
            await_code("node1", self.minor, 0)

    def test_a_resync_is_being_repaired(self) -> None:
        for host in "node1", "node2":
            options = f"drbdsetup disk-options {minor_of(host, 'web1')} --c-plan-ahead=0 --resync-rate"
            self.addCleanup(ssh, host, f"{options}=61440")
            ssh(host, f"{options}=250")
        ssh("node1", f"drbdsetup invalidate-remote {self.minor}")
        await_code("node1", self.minor, 1)

    def test_no_scrape_is_missed_beside_frozen_io_or_a_pulled_cable(self) -> None:
        with Prometheus("2s") as prometheus:
            eventually("both nodes", lambda: prometheus.by_node("up") == {"node1": 1, "node2": 1})
            self.addCleanup(ssh, "node1", f"drbdsetup resume-io {self.minor}; ganeti-watcher --wait-children")
            ssh("node1", f"drbdsetup suspend-io {self.minor}")
            await_code("node1", self.minor, 4)
            time.sleep(30)
            self.assertEqual(prometheus.by_node("min_over_time(up[1h])"), {"node1": 1, "node2": 1})
            self.addCleanup(eventually, "node1 is back", lambda: report("node1", "storage/drbd"))
            self.addCleanup(lab, "mend", "node1")
            lab("cut", "node1")
            time.sleep(75)
            self.assertEqual(prometheus.by_node("min_over_time(up[1h])"), {"node1": 0, "node2": 1})
            for figure in "count_over_time(up[1h])", "max_over_time(scrape_duration_seconds[1h])":
                note(f"node2: {figure} = {prometheus.by_node(figure)['node2']:.2f}")
