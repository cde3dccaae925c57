"""The package takes the stock daemon's place, and Ganeti does not notice."""

import json
import os
import re
import statistics
import time
import unittest
from contextlib import closing
from http.client import HTTPConnection

from lab import ADDRESSES, DAEMON_UTIL, eventually, get, lab, note, report, ssh
from prometheus import Prometheus

INSTALL = "apt-get install -y --reinstall --allow-downgrades /root/ganeti-exporter.deb"
DEFAULTS, CONFIGURE = "/etc/default/ganeti-exporter", "dpkg --configure ganeti-exporter"
LOG = "/var/log/ganeti/monitoring-daemon.log"


def pids(host: str) -> list[str]:
    return ssh(host, "pgrep -x ganeti-mond", check=False).split()


def await_ours(host: str) -> None:
    eventually(f"the exporter on {host}", lambda: "ready" in get(host, "/-/ready"))


def findings() -> set[str]:
    return set(re.findall(r"- ((?:ERROR|WARNING).*)", ssh("node1", "gnt-cluster verify", check=False)))


def milliseconds(port: int, path: str) -> float:
    """How long node1 takes to answer a new connection, after a pause."""
    time.sleep(0.4)
    began = time.monotonic()
    with closing(HTTPConnection(ADDRESSES["node1"], port, timeout=30)) as connection:
        connection.request("GET", path)
        reply = connection.getresponse()
        reply.read()
        if reply.status != 200:
            raise AssertionError(f"{path} on port {port}: status {reply.status}")
        return 1000 * (time.monotonic() - began)


def codes(host: str, port: int) -> dict[str, str]:
    return dict(re.findall(r'^ganeti_collector_status_code\{collector="(.*)"\} (\d)$', get(host, "/metrics", port), re.M))


