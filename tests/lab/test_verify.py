"""`gnt-cluster verify` is the judge: the same codes for the same objects, and nothing once they are mended."""

import json
import re
import unittest
from collections.abc import Iterator
from contextlib import ExitStack

from lab import DAEMON_UTIL, DOMAIN, PROJECT, eventually, gnt, note, problems, ssh

Finding = tuple[str, str]
DATA, PIDS = "/var/lib/ganeti", "/run/ganeti/kvm-hypervisor/pid"
SMALL = "min:cpu-count=1,disk-count=0,disk-size=16,memory-size=32,nic-count=0,spindle-use=0"
BOUNDS = f"cluster modify --ipolicy-bounds-specs {SMALL}/max:cpu-count=%d,disk-count=16,disk-size=1048576,memory-size=32768," \
    "nic-count=8,spindle-use=12"


def finding(code: str, node: str, instance: str) -> Finding:
    """Verify names no node for a wrong record of SSH keys."""
    return code, "" if code.startswith(("ECLUSTER", "EGROUP", "ENODESSH")) else instance if code.startswith("EINSTANCE") else node


def ganetis() -> set[Finding]:
    output = ssh("node1", "gnt-cluster verify --error-codes", check=False)
    if "failed to start" in output:
        return ganetis()
    return {finding(code, name, name) for code, name in re.findall(r"- (?:ERROR|WARNING):(\w+):\w+:([^:]*):", output)}


