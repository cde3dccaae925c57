"""Each fault that `advise` covers: cause it, run the steps as they are printed, and see it end with the data intact."""

import os
import shlex

from lab import DOMAIN, eventually, gnt, lab, ssh
from plans import RUN, Following, advise, device, disk, kinds, monitor, nodes_of, pid, write

NUMBERS = {"node1": 11, "node2": 12, "node3": 13}


def disconnect(host: str, peer: str, minor: int) -> None:
    port = f"$(drbdsetup show resource{minor} | grep -oP -m1 '192.0.2.\\d+:\\K\\d+')"
    ssh(host, f"drbdsetup disconnect ipv4:192.0.2.{NUMBERS[host]}:{port} ipv4:192.0.2.{NUMBERS[peer]}:{port}")


class Guests(Following):
    def test_a_crash_behind_a_drained_queue(self) -> None:
        primary, secondary = nodes_of("db1")
        self.mark(primary, "db1")
        gnt("cluster queue drain")
        ssh(primary, f"kill -9 {pid('db1')}")
        self.follow("db1", "queue undrain", "gnt-instance start")
        self.assert_ended("db1")
        self.assert_marked("db1", primary, secondary)

    def test_a_pause(self) -> None:
        for pause in monitor("files1", "stop"), f"kill -STOP {pid('files1')}":
            ssh("node1", pause)
            self.follow("files1", "echo cont")
            self.assert_ended("files1")
            self.assertIn("running", ssh("node1", monitor("files1", "info status")))


class Disks(Following):
    """Of web1, which has two."""

    def setUp(self) -> None:
        self.primary, self.secondary = nodes_of("web1")
        self.minors = {host: [device(host, "web1", index)["minor"] for index in (0, 1)] for host in nodes_of("web1")}
        self.mark(self.primary, "web1")

    def mend(self, *expected: str) -> None:
        self.follow("web1", *expected)
        self.assert_ended("web1")
        self.assert_marked("web1", self.primary, self.secondary)

    def test_both_stand_alone(self) -> None:
        for minor in self.minors[self.primary]:
            disconnect(self.primary, self.secondary, minor)
        self.mark(self.primary, "web1")
        self.mend("^gnt-instance activate-disks [^\n]*$")

    def test_a_split_brain(self) -> None:
        minor = self.minors[self.secondary][0]
        disconnect(self.primary, self.secondary, self.minors[self.primary][0])
        ssh(self.secondary, f"drbdsetup primary {minor}")
        write(self.secondary, f"/dev/drbd{minor}", "stale")
        self.mark(self.primary, "web1")
        self.assertIn("split brain", str(advise("web1")["problems"]))
        self.mend("drbdsetup secondary .*drbdsetup disconnect .* drbdsetup invalidate", "activate-disks")

    def test_a_split_brain_that_drbd_has_refused(self) -> None:
        minor = self.minors[self.secondary][0]
        disconnect(self.primary, self.secondary, self.minors[self.primary][0])
        ssh(self.secondary, f"drbdsetup primary {minor}")
        write(self.secondary, f"/dev/drbd{minor}", "stale")
        ssh(self.secondary, f"drbdsetup secondary {minor}")
        self.mark(self.primary, "web1")
        # It may fail or not, depending on how soon DRBD refuses.
        ssh("node1", "gnt-instance activate-disks web1", check=False)
        eventually("DRBD's refusal", lambda: "Split-Brain" in ssh(self.primary, "dmesg | tail -n 30"))
        self.mend("drbdsetup invalidate", "activate-disks")

    def test_a_paused_resync_and_suspended_io(self) -> None:
        minor = self.minors[self.secondary][0]
        ssh(self.secondary, f"drbdsetup pause-sync {minor} && drbdsetup invalidate {minor}")
        ssh(self.primary, f"drbdsetup suspend-io {self.minors[self.primary][1]}")
        self.mend("resume-sync", "resume-io")

    def test_a_failed_disk_on_each_side(self) -> None:
        ssh(self.primary, f"drbdsetup detach {self.minors[self.primary][0]}")
        ssh(self.secondary, f"drbdsetup detach {self.minors[self.secondary][1]}")
        self.mark(self.primary, "web1")
        self.mend("--on-primary --disks=0", "--on-secondary --disks=1")

    def test_a_lost_physical_volume(self) -> None:
        minor = self.minors[self.secondary][0]
        self.addCleanup(ssh, self.secondary, "dmsetup remove --retry lost; losetup -D; rm /tmp/lost", check=False)
        # The offset keeps LVM from finding the volume on the loop device too.
        ssh(self.secondary, f"""set -e; truncate -s 257M /tmp/lost
            dmsetup create lost --table "0 524288 linear $(losetup -f --show /tmp/lost) 2048"; vgextend xenvg /dev/mapper/lost
            volume=$(drbdsetup show resource{minor} | grep -oP '^\\s+disk\\s+"/dev/xenvg/\\K[^"]+')
            pvmove -i 1 -n $volume /dev/vdb /dev/mapper/lost; dmsetup wipe_table lost""")
        self.mark(self.primary, "web1")
        self.mend("repair-storage", "replace-disks --auto")


