"""The commands that the exporter prints: each tool's own parser takes them, and each change mends its fault."""

import json
import re
import shlex
import unittest
from typing import Any

from lab import DAEMON_UTIL, DOMAIN, eventually, gnt, note, problems, ssh

RUN = "/run/ganeti/kvm-hypervisor"
WEB1, DB1 = f"web1{DOMAIN}", f"db1{DOMAIN}"
# Prints those of its input's commands that Ganeti's own parser refuses.
PARSE = """
import importlib, json, shlex, sys
sys.path.insert(0, "/usr/share/ganeti/default")
from ganeti import cli
refused = []
for command in json.loads(sys.argv[1]):
    words = shlex.split(command)
    module = importlib.import_module("ganeti.client." + words[0].replace("-", "_"))
    try:
        known = cli._ParseArgs(words[0], words, module.commands, getattr(module, "aliases", {}), frozenset())[0]
    except BaseException:
        known = None
    refused += [] if known else [command]
print(json.dumps(refused))
"""


def commands(pattern: str) -> list[str]:
    """Those in the runbooks, which also have each kind's steps."""
    text = ssh("node1", "ganeti-exporter explain --markdown").replace("\n", " ")
    return sorted({one for one in re.findall("`([^`]+)`", text) if re.match(pattern, one)})


def filled(command: str, **names: str) -> str:
    for placeholder, name in names.items():
        command = command.replace(placeholder, name)
    return command


def of_kind(host: str, kind: str) -> list[Any]:
    return [one for one in problems(host) if one["kind"] == kind and one["quiet"] != "excused"]


def run(host: str, command: str) -> None:
    if command.startswith("gnt-"):
        gnt(command.removeprefix("gnt-"), host)
    else:
        ssh(host, command)


class Parsers(unittest.TestCase):
    def test_ganeti(self) -> None:
        wrong = ["gnt-job cancel --nonsense 1", "gnt-instance start-up web1", "gnt-node modify --drained=yes"]
        ours = commands(r"gnt-[a-z]+ ")
        said = ssh("node1", f"python3 -c {shlex.quote(PARSE)} {shlex.quote(json.dumps(ours + wrong))} 2>/dev/null")
        note(f"{len(ours)} commands")
        self.assertEqual(json.loads(said.splitlines()[-1]), wrong)

    def test_lists_and_htools_run(self) -> None:
        """Only the master knows the fields of a list."""
        for command in commands(r"gnt-[a-z]+ list|hbal (?!.*-X)|hspace "):
            with self.subTest(command):
                said = ssh("node1", filled(command, INSTANCE=WEB1, NODE="node2", PEER="node2", GROUP="default"))
                self.assertNotIn("nknown", said)

    def test_drbd(self) -> None:
        """On a device that does not exist, a command that is understood fails with the kernel's answer."""
        def is_understood(command: str) -> bool:
            words = filled(command, MINOR="99", **{"LOCAL:PORT": "192.0.2.11:9", "PEER:PORT": "192.0.2.12:9"})
            said = ssh("node1", words, check=False)
            return not said or bool(re.search(r"Failure: \(\d+\)|unknown (resource|connection|minor)|No such device", said))
        self.assertFalse(is_understood("drbdsetup detach MINOR --nonsense"))
        self.assertEqual([one for one in commands("drbdsetup .* ") if not is_understood(one)], [])


class Changes(unittest.TestCase):
    """web1 has its primary on node1, and db1 on node2."""

    def mend(self, host: str, kind: str, cause: str, expected: str) -> None:
        self.assertEqual(of_kind(host, kind), [])
        run(host, cause)
        step = eventually(f"{expected} for {kind}",
                          lambda: [one["step"] for one in of_kind(host, kind) if expected in one["remedy"]], 300)[0]
        note(f"on {step['on']}: {step['command']}")
        run(step["on"].removesuffix(DOMAIN), step["command"])
        eventually(f"the end of {kind}", lambda: not of_kind(host, kind), 300)

    def test_a_crashed_guest(self) -> None:
        self.mend("node2", "instance_down", f"kill -9 $(cat {RUN}/pid/{DB1})", "gnt-instance start")

    def test_a_device_that_stands_alone(self) -> None:
        port = "$(drbdsetup show resource0 | grep -oP '192.0.2.11:\\K\\d+')"
        self.mend("node1", "drbd_standalone", f"drbdsetup disconnect ipv4:192.0.2.11:{port} ipv4:192.0.2.12:{port}",
                  "activate-disks")

    def test_a_lost_disk(self) -> None:
        self.mend("node2", "drbd_diskless", "drbdsetup detach 1", "replace-disks")

    def test_a_paused_resync(self) -> None:
        self.mend("node2", "drbd_resync_paused", "drbdsetup pause-sync 1 && drbdsetup invalidate 1", "resume-sync")

    def test_daemons(self) -> None:
        self.mend("node1", "daemon_down", f"{DAEMON_UTIL} stop ganeti-rapi", "daemon-util start")
        self.mend("node1", "daemon_down", "kill -STOP $(cat /run/ganeti/ganeti-rapi.pid)", "kill -CONT")

    def test_files(self) -> None:
        self.mend("node2", "file_missing", "rm /var/lib/ganeti/spice-ca.pem", "redist-conf")
        self.mend("node2", "certificate_locked_away", "chown root:root /var/lib/ganeti/server.pem", "ensure-dirs")

    def test_the_masters_switches(self) -> None:
        self.mend("node1", "queue_drained", "gnt-cluster queue drain", "undrain")
        self.mend("node1", "master_ip_dead", "gnt-cluster deactivate-master-ip --yes", "activate-master-ip")

    def test_the_watcher(self) -> None:
        # While a failed migration is in the queue, only a command that reads is offered. `all` archives nothing.
        gnt("job autoarchive 0s")
        self.mend("node1", "watcher_paused", "gnt-cluster watcher pause 1h", "watcher continue")
