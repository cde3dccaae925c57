"""Ganeti does what `ok-to-stop` foretells, and the manual's loop reboots three nodes without an outage or a page."""

import json
import os
import re
import subprocess
import tempfile
import threading
import time
import unittest
from pathlib import Path
from typing import Any

from lab import ADDRESSES, DOMAIN, LAB, PROJECT, eventually, gnt, instances, lab, note, problems, ssh
from plans import device, disk, nodes_of
from test_alerts import Paging

NODES = "node1", "node2", "node3"
MIGRATE_DB1 = "gnt-instance migrate --force --no-runtime-changes db1"
# A job whose emulated process was too slow to start has done nothing.
SSH = f"""#!/bin/bash
PATH={os.environ["PATH"]}
[ "$1" = -n ] && shift
echo "$(date +%T) $*" >&2
for _ in 1 2 3; do
  said=$({LAB} ssh "${{1%%.*}}" "$2" 2>&1 </dev/null) && exit
  [[ $said == *"failed to start"* ]] || break
done
echo "$said" >&2; exit 1
"""


def setUpModule() -> None:
    unittest.addModuleCleanup(lab, "reset", "spare")
    lab("up", "spare")
    gnt(f"node add --no-ssh-key-check node3{DOMAIN}")
    unittest.addModuleCleanup(gnt, "node remove node3")
    gnt("cluster copyfile /etc/ganeti/file-storage-paths")
    lab("push", "node3", os.environ["GANETI_LAB_PACKAGE"], "/tmp/ganeti-exporter.deb")
    # A new node's confd is started by its watcher.
    ssh("node3", "dpkg -i /tmp/ganeti-exporter.deb && ganeti-watcher")


def ask(node: str) -> Any:
    return json.loads(ssh("node1", f"ganeti-exporter ok-to-stop --json --timeout 30 {node}", check=False))


def expect(node: str, answer: str, **fates: str) -> Any:
    seen: list[Any] = []

    def fits() -> bool:
        seen[:] = [ask(node)]
        guests = {guest["name"].removesuffix(DOMAIN): guest["fate"] for guest in seen[0].get("guests", [])}
        return bool(seen[0]["answer"] == answer and guests == fates)
    try:
        eventually(f"{node}: {answer} {fates}", fits)
    finally:
        note(f"{node}: {seen[0]['answer']} {[guest['why'] for guest in seen[0].get('guests', [])]} {seen[0].get('obstacles')}")
    return seen[0]


def pending(host: str) -> list[str]:
    return [one["message"] for one in problems(host) if one["kind"] == "instance_restart_pending"]


class Foretelling(unittest.TestCase):
    """db1 runs on node2, and web1 and files1 on node1. Each mirrors on the other."""

    def setUp(self) -> None:
        expect("node2", "after_steps", db1="migrates", web1="loses_copy")

    def assert_refused(self, cause: str) -> None:
        expect("node2", "no", db1="stops", web1="loses_copy")
        self.assertRegex(ssh("node1", MIGRATE_DB1, check=False), cause)
        self.assertEqual(nodes_of("db1")[0], "node2")

    def test_a_file_disk_and_an_empty_node(self) -> None:
        expect("node3", "yes")
        expect("node1", "no", files1="stops", web1="migrates", db1="loses_copy")
        self.assertIn("does not allow migrations", ssh("node1", "gnt-instance migrate -f files1", check=False))

    def test_a_missing_bridge(self) -> None:
        self.addCleanup(ssh, "node1", "ip link set other name br0")
        ssh("node1", "ip link set br0 name other")
        self.assert_refused("[Bb]ridge")

    def test_a_full_target(self) -> None:
        self.addCleanup(ssh, "node1", "sysctl vm.nr_hugepages=0")
        ssh("node1", "sysctl vm.nr_hugepages=$(( ($(awk '/MemAvailable/ {print $2}' /proc/meminfo) / 1024 - 170) / 2 ))")
        self.assert_refused("Not enough memory")

    def test_a_resync(self) -> None:
        minor = device("node1", "db1")["minor"]
        self.addCleanup(ssh, "node1", f"drbdsetup disk-options {minor} --c-plan-ahead=20 --resync-rate=60M")
        ssh("node1", f"drbdsetup disk-options {minor} --c-plan-ahead=0 --resync-rate=250K; drbdsetup invalidate {minor}")
        self.assert_refused("degraded or not fully synchronized")
        self.assertRegex(ssh("node1", "ganeti-exporter is-back --timeout 30 node1", check=False), r"is resyncing: [\d.]+ % done")

    def test_a_diskless_primary(self) -> None:
        """Its disk can be read only while the secondary is there."""
        minor = device("node1", "web1")["minor"]
        self.addCleanup(gnt, "instance activate-disks web1")
        ssh("node1", f"drbdsetup detach {minor}")
        expect("node2", "no", web1="stops", db1="migrates")
        expect("node1", "no", web1="stops", files1="stops", db1="loses_copy")
        read = f"timeout -s KILL 20 dd if={disk('web1')} of=/dev/null count=1 iflag=direct && echo reads"
        self.assertIn("reads", ssh("node1", read))
        lab("cut", "node2")
        try:
            self.assertNotIn("reads", ssh("node1", read, check=False))
        finally:
            lab("mend", "node2")

    def test_z_a_change_waits_for_a_restart(self) -> None:
        self.assertEqual(pending("node1") + pending("node2"), [])
        self.addCleanup(gnt, "instance reboot --shutdown-timeout=0 files1")
        self.addCleanup(gnt, "instance modify -B maxmem=default -H disk_cache=default files1")
        gnt("instance modify -B maxmem=160 -H disk_cache=writeback files1")
        self.assertIn("disk_cache", eventually("a pending restart", lambda: pending("node1"))[0])
        gnt("instance reboot --shutdown-timeout=0 files1")
        eventually("its end", lambda: not pending("node1"))


