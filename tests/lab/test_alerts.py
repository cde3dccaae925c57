"""Who is woken, with the shipped rules and times. It takes about 40 minutes."""

import json
import os
import subprocess
import tempfile
import threading
import time
import unittest
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

from lab import DOMAIN, PROJECT, SUSPEND_DB1, eventually, get, gnt_instance, instances, lab, note, problems, ssh
from prometheus import Prometheus

MINUTE = 60
RELEASED = os.environ.get("GANETI_LAB_RELEASED")
RUN = "/run/ganeti/kvm-hypervisor"
# The lab's namespace has a loopback of its own, so these ports are free.
WEBHOOK, ALERTMANAGER = ("127.0.0.1", 5001), "127.0.0.1:9093"
RECEIVERS = "operators-page", "operators-ticket", "owner-page", "owner-ticket", "notices", "others"


class Inbox(HTTPServer):
    """Keeps each message that Alertmanager sends."""

    def __init__(self) -> None:
        super().__init__(WEBHOOK, Delivery)
        self.messages: list[Any] = []

    def firing(self, kind: str) -> list[tuple[str, str]]:
        """For each message to a receiver of this kind with a new alert, that alert's kind of problem and its subject."""
        seen: set[tuple[str, str]] = set()
        found = []
        for message in [message for message in self.messages if message["receiver"].endswith(kind)]:
            new = {(alert["fingerprint"], alert["startsAt"]): alert["labels"] for alert in message["alerts"]}
            found += [(labels["ganeti_kind"], labels["ganeti_subject"]) for key, labels in new.items() if key not in seen][:1]
            seen.update(new)
        return found


class Delivery(BaseHTTPRequestHandler):
    server: Inbox

    def do_POST(self) -> None:
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.messages.append(message)
        for alert in message["alerts"]:
            note(f"{time.strftime('%T')} {message['receiver']}, {alert['status']}: {alert['annotations']['summary']}")
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def watch(host: str = "node1") -> None:
    ssh(host, "ganeti-watcher --wait-children")


class Paging(unittest.TestCase):
    """With Prometheus and Alertmanager attached."""

    def setUp(self) -> None:
        self.inbox = Inbox()
        threading.Thread(target=self.inbox.serve_forever).start()
        self.addCleanup(self.inbox.server_close)
        self.addCleanup(self.inbox.shutdown)
        folder = self.enterContext(tempfile.TemporaryDirectory())
        url = f"http://{WEBHOOK[0]}:{WEBHOOK[1]}"
        receivers = [{"name": name, "webhook_configs": [{"url": url, "send_resolved": name != "notices"}]} for name in RECEIVERS]
        with open(f"{folder}/alertmanager.yml", "w") as config:
            print((PROJECT / "alerts/alertmanager.yml").read_text(), "receivers: ", json.dumps(receivers), sep="", file=config)
        alertmanager = self.enterContext(subprocess.Popen([
            "prometheus-alertmanager", f"--config.file={folder}/alertmanager.yml", f"--storage.path={folder}",
            f"--web.listen-address={ALERTMANAGER}", "--cluster.listen-address=", "--log.level=error"]))
        self.addCleanup(alertmanager.terminate)
        self.prometheus = self.enterContext(Prometheus(alertmanager=ALERTMANAGER))


class Pages(Paging):
    def test_routine_work_pages_nobody(self) -> None:
        # At worst, cron has only just run the watcher.
        ssh("node2", "pkill -9 -x ganeti-mond")
        ssh("node1", f"kill -9 $(cat {RUN}/pid/files1{DOMAIN})")
        turn = time.monotonic() + 5 * MINUTE
        gnt_instance("replace-disks -s web1")
        time.sleep(max(0.0, turn - time.monotonic()))
        watch("node2")
        watch()
        self.assertTrue(instances("node1")["files1"]["running"])

        gnt_instance("migrate -f db1")
        lab("crash", "node2")
        lab("up", "kvm")
        watch()
        eventually("good disks", lambda: not [one for one in problems("node1") if one["kind"].startswith("drbd")], 5 * MINUTE)
        gnt_instance("failover -f --shutdown-timeout 5 db1")
        time.sleep(3 * MINUTE)
        self.assertEqual(self.inbox.firing("-page"), [])
        self.assertIn(("node_rebooted", f"node2{DOMAIN}"), self.inbox.firing("notices"))

    @unittest.skipUnless(RELEASED, "name the released package in GANETI_LAB_RELEASED")
    def test_an_upgrade_from_the_release_pages_nobody(self) -> None:
        def install(package: str, flags: str = "") -> None:
            for host in "node2", "node1":
                lab("push", host, package, "/root/next.deb")
                ssh(host, f"apt-get install -y {flags} /root/next.deb")

        install(str(RELEASED), "--allow-downgrades --reinstall")
        both = {"node1": 1, "node2": 1}
        eventually("old scrapes", lambda: self.prometheus.by_node("up") == both)
        time.sleep(MINUTE)
        install(os.environ["GANETI_LAB_PACKAGE"])
        eventually("new scrapes", lambda: self.prometheus.by_node("up") == both)
        self.assertIn("process_cpu_seconds_total", get("node2", "/metrics"))
        time.sleep(4 * MINUTE)
        self.assertEqual(self.inbox.firing("-page"), [])

    def await_pages(self, count: int) -> None:
        began, before = time.monotonic(), len(self.inbox.firing("-page"))
        for index in range(before, before + count):
            [(kind, _), *_] = eventually("a page", lambda: self.inbox.firing("-page")[index:], 10 * MINUTE)
            note(f"{kind} paged after {(time.monotonic() - began) / MINUTE:.1f} minutes")

    def test_a_paused_guest_a_suspended_volume_and_a_dead_node_page_once_each(self) -> None:
        monitor = f"socat - unix:{RUN}/ctrl/files1{DOMAIN}.monitor"
        self.addCleanup(ssh, "node1", f"echo cont | {monitor}; gnt-instance activate-disks web1")
        self.addCleanup(lab, "up", "kvm")
        self.addCleanup(lab, "crash", "node2")
        ssh("node1", f"echo stop | {monitor}")
        ssh("node2", SUSPEND_DB1)
        self.await_pages(2)
        time.sleep(MINUTE)
        lab("crash", "node2")
        self.await_pages(1)
        time.sleep(2 * MINUTE)
        kinds = {kind.replace("instance_io_stuck", "volume_suspended") for kind, _ in self.inbox.firing("-page")}
        self.assertEqual((len(self.inbox.firing("-page")), kinds), (3, {"instance_paused", "volume_suspended", "node_silent"}))