class Migrations(Following):
    """Each begins with a migration of db1 whose job has died while the target waits for the guest's memory."""

    def setUp(self) -> None:
        self.source, self.target = nodes_of("db1")
        self.mark(self.source, "db1")
        self.runtime = ssh(self.source, f"cat {RUN}/conf/db1{DOMAIN}.runtime")
        # A guest that was killed there has left it.
        ssh(self.target, f"rm -f {RUN}/conf/db1{DOMAIN}.runtime")
        self.guest = ssh(self.source, f"echo {pid('db1')}")
        ssh("node1", """job=$(gnt-instance migrate -f --submit --print-jobid db1 | head -n 1); file=/var/lib/ganeti/queue/job-$job
            until runner=$(jq -e .process_id $file); do sleep 1; done
            timeout 400 sh -c "until grep -q 'to accept the instance' $file; do sleep 0.2; done"; sleep 1; kill -9 $runner""")
        eventually("the target", lambda: "inmigrate" in ssh(self.target, monitor("db1", "info status"), check=False))

    def copy_the_memory(self) -> None:
        ssh(self.source, monitor("db1", f"migrate -d tcp:192.0.2.{NUMBERS[self.target]}:8102"))
        eventually("the arrival", lambda: "running" in ssh(self.target, monitor("db1", "info status")))

    def spare_the_reboot(self) -> None:
        """A guest without an OS takes 2 minutes to stop, so only one check follows that step."""
        self.assertIn("gnt-instance reboot", str(advise("db1")["steps"]))
        ssh(self.target, f"echo {shlex.quote(self.runtime)} >{RUN}/conf/db1{DOMAIN}.runtime")

    def assert_runs_on(self, primary: str, secondary: str) -> None:
        self.assert_ended("db1")
        self.assertEqual(nodes_of("db1"), [primary, secondary])
        self.assertIn("running", ssh(primary, monitor("db1", "info status")))
        self.assert_marked("db1", primary, secondary)

    def test_the_target_waits(self) -> None:
        self.follow("db1", "watcher pause[^\n]*\ngnt-instance migrate --force --cleanup", "watcher continue")
        self.assert_runs_on(self.source, self.target)
        self.assertEqual(ssh(self.source, f"echo {pid('db1')}"), self.guest)

    def test_the_target_has_gone(self) -> None:
        ssh(self.target, f"kill -9 {pid('db1')}")
        self.follow("db1", "^gnt-instance migrate --force --cleanup")
        self.assert_runs_on(self.source, self.target)
        self.assertEqual(ssh(self.source, f"echo {pid('db1')}"), self.guest)

    def test_the_guest_has_arrived_and_its_source_is_paused(self) -> None:
        self.copy_the_memory()
        self.mark(self.target, "db1")
        arrived = ssh(self.target, f"echo {pid('db1')}")
        self.follow("db1", f"watcher pause[^\n]*\nkill -9 {self.guest.strip()}", "--cleanup")
        self.assertEqual(ssh(self.target, f"echo {pid('db1')}"), arrived)
        self.spare_the_reboot()
        self.assert_runs_on(self.target, self.source)

    def test_the_source_has_exited(self) -> None:
        self.copy_the_memory()
        self.mark(self.target, "db1")
        ssh(self.source, f"kill -9 {pid('db1')}; rm {RUN}/pid/db1{DOMAIN}")
        self.assertNotRegex(ssh("node1", "ganeti-exporter status --cluster -t 30", check=False), "instance start|--cleanup")
        self.follow("db1", "watcher pause[^\n]*\ngnt-instance migrate --force --cleanup")
        self.follow("db1", "^gnt-instance reboot")
        self.assert_runs_on(self.target, self.source)

    def test_a_second_guest_was_started(self) -> None:
        self.copy_the_memory()
        self.mark(self.target, "db1")
        ssh(self.source, f"kill -9 {pid('db1')}")
        gnt("instance start db1")
        second = ssh(self.source, f"echo {pid('db1')}").strip()
        self.assertIn("instance_runs_twice", kinds(self.follow("db1", "info status", f"kill -9 {second}", "--cleanup")))
        self.spare_the_reboot()
        self.assert_runs_on(self.target, self.source)

    def test_the_guest_has_died_on_the_target(self) -> None:
        self.copy_the_memory()
        self.mark(self.target, "db1")
        ssh(self.target, f"kill -9 {pid('db1')}")
        self.follow("db1", "--cleanup", "gnt-instance reboot")
        self.assert_runs_on(self.source, self.target)

    def test_both_have_gone(self) -> None:
        for host in self.source, self.target:
            ssh(host, f"kill -9 {pid('db1')}")
        self.follow("db1", "deactivate-disks", "gnt-instance start")
        self.assert_runs_on(self.source, self.target)


