"""`hail` agrees with `capacity`, and real exports end as the exporter says."""

import json
import time
import unittest

from lab import DOMAIN, eventually, gnt, note, problems, series, ssh


def backups(host: str) -> list[tuple[str, str]]:
    return [(one["kind"], one["instance"].removesuffix(DOMAIN)) for one in problems(host) if one["kind"].startswith("backup")]


class Capacity(unittest.TestCase):
    def test_hail_takes_the_largest_guest_and_no_larger_one(self) -> None:
        # hail keeps 4 GiB for a KVM node itself, which is more than the lab's have, and their one CPU is used up.
        gnt("cluster modify --default-iallocator-params static-kvm-node-memory=1024 "
            "--ipolicy-vcpu-ratio=64 --ipolicy-spindle-ratio=64")
        self.addCleanup(gnt, "cluster modify --default-iallocator-params static-kvm-node-memory=4096 --ipolicy-vcpu-ratio=4")
        serial = ssh("node1", "cat /var/lib/ganeti/queue/serial")
        room, = json.loads(ssh("node1", "ganeti-exporter capacity --json --timeout 30"))["groups"]
        memory, disk = room["largest_memory_mib"], room["largest_disk_mib"]
        note(ssh("node1", f"ganeti-exporter capacity --timeout 30 --memory {memory} --disk {disk}"))
        self.assertEqual(ssh("node1", "cat /var/lib/ganeti/queue/serial"), serial)
        for size, space, fits in (memory, 64, True), (128, disk, True), (memory + 20, 64, False), (128, disk + 200, False):
            said = ssh("node1", f"gnt-instance add --dry-run -I hail -t drbd -o noop --no-install "
                                f"--ignore-ipolicy -B memory={size} -s {space} new1{DOMAIN} && echo accepted", check=False)
            note(f"{size} MiB and {space} MiB: {said}")
            self.assertIn("accepted" if fits else "No valid allocation", said)


class Backups(unittest.TestCase):
    def test_a_failed_export_names_its_guest_until_a_good_one(self) -> None:
        export, code = "gnt-backup export --noshutdown -n node2 spare1", "/etc/ganeti/share/ganeti/impexpd/__init__.py"
        gnt("instance add-tags spare1 monitoring:backup:1h")
        self.addCleanup(gnt, "instance remove-tags spare1 monitoring:backup:1h")
        # Ganeti 3.1 expects the node's name in a certificate that has another, and so each export fails.
        self.assertIn("Export failed", ssh("node1", export, check=False))
        eventually("the warning", lambda: ("backup_failed", "spare1") in backups("node1"), 200)
        note(f"{backups('node1')}")
        self.addCleanup(ssh, "node1", f"mv {code}.orig {code}")
        ssh("node1", f"sed -i.orig 's/openssl-commonname=%s/openssl-commonname=ganeti.example.com%.0s/' {code}")
        self.addCleanup(gnt, "backup remove spare1")
        began = time.time()
        ssh("node1", export)
        eventually("its end", lambda: not backups("node1"), 200)
        for host in "node1", "node2":
            times = eventually("its time", lambda: series(host, "ganeti_instance_backup_timestamp_seconds"), 200)
            self.assertTrue(began - 5 <= times[0] <= time.time(), (host, began, times))
