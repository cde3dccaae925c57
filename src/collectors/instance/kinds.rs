//! What can be wrong with an instance.

use crate::problem::{Operation, kinds};

const FIND_THE_COPIES: &str = "`gnt-instance list -o name,status,pnode INSTANCE` gives Ganeti's view, the series \
    `ganeti_instance_up` every node that runs it, and `gnt-job list --error` what failed.";
const RESTORE_THE_DISK: &str = "Bring the storage back, and run `gnt-instance reboot --type=full INSTANCE`. If the data \
    is lost, stop the instance, run `gnt-instance recreate-disks --disk INDEX INSTANCE`, which gives an **empty** \
    disk, and restore a backup.";
const NO_SECOND_COPY: &str = "The guest gets I/O errors, or cannot be started again. Ganeti has no second copy.";
/// These stop a guest, or start one, at another moment than they change Ganeti's record.
const STOPPING_OR_STARTING: &[Operation] = {
    use Operation::*;
    &[Create, Start, Shutdown, Reboot, Migrate, Failover, Move, Remove, Export]
};

kinds! {
    DOWN = "instance_down" {
        about: Instance, code: Failed, severity: Critical, wait: WatchersTurn,
        alert: "GanetiInstanceDown",
        verify_code: "EINSTANCEDOWN",
        caused_by: STOPPING_OR_STARTING,
        explains: &["watcher_gave_up"],
        meaning: "Ganeti wants the instance to run, and it has crashed or is gone.",
        impact: "Its service is down.",
        diagnosis: "`gnt-instance info INSTANCE` and `gnt-cluster watcher info` give the state, and \
            `/var/log/ganeti/watcher.log` on the master why a restart failed. On the node, see the guest's log in \
            `/var/log/ganeti/kvm` or `/var/log/xen`, and `dmesg` for the out-of-memory killer.",
        mending: "`gnt-instance start INSTANCE` says why, if it fails. If this node cannot run it, \
            `gnt-instance failover INSTANCE`. If it is meant to be down, `gnt-instance shutdown INSTANCE`.",
        remedy: "gnt-instance start {instance}",
    }
    PAUSED = "instance_paused" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceDown",
        caused_by: &[Create, Start, Reboot, Migrate, Failover, Move, Export],
        meaning: "Ganeti wants the instance to run, and it is paused or suspended. The watcher does not resume it.",
        impact: "Its service is down.",
        diagnosis: "QEMU pauses a guest whose disk is full or fails: look at its storage, and at its log in \
            `/var/log/ganeti/kvm`. Otherwise somebody has paused it, or a migration broke off.",
        mending: "Mend its storage, and make sure that it runs on no other node. On KVM, \
            `echo cont | socat - unix:/run/ganeti/kvm-hypervisor/ctrl/INSTANCE.monitor`, or `kill -CONT` a process in \
            state `T`. On Xen, `xl unpause INSTANCE`; a suspended one needs `gnt-instance reboot --type=full INSTANCE`.",
        remedy: "gnt-instance info {instance}",
    }
    UNWANTED = "instance_unwanted" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceMisplaced",
        caused_by: &[Create, Start, Shutdown, Reinstall, Remove, Export],
        meaning: "A guest runs, although its instance is marked down or offline.",
        impact: "Nothing restarts it if it dies, and Ganeti may change its disks as if it were stopped.",
        diagnosis: "`gnt-job list --error` shows a shutdown that failed. A start with `--no-remember` does the same.",
        mending: "`gnt-instance shutdown INSTANCE` stops it, and `gnt-instance start INSTANCE` accepts it.",
        remedy: "gnt-instance shutdown {instance}",
    }
    MISPLACED = "instance_misplaced" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceMisplaced",
        verify_code: "EINSTANCEWRONGNODE",
        caused_by: &[Migrate, Failover, Move],
        meaning: "A guest runs on a node that is not its primary. Often a migration broke off.",
        impact: "If it runs on two nodes, both may write to its disks and ruin them. Ganeti may also start a second copy.",
        diagnosis: FIND_THE_COPIES,
        mending: "`gnt-instance migrate --cleanup INSTANCE` finds where it runs and corrects the record. End a copy \
            that Ganeti cannot reach with `kill` or `xl destroy`, once you know which one has the right data.",
        remedy: "gnt-instance migrate --cleanup {instance}",
    }
    ORPHAN = "instance_orphan" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceMisplaced",
        verify_code: "ENODEORPHANINSTANCE",
        caused_by: &[Create, Migrate, Failover, Move, Remove],
        meaning: "A guest runs that is no instance of this node's configuration.",
        impact: "It takes memory that Ganeti does not count, and may write to disks that are somebody else's by now.",
        diagnosis: FIND_THE_COPIES,
        mending: "If Ganeti has it on another node, go on as for `instance_misplaced`. Otherwise end it with `kill` or \
            `xl destroy`.",
        remedy: "gnt-instance list -o name,status,pnode {instance}",
    }
    UNTRACKED = "instance_untracked" {
        about: Instance, code: Failed, severity: Critical, wait: Minutes(1),
        alert: "GanetiInstanceMisplaced",
        verify_code: "EINSTANCEDOWN",
        caused_by: STOPPING_OR_STARTING,
        meaning: "A QEMU runs without its pid file. Ganeti knows guests by that file alone, and takes this one for \
            stopped.",
        impact: "The watcher, or anybody who starts it, runs a second copy on the same disks, **which ruins them**.",
        diagnosis: "The message has the process. `pgrep -af INSTANCE` shows whether there are two already.",
        mending: "Do not start it. Write the process's id into `/run/ganeti/kvm-hypervisor/pid/INSTANCE`. If there are \
            two, end both and check the guest's file systems.",
        remedy: "pgrep -af {instance}",
    }
    IO_STUCK = "instance_io_stuck" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceIoStuck",
        meaning: "A disk has had requests in flight for 30 s and has finished none, or its device is suspended.",
        impact: "The guest hangs, although Ganeti and DRBD call all well.",
        diagnosis: "The message names the lowest device that is stuck, and `dmesg` what its driver says. If that is \
            the DRBD device itself, look at the other node and the link to it.",
        mending: "Bring that device back. Beneath DRBD, `drbdsetup detach --force MINOR` on that node lets the guest go \
            on from the other copy.",
        remedy: "gnt-instance info {instance}",
    }
    STORAGE_HUNG = "instance_storage_hung" {
        about: Disk, code: Unknown, severity: Critical, wait: Minutes(2),
        alert: "GanetiInstanceIoStuck",
        explains: &["instance_io_stuck"],
        meaning: "The directory or Ceph pool that holds a running guest's disk does not answer.",
        impact: "The guest most likely hangs with it.",
        diagnosis: "`dmesg` names a file server that does not respond. For Ceph, run `ceph status`.",
        mending: "Bring the server or the network back. Guests then go on by themselves.",
        remedy: "gnt-instance info {instance}",
    }
    HUNG = "instance_hung" {
        about: Instance, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        meaning: "The guest has had no CPU time for 10 minutes. Even an idle one takes a timer tick now and then. Xen \
            tells an old guest's time in coarse steps, so that one gets longer.",
        impact: "Its service is most likely down.",
        diagnosis: "Look at its console, and at `dmesg` on the node for a disk that hangs.",
        mending: "Mend its storage, or run `gnt-instance reboot INSTANCE`.",
        remedy: "gnt-instance console {instance}",
    }
    UNSETTLED = "instance_unsettled" {
        about: Instance, code: Repairing, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiInstanceUnsettled",
        caused_by: STOPPING_OR_STARTING,
        meaning: "The hypervisor is migrating, starting or stopping the guest. If that lasts, it is usually a live \
            migration that cannot keep up with the guest's writes to memory.",
        impact: "A job holds the instance's locks, and other jobs wait for them.",
        diagnosis: "`gnt-job list --running`, then `gnt-job watch ID` for the progress.",
        mending: "Lighten the guest's load until the migration ends. If its job is gone, run \
            `gnt-instance migrate --cleanup INSTANCE`, and move the instance with `--non-live`.",
        remedy: "gnt-job list --running",
    }
    RESTARTED = "instance_restarted" {
        about: Instance, code: Ok, severity: Info, wait: Minutes(0),
        alert: "GanetiInstanceRestarted",
        meaning: "The watcher started the instance in the last 30 minutes, and it runs.",
        impact: "It was down for some minutes, and has lost what was in its memory.",
        diagnosis: "Did its node reboot? Otherwise see its log in `/var/log/ganeti/kvm` or `/var/log/xen`, and `dmesg`.",
        mending: "Nothing. If its user shut it down on purpose, `gnt-instance shutdown INSTANCE` keeps it down.",
        remedy: "gnt-instance console {instance}",
    }
    DISK_MISSING = "instance_disk_missing" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(3),
        alert: "GanetiInstanceDiskFailed",
        verify_code: "EINSTANCEMISSINGDISK",
        caused_by: &[Create, Move, Rename, Remove, ReplaceDisks, RecreateDisks, ChangeDisks],
        explains: &["drbd_diskless", "drbd_missing"],
        meaning: "The logical volume, file or device of a disk is missing, whether or not its instance runs.",
        impact: "The guest gets I/O errors, or cannot be started again. Only DRBD has a second copy, from which \
            `gnt-instance replace-disks --auto INSTANCE` rebuilds this one.",
        diagnosis: "`gnt-instance info INSTANCE` gives the disk's place, and `gnt-job list --error` a change that broke off.",
        mending: RESTORE_THE_DISK,
        remedy: "gnt-instance info {instance}",
    }
    DISK_FAILED = "instance_disk_failed" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(3),
        alert: "GanetiInstanceDiskFailed",
        verify_code: "EINSTANCEFAULTYDISK",
        meaning: "The storage that holds a disk that is not DRBD has failed.",
        impact: NO_SECOND_COPY,
        diagnosis: "`ganeti-exporter status` on the node shows it beneath its cause.",
        mending: RESTORE_THE_DISK,
        remedy: "gnt-instance info {instance}",
    }
}