def place(instance: str, node: str, master: str = "node1") -> None:
    if nodes_of(instance, master)[0] != node:
        gnt(f"instance migrate -f {instance}", master)


def boot(node: str) -> None:
    lab("boot", node)
    eventually("its exporter", lambda: "format_version" in ssh(node, "curl -s localhost:1815/1/status", check=False), 300)


class Nodes(Following):
    def setUp(self) -> None:
        place("db1", "node2")
        place("web1", "node1")

    def test_a_node_that_has_just_booted(self) -> None:
        self.mark("node2", "db1")
        ssh("node2", "sync")
        lab("crash", "node2")
        boot("node2")
        self.follow("node2", "activate-disks web1", "gnt-instance start db1")
        self.assert_ended("db1")
        self.assert_ended("web1")
        self.assert_marked("db1", "node1", "node2")

    def test_a_node_that_is_taken_for_dead_and_comes_back(self) -> None:
        """Only its cable is pulled, so its guest runs on, and writes."""
        self.mark("node2", "db1")
        ssh("node2", f"setsid sh -c 'sleep 20; echo stale | dd of={disk('db1')} bs=4096 seek=301 conv=fsync' &>/dev/null &")
        self.addCleanup(lab, "mend", "node2")
        lab("cut", "node2")
        self.assertIn("instance_lost", kinds(self.follow("db1", "--offline=yes", "gnt-instance failover")))
        self.mark("node1", "db1")
        lab("mend", "node2")
        self.assertIn("instance_runs_twice", kinds(self.follow("db1", "kill -9", "--readd", "invalidate", "activate-disks")))
        self.assert_ended("db1")
        self.assert_marked("db1", "node1", "node2")
        self.addCleanup(place, "db1", "node2")

    def lose_the_master(self, failover: str, secondary: str) -> None:
        self.mark("node1", "web1")
        ssh("node1", "sync")
        lab("crash", "node1")
        found = self.follow("node1", failover, "--offline=yes", "gnt-instance failover --force web1", host="node2")
        self.assertLessEqual({"no_master", "instance_lost"}, kinds(found))
        master = next(step["on"] for step in found["steps"] if "master-failover" in step["command"]).removesuffix(DOMAIN)
        self.assertIn("running", ssh(secondary, monitor("web1", "info status")))
        self.assert_marked("web1", secondary)

        boot("node1")
        eventually("both say so", lambda: all("two_masters" in kinds(advise("", host)) for host in ("node1", "node2")))
        own_view = ssh("node1", "ganeti-exporter status -t 30", check=False)
        self.assertNotRegex(own_view, "gnt-instance (start|activate)|daemon-util")
        self.follow("files1", "--readd", "gnt-instance start files1", host="node1")
        self.assertNotIn("two_masters", kinds(advise("")))
        if "activate-disks" in str(advise("node1")["steps"]):
            self.follow("node1", "activate-disks")
        for instance in "web1", "db1", "files1":
            self.assert_ended(instance)
        self.assert_marked("web1", *nodes_of("web1", master))
        ssh("node1", "gnt-cluster master-failover")

    def test_a_dead_master_without_a_majority(self) -> None:
        self.lose_the_master("master-failover --no-voting", "node2")
        place("web1", "node1")

    def test_with_a_third_node(self) -> None:
        """A full volume group, and a dead master with a majority."""
        self.addCleanup(lab, "reset", "spare")
        lab("up", "spare")
        self.addCleanup(gnt, "node remove node3")
        gnt(f"node add --no-ssh-key-check node3{DOMAIN}")
        lab("push", "node3", os.environ["GANETI_LAB_PACKAGE"], "/tmp/ganeti-exporter.deb")
        ssh("node3", "dpkg -i /tmp/ganeti-exporter.deb")
        self.addCleanup(self.leave_node3)
        self.fill_a_volume_group("node2")
        self.lose_the_master("master-failover\n", "node3")

    def fill_a_volume_group(self, full: str) -> None:
        self.mark("node1", "web1")
        # hail keeps 4 GiB for a KVM node itself, which is more than the lab's have.
        gnt("cluster modify --default-iallocator-params static-kvm-node-memory=256")
        free = "$(vgs --noheadings --units m --nosuffix -o vg_free xenvg | cut -d. -f1)"
        ssh(full, f"lvcreate -y -an -Zn -n filler -L $(({free} - 2300)) xenvg")
        self.follow(full, "replace-disks --iallocator=hail web1")
        eventually("room", lambda: "vg_low" not in str(advise(full)["advice"]))
        self.assert_marked("web1", "node1", "node3")
        ssh(full, "lvremove -y xenvg/filler")

    def leave_node3(self) -> None:
        for instance, home, other in ("web1", "node1", "node2"), ("db1", "node2", "node1"):
            primary, secondary = nodes_of(instance)
            if secondary == "node3":
                gnt(f"instance replace-disks -n {other if primary == home else home} {instance}")
            place(instance, home)
