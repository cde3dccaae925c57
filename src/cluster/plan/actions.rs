//! Every command that a plan can have. `tests/lab/test_plans.py` runs the changes against their faults.

use crate::problem::Risk;

/// The order in which steps work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// Get the status of silent nodes, and make sure that dead ones are off.
    Ask,
    NodeDaemon,
    Master,
    Queue,
    PauseWatcher,
    Nodes,
    /// What a person must see before the next steps.
    Look,
    EndGuests,
    Readd,
    Storage,
    Roles,
    Disks,
    Guests,
    ContinueWatcher,
    /// Restore the second copy, which takes long.
    Copies,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Action {
    pub phase: Phase,
    /// `None` if it can do no harm in any state, as when it only reads.
    pub risk: Option<Risk>,
    /// As a remedy's.
    pub words: &'static str,
    /// It may have placeholders too, but for `{instance}`: one step may serve many instances.
    pub why: &'static str,
}

macro_rules! actions {
    ($($name:ident: $phase:ident, $risk:ident, $words:expr, $why:expr;)+) => {
        $(pub const $name: Action = Action { phase: Phase::$phase, risk: $risk, words: $words, why: $why };)+
    };
}

const HARMLESS: Option<Risk> = None;
pub const SAFE: Option<Risk> = Some(Risk::None);
const DOWNTIME: Option<Risk> = Some(Risk::Downtime);
pub const DATA: Option<Risk> = Some(Risk::Data);

const DAEMON_UTIL_START: &str = "/usr/lib*/ganeti/daemon-util start ganeti-{daemon}";
const FAILOVER_WORDS: &str = "gnt-instance failover --force {instance}";
const CLEANUP_WORDS: &str = "gnt-instance migrate --force --cleanup {instance}";
const NEW_SECONDARY_WORDS: &str = "gnt-instance replace-disks --iallocator=hail {instance}";

