"""Who is woken, with the shipped rules and times. The scenarios overlap, and take about 17 minutes together."""

import json
import re
import subprocess
import tempfile
import threading
import time
import unittest
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

from lab import DOMAIN, PROJECT, eventually, get, instances, note, series, ssh
from prometheus import Prometheus

MINUTE = 60
# The lab's namespace has a loopback of its own, so these ports are free. The webhook's is the shipped one.
WEBHOOK, ALERTMANAGER = ("127.0.0.1", 5001), "127.0.0.1:9093"


class Inbox(HTTPServer):
    """Keeps each message that Alertmanager sends."""

    def __init__(self) -> None:
        super().__init__(WEBHOOK, Delivery)
        self.messages: list[Any] = []

    def alerts(self, kind: str) -> list[list[dict[str, str]]]:
        """For each message to a receiver of this kind, the labels of its alerts."""
        chosen = [message for message in self.messages if message["receiver"].endswith(kind)]
        return [[alert["labels"] for alert in message["alerts"]] for message in chosen]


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


def minor_of(disk: int) -> str:
    """Of web1, on node1."""
    found = re.search(rf'minor="(\d+)",instance_name="web1{DOMAIN}",disk="disk/{disk}"', get("node1", "/metrics"))
    assert found, f"web1 has no disk/{disk} on node1"
    return found[1]


def disconnect(minor: str) -> None:
    peer, local = re.findall(r"address\s+ipv4 (\S+);", ssh("node1", f"drbdsetup show resource{minor}"))
    ssh("node1", f"drbdsetup disconnect ipv4:{local} ipv4:{peer}")


def wait_until(moment: float) -> None:
    time.sleep(max(0.0, moment - time.monotonic()))


class Pages(unittest.TestCase):
    def setUp(self) -> None:
        self.inbox = Inbox()
        threading.Thread(target=self.inbox.serve_forever).start()
        self.addCleanup(self.inbox.server_close)
        self.addCleanup(self.inbox.shutdown)
        folder = self.enterContext(tempfile.TemporaryDirectory())
        alertmanager = self.enterContext(subprocess.Popen([
            "prometheus-alertmanager", f"--config.file={PROJECT}/alerts/alertmanager.yml", f"--storage.path={folder}",
            f"--web.listen-address={ALERTMANAGER}", "--cluster.listen-address=", "--log.level=error"]))
        self.addCleanup(alertmanager.terminate)
        self.enterContext(Prometheus(alertmanager=ALERTMANAGER))

    def test_routine_work_and_a_mended_crash_page_nobody_and_a_lasting_standalone_pages_once(self) -> None:
        self.addCleanup(ssh, "node1", "gnt-instance activate-disks --wait-for-sync web1")
        broken = minor_of(0)
        disconnect(broken)
        broken_at = time.monotonic()

        self.addCleanup(ssh, "node1", "gnt-instance start files1")
        ssh("node1", "gnt-instance stop --timeout 5 files1")
        ssh("node1", "gnt-instance migrate -f db1 && gnt-instance migrate -f db1")
        ssh("node1", f"drbdsetup invalidate-remote {minor_of(1)}")

        self.addCleanup(ssh, "node1", "gnt-instance start db1")
        ssh("node2", f"kill -9 $(cat /run/ganeti/kvm-hypervisor/pid/db1{DOMAIN})")
        crashed_at = time.monotonic()
        # At worst, cron has only just run the watcher.
        wait_until(crashed_at + 5 * MINUTE)
        self.assertEqual(instances("node2")["db1"]["actualState"], "crashed")
        ssh("node1", "ganeti-watcher --wait-children")
        # The watcher has reconnected the device. After a split brain it would fall apart again.
        if not series("node1", "ganeti_drbd_device_info", minor=broken, connection_state="StandAlone"):
            disconnect(broken)
        self.assertTrue(instances("node2")["db1"]["running"])

        eventually("a page", lambda: self.inbox.alerts("-page"), patience=10 * MINUTE)
        note(f"paged {(time.monotonic() - broken_at) / MINUTE:.1f} minutes after the disconnect")
        # Past the next group_interval, and past the time when the crash would have paged.
        wait_until(max(time.monotonic() + 5.5 * MINUTE, crashed_at + 12 * MINUTE))
        pages = [[(alert["alertname"], alert["instance_name"], alert.get("disk")) for alert in page]
                 for page in self.inbox.alerts("-page")]
        self.assertEqual(pages, [[("GanetiDrbdStandAlone", f"web1{DOMAIN}", "disk/0")]])
        notices = [(alert["alertname"], alert.get("instance_name")) for some in self.inbox.alerts("notices") for alert in some]
        self.assertIn(("GanetiInstanceRestarted", f"db1{DOMAIN}"), notices)
        self.assertNotIn("GanetiInstanceRestarting", str(self.inbox.messages))