class RollingReboot(Paging):
    def run_watcher_after_boots(self, stop: threading.Event) -> None:
        """In place of cron."""
        boots: dict[str, str] = {}
        while not stop.wait(10):
            for host in NODES:
                said = ssh(host, "pgrep -f sbin/ganeti-noded >/dev/null && cat /proc/sys/kernel/random/boot_id", check=False)
                if len(said) == 37 and boots.setdefault(host, said) != said:
                    boots[host] = said
                    master = ssh(host, "cut -d. -f1 /var/lib/ganeti/ssconf_master_node").strip()
                    ssh(master, "ganeti-watcher --wait-children", check=False)

    def test_the_manuals_loop(self) -> None:
        gnt("instance shutdown --timeout=0 files1")
        self.addCleanup(gnt, "instance start files1")
        self.addCleanup(ssh, "node1", "gnt-cluster master-failover", check=False)
        ssh("node1", "ganeti-watcher --wait-children")
        first_job = int(ssh("node1", "cat /var/lib/ganeti/queue/serial"))
        folder, stop = Path(self.enterContext(tempfile.TemporaryDirectory())), threading.Event()
        subprocess.run(["dpkg-deb", "-x", os.environ["GANETI_LAB_PACKAGE"], folder], check=True)
        (folder / "usr/bin/ssh").write_text(SSH)
        (folder / "usr/bin/ssh").chmod(0o755)
        (folder / "client.yml").write_text(f"url: {ADDRESSES['node1']}\ntimeout: 30s\n")
        (folder / "client.yml").chmod(0o600)
        loop = re.findall(r"```sh\n(.*?)```", (PROJECT / "docs/maintenance.md").read_text(), re.DOTALL)[0]
        threading.Thread(target=self.run_watcher_after_boots, args=[stop]).start()
        self.addCleanup(stop.set)
        began = time.monotonic()
        settings = {"PATH": f"{folder}/usr/bin:{os.environ['PATH']}", "GANETI_EXPORTER_CLIENT_CONFIG": f"{folder}/client.yml"}
        subprocess.run(["sh", "-c", loop], cwd=folder, env=os.environ | settings, check=True)
        for host in NODES:
            self.assertLess(float(ssh(host, "cat /proc/uptime").split()[0]), time.monotonic() - began, host)
        master = ssh("node1", "gnt-cluster getmaster").split(".")[0]
        jobs = [line.split(None, 2) for line in ssh(master, "gnt-job list --no-headers -o id,status,summary").splitlines()]
        self.assertEqual([job for job in jobs if int(job[0]) > first_job and re.search("STARTUP|FAILOVER|REBOOT", job[2])], [])
        self.assertTrue(instances("node1")["web1"]["running"] and instances("node2")["db1"]["running"])
        self.assertEqual(pending("node1") + pending("node2"), [])
        self.assertEqual(self.inbox.firing("page"), [])
