"""Where Ganeti runs from its own systemd units, as on RHEL."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from lab import DAEMON_UTIL, eventually, get, lab, ssh

SOURCE, RPM = os.environ.get("GANETI_LAB_SOURCE"), os.environ.get("GANETI_LAB_RPM")
UNITS, DEFAULTS = "/etc/systemd/system", "/etc/default/ganeti-exporter"
INSTALL, REMOVE = "dpkg -i /root/ganeti-exporter.deb", "dpkg -r ganeti-exporter"


def await_daemon(is_ours: bool) -> None:
    """Only the exporter has a report of the node's status."""
    eventually("the other daemon", lambda: ("node-status" in get("node2", "/1/list/collectors")) == is_ours)
    ssh("node2", "systemctl is-active ganeti-mond")


@unittest.skipUnless(SOURCE, "Debian ships no units: name Ganeti's source tree in GANETI_LAB_SOURCE")
class Units(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        constants = ssh("node2", "grep -E '_(USER|GROUP) = ' /etc/ganeti/share/ganeti/_constants.py")
        values = {f"GNT{daemon}{what}": name for daemon, what, name in re.findall(r'(\w+)_(USER|GROUP) = "(.*)"', constants)}
        values |= {"LOCALSTATEDIR": "/var", "PKGLIBDIR": "/usr/lib/ganeti", "SBINDIR": "/usr/sbin", "SYSCONFDIR": "/etc"}
        lab("push", "node2", os.environ["GANETI_LAB_PACKAGE"], "/root/ganeti-exporter.deb")
        cls.addClassCleanup(ssh, "node2", f"systemctl stop ganeti-{{noded,confd,kvmd,mond,common}}; rm {UNITS}/ganeti*; "
                                          f"systemctl daemon-reload; {INSTALL}; systemctl restart ganeti")
        ssh("node2", f"{REMOVE}; systemctl stop ganeti; {DAEMON_UTIL} stop-all")
        with tempfile.TemporaryDirectory() as directory:
            for unit in Path(str(SOURCE), "doc/examples/systemd").iterdir():
                text = re.sub(r"@(\w+)@", lambda found: str(values[found[1]]), unit.read_text())
                Path(directory, unit.name.removesuffix(".in")).write_text(text)
            subprocess.run(["sh", "-c", "tar -cf units.tar ganeti*"], cwd=directory, check=True)
            lab("push", "node2", f"{directory}/units.tar", "/tmp/units.tar")
        ssh("node2", f"tar -xf /tmp/units.tar -C {UNITS}; systemctl daemon-reload; "
                     "systemctl start ganeti-{noded,confd,kvmd,mond}")

    def fail_to_upgrade(self, upgrade: str) -> None:
        """A bad flag leaves the daemon running. The port of noded passes the check, and fails the start."""
        pid = ssh("node2", f"cp {DEFAULTS} /root/saved; pgrep -x ganeti-mond")
        try:
            with self.assertRaisesRegex(AssertionError, "running daemon was left alone"):
                ssh("node2", f"echo ARGS=--no-such-flag >{DEFAULTS}\n{upgrade}")
            self.assertEqual(ssh("node2", "pgrep -x ganeti-mond"), pid)
            with self.assertRaisesRegex(AssertionError, "ganeti-mond did not start"):
                ssh("node2", f"echo ARGS=--port=1811 >{DEFAULTS}\n{upgrade}")
        finally:
            ssh("node2", f"cp /root/saved {DEFAULTS}\n{upgrade}")
        await_daemon(is_ours=True)

    def take_over_and_give_back(self, install: str, upgrade: str, remove: str) -> None:
        await_daemon(is_ours=False)
        ssh("node2", install)
        await_daemon(is_ours=True)
        pid = ssh("node2", "pgrep -x ganeti-mond; : >/var/log/ganeti/watcher.log")
        ssh("node2", f"ganeti-watcher --wait-children && {DAEMON_UTIL} rotate-logs ganeti-mond")
        self.assertEqual(ssh("node2", "pgrep -x ganeti-mond"), pid)
        self.assertNotIn("mond", ssh("node2", "grep -i error /var/log/ganeti/watcher.log", check=False))
        self.fail_to_upgrade(upgrade)
        ssh("node2", remove)
        await_daemon(is_ours=False)

    def test_the_debian_package(self) -> None:
        self.take_over_and_give_back(INSTALL, INSTALL, REMOVE)

    @unittest.skipUnless(RPM, "name the RPM in GANETI_LAB_RPM")
    def test_the_files_and_the_scripts_of_the_rpm(self) -> None:
        """The nodes have no `rpm`."""
        def script(name: str) -> str:
            return subprocess.check_output(["rpm", "-qp", "--qf", f"%{{{name}}}", str(RPM)], text=True)

        with tempfile.NamedTemporaryFile() as archive, open(str(RPM)) as package:
            subprocess.run(["rpm2archive", "-"], stdin=package, stdout=archive, check=True)
            lab("push", "node2", archive.name, "/tmp/rpm.tgz")
        files = "./usr/bin/ganeti-exporter ./usr/lib/systemd/system/ganeti-mond.service.d"
        self.take_over_and_give_back(f"cd /; tar -xf /tmp/rpm.tgz {files}\n{script('POSTTRANS')}", script("POSTTRANS"),
                                     f"cd /; rm -r {files}; set -- 0\n{script('POSTUN')}")
