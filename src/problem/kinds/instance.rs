//! What can be wrong with an instance.

use super::*;

const FIND_THE_COPIES: &str = "`gnt-instance list -o name,status,pnode INSTANCE` gives Ganeti's view, the series \
    `ganeti_instance_up` every node that runs it, and `gnt-job list --error` what failed.";
const RESTORE_THE_DISK: &str = "Bring the storage back, and run `gnt-instance reboot --type=full INSTANCE`. If the data \
    is lost, stop the instance, run `gnt-instance recreate-disks --disk INDEX INSTANCE`, which gives an **empty** \
    disk, and restore a backup.";
const NO_SECOND_COPY: &str = "The guest gets I/O errors, or cannot be started again. Ganeti has no second copy.";
/// These operations stop or start a guest, and update Ganeti's configuration at a different moment.
const STOPPING_OR_STARTING: &[Operation] = {
    use Operation::*;
    &[Create, Start, Shutdown, Reboot, Migrate, Failover, Move, Remove, Export]
};

kinds! {
    INSTANCE_DOWN = "instance_down" {
        about: Instance, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiInstanceDown",
        routing: &[ToOwner],
        verify_code: "EINSTANCEDOWN",
        caused_by: STOPPING_OR_STARTING,
        explains: &[&WATCHER_GAVE_UP],
        meaning: "Ganeti wants the instance to run, and it has crashed or is gone.",
        impact: "Its service is down.",
        diagnosis: "`ganeti-exporter advise INSTANCE` shows whether it runs on another node. `gnt-cluster watcher \
            info` says whether the watcher is paused, and `/var/log/ganeti/watcher.log` on the master why a restart \
            failed. On the node, see the guest's log in `/var/log/ganeti/kvm` or `/var/log/xen`, and `dmesg` for the \
            out-of-memory killer.",
        fix: "After a migration that broke off it may run on another node, and **a start would put a second guest \
            on the same disks**: follow `instance_misplaced`. If it runs nowhere, `gnt-instance start INSTANCE`, which \
            says why if it fails. If this node cannot run it, `gnt-instance failover INSTANCE`, unless its disks are \
            plain or files. If it is meant to be down, `gnt-instance shutdown INSTANCE`.",
        look: Node, "ganeti-exporter advise {instance}",
        why: "Make sure that it runs on no other node before you start it.",
        remedies: &[&remedies::START, &remedies::START_SHARED, &remedies::FIND_GUEST],
    }
    INSTANCE_PAUSED = "instance_paused" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceDown",
        routing: &[ToOwner],
        caused_by: &[Create, Start, Reboot, Migrate, Failover, Move, Export],
        meaning: "Ganeti wants the instance to run, and it is paused or suspended. The watcher does not resume it.",
        impact: "Its service is down.",
        diagnosis: "QEMU pauses a guest whose disk is full or fails: look at its storage, and at its log in \
            `/var/log/ganeti/kvm`. Otherwise somebody has paused it, or a migration broke off.",
        fix: "If it is on another node too, **do not resume it**, and follow `instance_misplaced`. Otherwise mend \
            its storage. On KVM, then run `echo cont | socat - unix:/run/ganeti/kvm-hypervisor/ctrl/INSTANCE.monitor`, \
            or `kill -CONT PID` for a process in state `T`. On Xen, `xl unpause INSTANCE`; a suspended one needs \
            `gnt-instance reboot --type=full INSTANCE`.",
        look: Node, "ganeti-exporter advise {instance}",
        why: "Make sure that its storage works, and that it runs on no other node, before you resume it.",
    }
    INSTANCE_UNWANTED = "instance_unwanted" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceMisplaced",
        routing: &[ToOwner],
        caused_by: &[Create, Start, Shutdown, Reinstall, Remove, Export],
        meaning: "A guest runs, although its instance is marked down or offline.",
        impact: "Nothing restarts it if it dies, and Ganeti may change its disks as if it were stopped.",
        diagnosis: "`gnt-job list --error` shows a shutdown that failed. A start with `--no-remember` does the same.",
        fix: "Find out whether the guest is in use. `gnt-instance shutdown --force INSTANCE` stops it, also if it \
            is marked offline. To accept it, run `gnt-instance modify --online INSTANCE` if it is marked offline, and \
            then `gnt-instance start INSTANCE`.",
        look: Master, "gnt-instance list -o name,admin_state,status {instance}",
        why: "The guest may be in use, so a person must decide whether it stops.",
    }
    INSTANCE_MISPLACED = "instance_misplaced" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceMisplaced",
        routing: &[ToOwner],
        verify_code: "EINSTANCEWRONGNODE",
        caused_by: &[Migrate, Failover, Move],
        explains: &[&INSTANCE_DOWN, &DRBD_TWO_PRIMARIES],
        meaning: "A guest runs on a node that is not its primary. Often a migration broke off.",
        impact: "If it runs on two nodes, both may write to its disks and ruin them. Ganeti may also start a second copy.",
        diagnosis: FIND_THE_COPIES,
        fix: "First run `gnt-cluster watcher pause 1h`, or the watcher may start a second copy. Do not start the \
            instance. If the guest is on both nodes, **a cleanup kills the one off the primary, even if that is the \
            live one**, and resumes old memory on disks that have changed. So end the wrong one by hand, with `kill -9 \
            PID` or `xl destroy INSTANCE`: a paused source beside a running target, or a target that still waits for \
            its memory. If both run, the disks may be ruined already: keep the one that users reach, and check its \
            file systems. Once it is on one node, `gnt-instance migrate --cleanup INSTANCE` corrects the record and \
            the disks. Ganeti refuses that for plain and file disks: there, end the stray guest, after saving what it \
            has written. Last, run `gnt-cluster watcher continue`. \
            If Ganeti then lists the running guest as `ERROR_down`, the job died before it wrote the guest's runtime \
            file. The guest cannot be migrated until you restart it, at a time that suits: \
            `gnt-instance reboot INSTANCE`.",
        look: Node, "ganeti-exporter advise {instance}",
        why: "Find each node on which the guest runs before you start, stop or clean up anything.",
    }
    INSTANCE_RUNS_TWICE = "instance_runs_twice" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(1),
        alert: "GanetiInstanceMisplaced",
        routing: &[ToOwner],
        explains: &[&INSTANCE_MISPLACED, &INSTANCE_ORPHAN, &INSTANCE_PAUSED, &INSTANCE_UNSETTLED, &DRBD_TWO_PRIMARIES],
        meaning: "Two nodes have a guest of one instance, and no job is moving it. A migration broke off, or a node that \
            was taken for dead still runs. `status --cluster` and `advise` find this. The page comes from the node that \
            is not its primary, as `instance_misplaced`.",
        impact: "If both use the same disks, **they ruin them**. Otherwise what one of them writes will be lost.",
        diagnosis: "`ganeti-exporter advise INSTANCE` shows each guest's state and age, and the roles of its disks.",
        fix: "As for `instance_misplaced`.",
        look: Node, "ganeti-exporter advise {instance}",
        why: "It says which of the two to end.",
    }
    INSTANCE_ORPHAN = "instance_orphan" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceMisplaced",
        routing: &[ToOwner],
        verify_code: "ENODEORPHANINSTANCE",
        caused_by: &[Create, Migrate, Failover, Move, Remove],
        meaning: "A guest runs that is no instance of this node's configuration.",
        impact: "It takes memory that Ganeti does not count, and may write to disks that are somebody else's by now.",
        diagnosis: FIND_THE_COPIES,
        fix: "If Ganeti has it on another node, go on as for `instance_misplaced`. Otherwise end it with `kill \
            PID` or `xl destroy INSTANCE`.",
        look: Master, "gnt-instance list -o name,status,pnode {instance}",
        why: "It shows whether Ganeti has the instance on another node.",
    }
    INSTANCE_UNTRACKED = "instance_untracked" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(1),
        alert: "GanetiInstanceMisplaced",
        routing: &[ToOwner],
        verify_code: "EINSTANCEDOWN",
        caused_by: STOPPING_OR_STARTING,
        meaning: "A QEMU runs without its pid file. Ganeti knows guests by that file alone, and takes this one for \
            stopped.",
        impact: "The watcher, or anybody who starts it, runs a second copy on the same disks, **which ruins them**.",
        diagnosis: "The message has the process. `pgrep -af INSTANCE` shows whether there are two already.",
        fix: "Do not start it. Write the process's id into `/run/ganeti/kvm-hypervisor/pid/INSTANCE`. If there are \
            two, end both and check the guest's file systems.",
        look: Node, "pgrep -af {instance}",
        why: "It shows whether there are two processes already.",
    }
    INSTANCE_RUNTIME_MISSING = "instance_runtime_missing" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiInstanceUnsettled",
        meaning: "A KVM guest has come by a migration that broke off before it wrote the guest's runtime file.",
        impact: "The guest runs, but Ganeti lists it as `ERROR_down`, and can neither migrate it nor hotplug its devices.",
        diagnosis: "`/run/ganeti/kvm-hypervisor/conf/INSTANCE.runtime` is missing.",
        fix: "Restart it at a time that suits, with `gnt-instance reboot INSTANCE`.",
        look: Master, "gnt-instance list -o name,status {instance}",
        why: "It shows what Ganeti makes of the guest.",
    }
    INSTANCE_IO_STUCK = "instance_io_stuck" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceIoStuck",
        meaning: "A disk has had requests in flight for 30 s and has finished none, or its device is suspended.",
        impact: "The guest hangs, although Ganeti and DRBD call all well.",
        diagnosis: "The message names the lowest device that is stuck, and `dmesg` what its driver says. If that is \
            the DRBD device itself, look at the other node and the link to it.",
        fix: "Bring that device back. Beneath DRBD, the guest can go on from the other copy, but only if \
            `/proc/drbd` shows `cs:Connected` and the peer's disk as `UpToDate`. Then run `drbdsetup detach MINOR \
            --force` on the node with the stuck disk. In any other state that **drops the last good copy**, and DRBD \
            does not refuse it.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the devices of each disk.",
    }
    INSTANCE_STORAGE_HUNG = "instance_storage_hung" {
        about: Disk, code: Unknown, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceIoStuck",
        explains: &[&INSTANCE_IO_STUCK],
        meaning: "The directory or Ceph pool that holds a running guest's disk does not answer.",
        impact: "The guest most likely hangs with it.",
        diagnosis: "`dmesg` names a file server that does not respond. For Ceph, run `ceph status`.",
        fix: "Bring the server or the network back. Guests then go on by themselves.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows where each disk is kept.",
    }
    INSTANCE_HUNG = "instance_hung" {
        about: Instance, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "The guest has had no CPU time for 10 minutes. Even an idle one takes a timer tick now and then. Xen \
            tells an old guest's time in coarse steps, so that one gets longer.",
        impact: "Its service is most likely down.",
        diagnosis: "Look at its console, and at `dmesg` on the node for a disk that hangs.",
        fix: "Mend its storage, or run `gnt-instance reboot INSTANCE`.",
        look: Master, "gnt-instance console {instance}",
        why: "It shows what the guest itself says.",
    }
    INSTANCE_UNSETTLED = "instance_unsettled" {
        about: Instance, code: Repairing, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiInstanceUnsettled",
        caused_by: STOPPING_OR_STARTING,
        meaning: "The hypervisor is migrating, starting or stopping the guest. If that lasts, it is usually a live \
            migration that cannot keep up with the guest's writes to memory.",
        impact: "A job holds the instance's locks, and other jobs wait for them.",
        diagnosis: "`gnt-job list --running`, then `gnt-job watch ID` for the progress.",
        fix: "Lighten the guest's load until the migration ends. If its job is gone, the guest may be on both \
            nodes: follow `instance_misplaced`. `gnt-instance migrate --non-live INSTANCE` moves a busy guest, and \
            pauses it meanwhile.",
        look: Master, "gnt-job list --running",
        why: "It shows whether a job is at work on the instance.",
    }
    INSTANCE_RESTARTED = "instance_restarted" {
        about: Instance, code: Ok, severity: Info, wait: Minutes(0),
        alert: "GanetiInstanceRestarted",
        routing: &[ToOwner],
        meaning: "The watcher started the instance in the last 30 minutes, and it runs.",
        impact: "It was down for some minutes, and has lost what was in its memory.",
        diagnosis: "Did its node reboot? Otherwise see its log in `/var/log/ganeti/kvm` or `/var/log/xen`, and `dmesg`.",
        fix: "Nothing. If its user shut it down on purpose, `gnt-instance shutdown INSTANCE` keeps it down.",
        look: Master, "gnt-instance console {instance}",
        why: "It shows what the guest itself says.",
    }
    INSTANCE_DISK_MISSING = "instance_disk_missing" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(3),
        alert: "GanetiInstanceDiskFailed",
        routing: &[ToOwner],
        verify_code: "EINSTANCEMISSINGDISK",
        caused_by: &[Create, Move, Rename, Remove, ReplaceDisks, RecreateDisks, ChangeDisks],
        explains: &[&DRBD_DISKLESS, &DRBD_MISSING],
        meaning: "The logical volume, file or device of a disk is missing, whether or not its instance runs.",
        impact: "The guest gets I/O errors, or cannot be started again. Only DRBD has a second copy, from which \
            `gnt-instance replace-disks --auto INSTANCE` rebuilds this one.",
        diagnosis: "`gnt-instance info INSTANCE` gives the disk's place, and `gnt-job list --error` a change that broke off.",
        fix: RESTORE_THE_DISK,
        look: Master, "gnt-instance info {instance}",
        why: "It shows where each disk should be.",
    }
    INSTANCE_DISK_FAILED = "instance_disk_failed" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(3),
        alert: "GanetiInstanceDiskFailed",
        routing: &[ToOwner],
        verify_code: "EINSTANCEFAULTYDISK",
        meaning: "The storage that holds a disk that is not DRBD has failed.",
        impact: NO_SECOND_COPY,
        diagnosis: "`ganeti-exporter status` on the node shows it beneath its cause.",
        fix: RESTORE_THE_DISK,
        look: Master, "gnt-instance info {instance}",
        why: "It shows where each disk is kept.",
    }
}