class Verify(unittest.TestCase):
    codes: dict[str, list[str]] = {}

    @classmethod
    def setUpClass(cls) -> None:
        runbooks = (PROJECT / "alerts/runbooks/problems.md").read_text()
        for code, kinds in re.findall(r"^\| (E[A-Z0-9]+) \|(.*)", runbooks, re.M):
            for kind in re.findall(r"`(\w+)`", kinds):
                cls.codes.setdefault(kind, []).append(code)

    def ours(self) -> Iterator[set[Finding]]:
        """For each problem, what verify may call it."""
        found = [{**one, "node": host + DOMAIN} for host in ("node1", "node2") for one in problems(host)]
        cluster = json.loads(ssh("node1", "ganeti-exporter status --cluster --json", check=False))
        found += [one for one in cluster["problems"] + cluster["advice"] if one["kind"].endswith(("_differs", "_differ"))]
        for one in found:
            nodes = [one["node"]] if "node" in one else [f"node1{DOMAIN}", f"node2{DOMAIN}"]
            if codes := self.codes.get(one["kind"]):
                yield {finding(code, node, one["instance"] or "") for code in codes for node in nodes}

    def disagreement(self, right: set[Finding]) -> tuple[set[Finding], list[set[Finding]]]:
        """What only Ganeti finds, and what only the exporter does."""
        ours = list(self.ours())
        return right.difference(*ours), [one for one in ours if not one & right]

    def await_agreement(self, right: set[Finding]) -> None:
        try:
            eventually("agreement", lambda: self.disagreement(right) == (set(), []), 180)
        except AssertionError:
            self.assertEqual(self.disagreement(right), (set(), []))

    def play(self, codes: str, *faults: tuple[str, str, str]) -> None:
        """Each fault is a host, or `gnt` for a job, a command that causes it and one that mends it."""
        def run(host: str, command: str) -> None:
            gnt(command.removeprefix("gnt-")) if host == "gnt" or command.startswith("gnt-") else ssh(host, command)

        with ExitStack() as mending:
            for host, cause, mend in faults:
                run(host, cause)
                mending.callback(run, host, mend)
            right = ganetis()
            note(" ".join(sorted({code for code, _ in right})))
            self.await_agreement(right)
            self.assertLessEqual(set(codes.split()), {code for code, _ in right})
        self.await_agreement(set())

    def test_a_node_that_is_set_up_wrongly(self) -> None:
        helper, client = "/sys/module/drbd/parameters/usermode_helper", f"{DATA}/client.pem"
        paths, files = "/etc/ganeti/file-storage-paths", "/srv/ganeti/file-storage"
        self.play("ENODEDRBDHELPER ENODEOS ENODEHV ENODEOOBPATH ECLUSTERFILECHECK ENODEORPHANLV ENODEFILESTORAGEPATHS "
                  "ENODEFILESTORAGEPATHUNUSABLE ENODEUSERSCRIPTS ECLUSTERCLIENTCERT ENODESSH ENODETIME",
                  ("gnt", "cluster modify --use-external-mip-script yes", "cluster modify --use-external-mip-script no"),
                  ("node2", f"printf /bin/false >{helper}", f"printf /bin/true >{helper}"),
                  ("node2", "mkdir -p /srv/ganeti/os/empty", "rmdir /srv/ganeti/os/empty"),
                  ("node2", "mv /usr/bin/socat /root", "mv /root/socat /usr/bin"),
                  ("node2", "chmod -x /usr/local/sbin/lab-oob", "chmod +x /usr/local/sbin/lab-oob"),
                  ("node2", "lvcreate -qq -L4M -n stray xenvg", "lvremove -f xenvg/stray"),
                  ("node1", f"echo /etc >>{paths}", f"sed -i '$d' {paths}"),
                  ("node2", f"mount -t tmpfs -o ro none {files}", f"umount {files}"),
                  ("node2", f"cp -p {client} /root; cat {DATA}/rapi.pem >{client}", f"cp -p /root/client.pem {DATA}"),
                  ("node2", f"echo stranger ssh-rsa AAAA >>{DATA}/ganeti_pub_keys", f"sed -i '$d' {DATA}/ganeti_pub_keys"),
                  ("node2", "date -s '+10 minutes'", "date -s '-10 minutes'"))

    def test_guests_and_disks_that_are_not_as_configured(self) -> None:
        """A guest that is in no configuration is left out: Ganeti's verify crashes on it."""
        stray = f"{PIDS}/spare1{DOMAIN}"
        volume = ssh("node1", f"lvs --noheadings -o lv_name @originstname+spare1{DOMAIN}").strip()
        self.play("EINSTANCEDOWN EINSTANCEWRONGNODE EINSTANCEMISSINGDISK ENODEDRBD EINSTANCEFAULTYDISK",
                  ("node1", f"kill -9 $(cat {PIDS}/files1{DOMAIN})", "gnt-instance start files1"),
                  ("node1", f"lvrename xenvg {volume} mislaid", f"lvrename xenvg mislaid {volume}"),
                  ("node2", "drbdsetup down resource0", "gnt-instance activate-disks web1"),
                  ("node2", f"qemu-system-x86_64 -name spare1{DOMAIN} -m 16 -display none -daemonize -pidfile {stray}",
                   f"kill $(cat {stray}); rm -f {stray}"))

    def test_a_configuration_that_does_not_suit_the_nodes(self) -> None:
        exclusive, loop = "group modify --node-parameters exclusive_storage=%s default", "$(losetup -nO NAME -j /tmp/small)"
        modify = "instance modify --force"
        self.play("EINSTANCEPOLICY EEXTAGS ENODEN1 ENODENET EINSTANCEUNSUITABLENODE EINSTANCEMISSINGCFGPARAMETER ENODELVM "
                  "EGROUPDIFFERENTPVSIZE",
                  ("node1", "ip link add br9 type bridge", "ip link del br9"),
                  ("gnt", f"{modify} --net 0:modify,link=br9 spare1", f"{modify} --net 0:modify,link=br0 spare1"),
                  ("gnt", f"{modify} -B minmem=4G,maxmem=4G db1", f"{modify} -B minmem=192,maxmem=256 db1"),
                  ("gnt", BOUNDS % 1, BOUNDS % 8),
                  ("gnt", "cluster add-tags htools:iextags:pair", "cluster remove-tags htools:iextags:pair"),
                  *(("gnt", f"instance add-tags {name} pair:a", f"instance remove-tags {name} pair:a")
                    for name in ("web1", "files1")),
                  ("node2", "truncate -s 64M /tmp/small; vgextend xenvg $(losetup -f --show /tmp/small)",
                   f"vgreduce xenvg {loop}; losetup -d {loop}; rm /tmp/small"),
                  ("gnt", exclusive % "true", exclusive % "false"))

    def test_a_node_daemon_that_is_down(self) -> None:
        self.addCleanup(ssh, "node2", f"{DAEMON_UTIL} start ganeti-noded")
        ssh("node2", f"{DAEMON_UTIL} stop ganeti-noded")
        # Verify goes on to blame all that it could not ask about.
        self.assertIn(("ENODERPC", f"node2{DOMAIN}"), ganetis())
        self.await_agreement({("ENODERPC", f"node2{DOMAIN}")})