class Package(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        for host in "node1", "node2":
            lab("push", host, os.environ["GANETI_LAB_PACKAGE"], "/root/ganeti-exporter.deb")

    def test_the_watcher_leaves_it_alone_and_restarts_it(self) -> None:
        for host in "node1", "node2":
            before = pids(host)
            ssh(host, "for run in 1 2 3; do ganeti-watcher --wait-children; done")
            self.assertEqual((pids(host), len(before)), (before, 1))
            ssh(host, f"kill -9 {before[0]} && sleep 1 && ganeti-watcher --wait-children")
            await_ours(host)
            self.assertNotEqual(pids(host), before)

    def test_daemon_util_and_logrotate(self) -> None:
        ssh("node2", f"{DAEMON_UTIL} stop ganeti-mond && ! test -e /run/ganeti/ganeti-mond.pid")
        self.assertEqual(pids("node2"), [])
        ssh("node2", f"{DAEMON_UTIL} start ganeti-mond && /etc/init.d/ganeti status ganeti-mond")
        before = pids("node2")
        ssh("node2", f"mv {LOG} {LOG}.1 && {DAEMON_UTIL} rotate-logs ganeti-mond")
        eventually("a new log", lambda: "reopened" in ssh("node2", f"cat {LOG}", check=False))
        self.assertEqual(pids("node2"), before)

    def test_restarting_ganeti(self) -> None:
        before = pids("node2")
        ssh("node2", "systemctl restart ganeti")
        await_ours("node2")
        self.assertNotIn(pids("node2"), ([], before))

    def test_power_loss_is_named_by_the_other_node_and_a_reboot_brings_it_back(self) -> None:
        ssh("node1", "sync")
        lab("crash", "node1")
        try:
            status = ssh("node2", "TIMEFORMAT=%R; time ganeti-exporter status --cluster", check=False)
            note(f"status --cluster took {status.split()[-1]} s")
        finally:
            lab("up", "kvm")
        self.assertRegex(status, r"node1\.lab\.example.*(answer|reach|connect)")
        await_ours("node1")

    def test_htools_and_prometheus_take_its_data(self) -> None:
        self.assertNotIn("Failed", ssh("node1", "hbal -L --mond --exit-on-missing-mond-data"))
        with Prometheus() as prometheus:
            eventually("both nodes", lambda: prometheus.by_node('up{cluster="kvm.lab.example"}') == {"node1": 1, "node2": 1})

    def test_mon_collector_agrees_with_the_stock_one(self) -> None:
        ours, stock = (json.loads(ssh("node1", f"/usr/lib/ganeti/mon-collector{end} lv")) for end in ("", ".distrib"))
        self.assertEqual({**ours, "timestamp": 0}, {**stock, "timestamp": 0})

    def test_the_hardened_unit_sees_the_same(self) -> None:
        for host in "node1", "node2":
            self.addCleanup(ssh, host, "systemctl stop ganeti-exporter")
            ssh(host, "systemctl start ganeti-exporter")
            eventually("the same codes", lambda: codes(host, 1816) == codes(host, 1815) != {}, 300)
            note(f"{host}: {len(codes(host, 1816))} collectors agree")
        guests = report("node1", "instance/inst-status-kvm", 1816)["data"]["instances"]
        self.assertTrue(all(guest["disk_read_bytes"] is not None for guest in guests if guest["running"]))

    def test_removal_brings_the_stock_daemon_back_and_verify_sees_no_difference(self) -> None:
        with_ours = findings()
        for host in "node1", "node2":
            self.addCleanup(ssh, host, INSTALL)
            ssh(host, "apt-get remove -y ganeti-exporter")
            eventually("the stock daemon", lambda: len(json.loads(get(host, "/1/list/collectors"))) == 5)
        self.assertEqual(findings(), with_ours)

    def test_an_upgrade_and_a_reinstall_of_ganeti_keep_it_in_place(self) -> None:
        before = pids("node2")
        ssh("node2", INSTALL)
        await_ours("node2")
        self.assertNotEqual(pids("node2"), before)
        # The lab has no mirror, so Ganeti's package is put together again from its installed files.
        ssh("node2", """set -e; rm -rf /tmp/g; mkdir -p /tmp/g/DEBIAN; cd /tmp/g
            dpkg -L ganeti | grep '^/.' | grep -vx '/\\.' | tar -c --no-recursion --ignore-failed-read -T - | tar -x
            for file in usr/sbin/ganeti-mond usr/lib/ganeti/mon-collector; do ln -sf $(readlink /$file.distrib) $file; done
            for part in preinst postinst prerm postrm conffiles; do cp /var/lib/dpkg/info/ganeti.$part DEBIAN/$part || true; done
            while read -r file; do [ -e ".$file" ] || sed -i "\\|^$file$|d" DEBIAN/conffiles
              done </var/lib/dpkg/info/ganeti.conffiles
            dpkg -s ganeti | sed '/^Status:/d; /^Conffiles:/d; /^ \\/etc/d' >DEBIAN/control
            dpkg-deb -Znone --build . /tmp/ganeti.deb; dpkg -i /tmp/ganeti.deb""")
        await_ours("node2")
        self.assertEqual(ssh("node2", "readlink -f /usr/sbin/ganeti-mond").strip(), "/usr/bin/ganeti-exporter")

    def test_an_upgrade_with_a_bad_configuration_fails_and_leaves_the_daemon_running(self) -> None:
        before = pids("node2")
        for file, line, cause in [
            (DEFAULTS, 'ARGS="--web.config.file /dev/null"', "web configuration /dev/null"),
            (DEFAULTS, 'ARGS="--no-such-flag"', "--no-such-flag"),
            ("/etc/default/ganeti", 'MOND_ARGS="--port none"', "--port"),
        ]:
            ssh("node2", f"cp {file} /root/saved && echo '{line}' >>{file}")
            try:
                with self.assertRaisesRegex(AssertionError, f"(?s){cause}.*running daemon was left alone"):
                    ssh("node2", INSTALL)
                self.assertEqual(pids("node2"), before)
                await_ours("node2")
            finally:
                ssh("node2", f"cp /root/saved {file} && {CONFIGURE}")
            await_ours("node2")
            self.assertNotIn(pids("node2"), ([], before))
            before = pids("node2")

    def test_a_failed_start_fails_the_installation(self) -> None:
        """The port is that of noded, which only a start finds out."""
        self.addCleanup(ssh, "node2", f"cp /root/saved {DEFAULTS} && {CONFIGURE}")
        ssh("node2", f"cp {DEFAULTS} /root/saved && echo 'ARGS=\"--web.listen-address :1811\"' >{DEFAULTS}")
        with self.assertRaisesRegex(AssertionError, "(?s)already in use.*did not start"):
            ssh("node2", INSTALL)

    def test_the_unit_takes_the_same_flags_and_its_start_fails_with_them(self) -> None:
        self.addCleanup(ssh, "node2", f"cp /root/saved {DEFAULTS}; systemctl stop ganeti-exporter")
        ssh("node2", f"cp {DEFAULTS} /root/saved && echo 'ARGS=\"--web.telemetry-path /moved\"' >{DEFAULTS}")
        ssh("node2", "systemctl start ganeti-exporter")
        self.assertIn("ganeti_exporter_build_info", get("node2", "/moved", 1816))
        ssh("node2", f"echo ARGS=--no-such-flag >{DEFAULTS} && ! systemctl restart ganeti-exporter")

    def test_speed_beside_the_stock_daemon(self) -> None:
        self.addCleanup(ssh, "node1", f"systemctl stop ganeti-exporter; {DAEMON_UTIL} stop ganeti-mond; "
                        f"{DAEMON_UTIL} start ganeti-mond")
        ssh("node1", f"{DAEMON_UTIL} stop ganeti-mond && $(readlink -f /usr/sbin/ganeti-mond.distrib) && "
            "systemctl start ganeti-exporter")
        for path in "storage/lv", "storage/drbd":
            eventually("both answer in full",
                       lambda: len(report("node1", path, 1816)["data"]) >= len(report("node1", path)["data"]))
            whole = f"/1/report/{path}?verbose=1"
            # A live source is read again after 1 s: always for the second request, and never for the third.
            requests = [(1815, whole), (1816, whole), (1816, whole), (1816, "/-/healthy")]
            rounds = [[milliseconds(*request) for request in requests] for _ in range(51)]
            stock, fresh, cached, floor = (float(statistics.median(times)) for times in zip(*rounds))
            note(f"{path}: stock {stock:.1f} ms, ours {fresh:.1f} ms ({stock / fresh:.1f} times faster), "
                 f"asked again {cached:.1f} ms ({stock / cached:.1f}), /-/healthy {floor:.1f} ms")