actions! {
    RUNBOOK: Other, HARMLESS, "ganeti-exporter explain {kind}", "No safe step follows from what is known. The runbook says what to weigh.";
    SHOW_ALL: Other, HARMLESS, "ganeti-exporter status --cluster --all", "A name cannot be pasted into a command, so the steps are left out.";
    ASK_LOCALLY: Ask, HARMLESS, "ganeti-exporter status",
        "It gave no status from afar, so nothing is advised for its guests. Ask it there, and fix what the error names.";
    START_EXPORTER: Ask, HARMLESS, "/usr/lib*/ganeti/daemon-util start ganeti-mond",
        "The node lives, so its guests may run: do not treat it as dead. If the exporter runs already, look for a firewall.";
    ASK_BMC: Ask, HARMLESS, "ganeti-exporter oob status {node}",
        "Go on only if it says that {node} is off: behind a broken network its guests still run, and would then run \
        twice. If it is only rebooting, wait for it.";
    PING_DEAD: Ask, HARMLESS, "ping -c 3 {address}",
        "A reply means that {node} lives: stop here. No reply proves nothing, so check its console or its power. Behind a \
        broken network its guests still run, and would then run twice. If it is only rebooting, wait for it.";
    START_NODED: NodeDaemon, SAFE, DAEMON_UTIL_START, "Without it the node takes no command, and has no vote.";
    START_DAEMON: Other, SAFE, DAEMON_UTIL_START, "It starts the daemon.";
    ASK_THE_MAJORITY: Ask, HARMLESS, "cat /var/lib/ganeti/ssconf_node_primary_ips",
        "Most nodes do not answer here. They may have another master, so no change is advised: ask on one of them, through \
        its console if need be. If they are surely off, follow the runbook of node_silent.";
    START_MASTER_DAEMON: Master, SAFE, DAEMON_UTIL_START, "No gnt- command works without it.";
    START_WITHOUT_VOTES: Master, DATA, "/usr/lib*/ganeti/daemon-util start ganeti-{daemon} --no-voting --yes-do-it",
        "No majority confirms this master, whose configuration is the newest that is known. Should a node that does \
        not answer have taken over, this makes a second master.";
    MASTER_FAILOVER: Master, DATA, "gnt-cluster master-failover",
        "No other gnt- command works without a master. A majority answers, and this candidate has the newest \
        configuration. Should {node} still run, there would be two masters.";
    MASTER_FAILOVER_WITHOUT_VOTES: Master, DATA, "gnt-cluster master-failover --no-voting --yes-do-it",
        "No other gnt- command works without a master, and too few nodes answer for a vote. If you can, bring them \
        back instead: should {node} still run, there would be two masters, and changes that this node has missed are lost.";
    DROP_MASTER_IP: Master, DOWNTIME, "gnt-cluster deactivate-master-ip --yes", "The false master must give up the master's address.";
    STOP_MASTER: Master, DATA, "/usr/lib*/ganeti/daemon-util stop-master",
        "Two masters can start one instance twice. What was changed through this one since the failover will be lost.";
    OVERWRITE_CONFIG: Readd, SAFE, "gnt-cluster redist-conf", "It tells {node} who the master is, and gives it the current configuration.";
    READD: Readd, SAFE, "gnt-node add --readd --no-ssh-key-check {node}",
        "It is marked offline, and answers again. Unless the work on it goes on, this takes it back, with the current \
        configuration and new SSH keys.";
    UNDRAIN: Queue, SAFE, "gnt-cluster queue undrain", "A drained queue refuses every job. Make sure that the work for which it was drained is over.";
    PAUSE_WATCHER: PauseWatcher, SAFE, "gnt-cluster watcher pause 4h",
        "The watcher starts a guest on its primary without checking whether it runs elsewhere.";
    CONTINUE_WATCHER: ContinueWatcher, SAFE, "gnt-cluster watcher continue",
        "Each guest is now where Ganeti expects it, so the watcher may work again, unless it was paused for other work.";
    RUN_WATCHER: Other, SAFE, "ganeti-watcher --debug --wait-children", "It runs the watcher, and shows what fails.";
    KEEP_WATCHER_PAUSED: Other, HARMLESS, "gnt-cluster watcher info",
        "Do not run the watcher yet: a guest may be on another node than Ganeti thinks.";
    MARK_OFFLINE: Nodes, DATA, "gnt-node modify --offline=yes --auto-promote {node}",
        "Jobs then no longer wait for {node}. Should it still run, Ganeti would start its guests a second time, and what \
        they write there would be lost.";

    WATCH_JOB: Look, HARMLESS, "gnt-job info {job}", "This job is at work on the instance. Let it end before you change anything.";
    ASK_QEMU: Look, HARMLESS, "echo info status | socat - unix:/run/ganeti/kvm-hypervisor/ctrl/{instance}.monitor",
        "A guest that says `postmigrate` or `inmigrate` is not the live one. If both say `running`, find out which one its users reach.";
    KILL: EndGuests, DATA, "kill -9 {id}", "";
    DESTROY: EndGuests, DATA, "xl destroy {id}", "";
    ADOPT: Roles, SAFE, CLEANUP_WORDS, "The guest runs off its primary, and not on it. This records that node as its primary, and closes its disks on the other.";
    ADOPT_APART: Roles, SAFE, CLEANUP_WORDS,
        "The guest runs off its primary. This records its node as the primary, and then fails, as the disks cannot connect. \
        Ask again after that.";
    CLEANUP: Roles, SAFE, CLEANUP_WORDS, "A migration broke off, and the guest is still on its primary. This closes its disks on the other node.";
    ABORT_MIGRATION: Roles, SAFE, CLEANUP_WORDS,
        "The guest never arrived on {node}, and still runs on its primary. This ends the empty one there, and closes its disks.";
    CLEANUP_AFTER_KILL: Roles, DATA, CLEANUP_WORDS,
        "Only once one of the two is ended: otherwise it kills the one off the primary, live or not. It records where the guest runs.";
    CLOSE_DISKS: Roles, SAFE, "gnt-instance deactivate-disks --force {instance}", "No node runs the guest, and its disks are still open on the secondary.";
    START: Guests, SAFE, "gnt-instance start {instance}", "No node that answers runs the guest. This brings up its disks and starts it.";
    RESUME_KVM: Guests, SAFE, "kill -CONT {id} && echo cont | socat - unix:/run/ganeti/kvm-hypervisor/ctrl/{instance}.monitor",
        "It lets the guest go on, which pauses again while its storage is full or fails.";
    RESUME_XEN: Guests, SAFE, "xl unpause {id}", RESUME_KVM.why;
    RESTART_PAUSED: Guests, DOWNTIME, "gnt-instance reboot --shutdown-timeout=0 {instance}",
        "Do not resume it: a migration broke off, and its disks may have changed since it was paused. This boots it afresh.";
    RESTART_IF_MIGRATED: Guests, DATA, RESTART_PAUSED.words,
        "A migration failed about when it was paused. If QEMU says `postmigrate`, its disks may have changed, and this boots \
        it afresh. Otherwise keep its memory, and resume it as the runbook of instance_paused says.";
    UNDRAIN_NODE: Nodes, SAFE, "gnt-node modify --drained=no {node}", "A drained node takes no guest. Make sure that it is fit to run one.";
    REBOOT: Other, DOWNTIME, "gnt-instance reboot {instance}", "Only a restart writes the runtime file. It can wait for a time that suits.";
    FAILOVER: Guests, DATA, FAILOVER_WORDS,
        "It starts the guest on its secondary, whose copy is UpToDate. What it wrote after {node} lost the link is lost.";
    FAILOVER_TO_OLD_DATA: Guests, DATA, FAILOVER_WORDS,
        "The secondary's device is StandAlone or missing, so its copy may be much older, and all that was written since \
        is lost. Its kernel's log says when it last had the link. Waiting for {node} loses nothing.";
    FAILOVER_SHARED: Guests, DATA, "gnt-instance failover --force --iallocator=hail {instance}",
        "It starts the guest on another node. Should it still run on {node}, the two would ruin their disks.";
    AWAIT_NODE: Other, HARMLESS, "gnt-instance info --static {instance}", "It has no other good copy of its disks, so it needs {node} back, or a backup.";

    SHOW_DRBD: Other, HARMLESS, "cat /proc/drbd", "The two ends are changing, disagree, or cannot be read. Ask again in a minute.";
    AWAIT_RESYNC: Copies, HARMLESS, "cat /proc/drbd", "A resync is under way, and needs nothing. This shows the time left.";
    READ_KERNEL_LOG: Look, HARMLESS, "dmesg --ctime", "It says when DRBD lost its peer or its disk, and so which side has the newer data.";
    SHOW_LINK: Look, HARMLESS, "drbdsetup show resource{minor}", "Both ends wait for each other, while others connect. Look for a firewall on this port.";
    PING_PEER: Look, HARMLESS, "ping -c 3 {address}",
        "Fix the replication network, or the firewall on the TCP ports from 11000. DRBD then connects and resyncs by itself. \
        No command of Ganeti's helps, so do not move any instance until then.";
    SHOW_VOLUME: Look, HARMLESS, "drbdsetup show resource{minor}",
        "After a split brain one side must be thrown away, and only you can say which. This names the secondary's volume: \
        to keep what was written there, copy it away with dd before the next step.";
    DEMOTE: Roles, DATA, "drbdsetup secondary {minor}", "";
    CLOSE_SECONDARY: Roles, SAFE, "", "No guest uses the disks here. DRBD refuses this if anything else does.";
    // It fails if the device has fallen to StandAlone by itself since the plan was made.
    DISCONNECT: Roles, SAFE, "(drbdsetup disconnect {local} {remote} || true)", "It restarts the link. The primary's copy is good.";
    INVALIDATE: Roles, DATA, "drbdsetup invalidate {minor}",
        "It throws away what was written on this node since the split, and keeps the primary's data. Keeping this side \
        instead would lose what the guest has written on {node}.";
    ACTIVATE: Disks, SAFE, "gnt-instance activate-disks {instance}", "It brings the devices up and connects them. A resync follows by itself.";
    RESUME_SYNC: Disks, SAFE, "drbdsetup resume-sync {minor}", "The resync was paused on this node.";
    RESUME_IO: Disks, SAFE, "drbdsetup resume-io {minor}", "I/O is suspended on this node, although both copies are good.";
    REPAIR_VG: Storage, DATA, "gnt-node repair-storage {node} lvm-vg {group}",
        "If the missing disk can be brought back, do that instead. This drops it from the volume group with all volumes \
        on it, so that new ones can be made. Plain disks among them are lost.";
    REPAIR_VG_ANYWAY: Storage, DATA, "gnt-node repair-storage --ignore-consistency {node} lvm-vg {group}",
        "Both nodes have lost a disk, so first make sure that no DRBD disk has lost both copies: for such a one, bring the \
        missing disk back instead. This drops it from the volume group with all volumes on it.";
    REPLACE: Copies, SAFE, "gnt-instance replace-disks --auto {instance}", "It makes new volumes in place of the failed ones, and fills them from the good copy.";
    REPLACE_ON_PRIMARY: Copies, SAFE, "gnt-instance replace-disks --on-primary --disks={disks} {instance}", REPLACE.why;
    REPLACE_ON_SECONDARY: Copies, SAFE, "gnt-instance replace-disks --on-secondary --disks={disks} {instance}", REPLACE.why;
    MOVE_SECONDARY: Copies, SAFE, NEW_SECONDARY_WORDS,
        "{node} lacks the space, so this moves the second copy to another node. The guest runs on, with one good copy meanwhile.";
    REPLACE_SECONDARY: Copies, SAFE, NEW_SECONDARY_WORDS, "{node} cannot take new volumes, so this makes the second copy on another node.";
    AWAIT_SECONDARY: Other, HARMLESS, "gnt-node list {node}", "No other node can take the second copies, so they need {node} back. Ask again once it has booted.";
    LEAVE_DEAD_NODE: Copies, DATA, NEW_SECONDARY_WORDS,
        "Unless {node} is back soon, this makes a second copy on another node. Ganeti then forgets the one on {node}.";
    SHOW_VOLUMES: Look, HARMLESS, "gnt-node volumes {node}",
        "It shows what takes the space. Remove what is not needed, or add a disk with `vgextend {group} DEVICE`.";
}

/// Without a second node in the configuration, Ganeti must be told where the guest was going.
pub const SHARED_CLEANUP_WORDS: &str = "gnt-instance migrate --force --target-node={node} --cleanup {instance}";

pub const MAY_BE_OUTVOTED: &str =
    "Too few nodes answer to confirm this master. Make sure that no other has taken over.";
pub const END_STRAY: &str = "This copy is not the one that Ganeti manages, which belongs on {node}. Ending it loses its memory, and what it \
    has written here stays out of the instance's disks: save that first if it is needed. If users reach this one, \
    end the other instead, and ask again.";
pub const END_PAUSED: &str = "It is paused, while the guest runs on {node}. Resuming it would ruin the disks.";
pub const END_LATECOMER: &str = "Both write to the same disks, which may be damaged already: check its file systems afterwards. This one was \
    started after the one on {node}. If users reach this one, end that one instead.";
