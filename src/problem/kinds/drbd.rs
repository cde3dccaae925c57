//! What can be wrong with a DRBD device.

use super::*;

const COPYING: &[Operation] = &[
    Operation::Create,
    Operation::ReplaceDisks,
    Operation::RecreateDisks,
    Operation::GrowDisk,
    Operation::ChangeDisks,
];
const LOOK_AT_THE_LINK: &str =
    "Look for disk errors on both nodes, and for loss or a wrong MTU on the replication network.";

kinds! {
    DRBD_STANDALONE = "drbd_standalone" {
        about: Disk, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdStandAlone",
        labels: &[Minor],
        routing: &[LostCopy, OfDeadPeer],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: Operation::ALL,
        peer_sees: &[&DRBD_WAITING],
        meaning: "The device does not replicate, and does not try to. On a Primary, only a migration, a failover, \
            replace-disks and a change of disks excuse it.",
        impact: "Writes reach one node only. A failover would start the guest on old data.",
        diagnosis: "`Split-Brain detected` in the kernel's log of either node means that both sides were written to. \
            Check that the guest runs on Ganeti's primary, and only there.",
        fix: "`gnt-instance activate-disks INSTANCE` reconnects it. Ganeti must be able to reach both nodes, or it \
            fails and records the disks as inactive. After a split brain it falls apart again, and **one side must be \
            thrown away**. If the primary has the right data, go to the secondary. Unless it is StandAlone, run \
            `drbdsetup disconnect ipv4:LOCAL:PORT ipv4:PEER:PORT` there, with the addresses from `drbdsetup show \
            resourceMINOR`. Then run `drbdsetup invalidate MINOR`, with its own minor, and activate the disks again.",
        look: Node, "ganeti-exporter advise {instance}",
        why: "It compares both sides, and tells a split brain from a link that only needs connecting.",
        remedies: &[&remedies::ACTIVATE_DISKS],
    }
    DRBD_CLOSING = "drbd_closing" {
        about: Disk, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdStandAlone",
        labels: &[Minor],
        routing: &[LostCopy, OfDeadPeer],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: Operation::ALL,
        peer_sees: &[&DRBD_WAITING],
        meaning: "The device's connection is being closed. That takes a moment, unless DRBD is stuck.",
        impact: "Writes reach one node only.",
        diagnosis: "The kernel's log says which side closed it. If it lasts, look for I/O that hangs on the disk below.",
        fix: "Mend what it waits for. No command of Ganeti's has an effect until the device is StandAlone. Then go \
            on as for `drbd_standalone`.",
        look: Node, "dmesg --ctime",
        why: "The kernel's log says which side closed the link.",
    }
    DRBD_DISKLESS = "drbd_diskless" {
        about: Disk, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdDiskless",
        labels: &[Minor],
        routing: &[LostCopy],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: Operation::ALL,
        explains: &[&DRBD_SECONDARY_STALE],
        peer_sees: &[&DRBD_PEER_DISKLESS],
        meaning: "DRBD has dropped the local disk, usually after an I/O error. On a device that is connected or \
            Primary, only replace-disks excuses it.",
        impact: "The guest runs on from the peer's disk, which is the only copy.",
        diagnosis: "`dmesg` has the error, and `pvs` shows whether a physical volume is gone.",
        fix: "If the disk is sound, `gnt-instance activate-disks INSTANCE` attaches it again. Ganeti must be able \
            to reach both nodes, or it fails and records the disks as inactive. While the two sides are connected and \
            the peer's disk is UpToDate, `gnt-instance replace-disks --auto INSTANCE` makes new volumes on the faulty \
            side. If a physical volume is gone, follow `pv_missing` first.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the state of each disk on both nodes.",
        remedies: &[&remedies::REPLACE_OWN_DISKS],
    }
    DRBD_PEER_DISKLESS = "drbd_peer_diskless" {
        about: Disk, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdFailed",
        labels: &[Minor],
        routing: &[LostCopy],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: &[ReplaceDisks],
        meaning: "The other node has dropped its disk.",
        impact: "This node has the only copy.",
        diagnosis: "The other node reports `drbd_diskless`, with the cause if it knows one.",
        fix: "`gnt-instance replace-disks --auto INSTANCE` makes new volumes on the faulty side. If the other node \
            has lost a physical volume, follow `pv_missing` there first.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the state of each disk on both nodes.",
        remedies: &[&remedies::REPLACE_PEERS_DISKS],
    }
    DRBD_NO_GOOD_COPY = "drbd_no_good_copy" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiDrbdNoGoodCopy",
        labels: &[Minor],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: Operation::ALL,
        explains: &[&INSTANCE_IO_STUCK, &INSTANCE_PAUSED],
        meaning: "The device can reach no UpToDate disk. Nothing excuses it while either side is Primary.",
        impact: "A guest on it gets I/O errors or hangs. **Data may be lost.**",
        diagnosis: "Find the side that was UpToDate last, from `ds:` in `/proc/drbd` and the kernel's log on both \
            nodes. Often it was the source of a resync, and died.",
        fix: "Do not replace or invalidate any disk. Bring that node or its disk back, then run \
            `gnt-instance activate-disks INSTANCE`. If it is gone for good, what is left is inconsistent: copy its \
            logical volume away before you try anything, and restore a backup.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the state of each disk on both nodes.",
    }
    DRBD_SECONDARY_STALE = "drbd_secondary_stale" {
        about: Disk, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdFailed",
        labels: &[Minor],
        routing: &[LostCopy],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: Operation::ALL,
        peer_sees: &[&DRBD_WAITING],
        meaning: "A Secondary has no UpToDate disk, and is cut off from its peer, which may well have one.",
        impact: "The instance cannot be failed over to this node. If the peer is dead, **no good copy may be left**.",
        diagnosis: "`ds:` in the peer's `/proc/drbd` says whether its disk is UpToDate.",
        fix: "If it is, `gnt-instance activate-disks INSTANCE` connects them, and the resync follows. Otherwise as \
            for `drbd_no_good_copy`.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the state of each disk on both nodes.",
    }
    DRBD_FROZEN = "drbd_frozen" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiDrbdIoFrozen",
        labels: &[Minor],
        explains: &[&INSTANCE_IO_STUCK],
        meaning: "DRBD holds back all I/O on the device. The watcher does not mend this.",
        impact: "On the primary, the guest hangs as soon as it touches the disk.",
        diagnosis: "The flags after the protocol letter in `/proc/drbd` start with `s`. Either somebody ran \
            `drbdsetup suspend-io`, or DRBD has been set to freeze when it has no data or loses its peer. The \
            kernel's log shows what came before.",
        fix: "If both disks are UpToDate, run `drbdsetup resume-io MINOR`. Otherwise bring back the disk or the \
            peer, then run `gnt-instance activate-disks INSTANCE`.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the state of each disk on both nodes.",
    }
    DRBD_MISSING = "drbd_missing" {
        about: Disk, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdFailed",
        labels: &[Minor],
        verify_code: "ENODEDRBD",
        caused_by: Operation::ALL,
        peer_sees: &[&DRBD_WAITING],
        meaning: "The device is missing, although the instance should run or its disks are active.",
        impact: "The disk has one good copy at most.",
        diagnosis: "Has the node rebooted? `gnt-cluster verify-disks` names missing logical volumes.",
        fix: "`gnt-instance activate-disks INSTANCE`. Ganeti must be able to reach both nodes, or it fails and \
            records the disks as inactive. If the guest may run on the secondary, follow `instance_misplaced` first. \
            If a volume is gone, `gnt-instance replace-disks --auto INSTANCE`. Ganeti refuses that while the two sides \
            are not connected. If it is the secondary's volume, `gnt-instance replace-disks -n OTHER_NODE INSTANCE` \
            then makes a new secondary from the primary's copy.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the state of each disk on both nodes.",
        remedies: &[&remedies::ACTIVATE_DISKS],
    }
    DRBD_TWO_PRIMARIES = "drbd_two_primaries" {
        about: Disk, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdFailed",
        labels: &[Minor],
        caused_by: &[Migrate, Failover],
        meaning: "The device is Primary on both nodes, and no migration is under way. One has broken off. A node that \
            cannot see the jobs waits for 4 hours.",
        impact: "Both nodes can write to the disk. A break of the link now ends in a split brain.",
        diagnosis: "`gnt-job list --error` shows the migration. `ganeti-exporter advise INSTANCE` shows whether the \
            guest is on one node or on both, and whether it is paused.",
        fix: "As for `instance_misplaced`. **Clean up only once the guest is on one node.**",
        look: Node, "ganeti-exporter advise {instance}",
        why: "Find each node on which the guest runs before you start, stop or clean up anything.",
    }
    DRBD_RESYNC_STALLED = "drbd_resync_stalled" {
        about: Disk, code: Failed, severity: Critical, wait: Minutes(10),
        alert: "GanetiDrbdResyncStalled",
        labels: &[Minor],
        meaning: "DRBD has marked a resync as stalled.",
        impact: "The target stays inconsistent, so the source has the only good copy.",
        diagnosis: LOOK_AT_THE_LINK,
        fix: "Mend the cause, then restart the link: `drbdsetup disconnect ipv4:LOCAL:PORT ipv4:PEER:PORT`, with \
            the addresses from `drbdsetup show resourceMINOR`, and `gnt-instance activate-disks INSTANCE`.",
        look: Node, "drbdsetup show resource{minor}",
        why: "It shows the addresses of the link.",
    }
    DRBD_VERIFY_STALLED = "drbd_verify_stalled" {
        about: Disk, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiDrbdVerifyStalled",
        labels: &[Minor],
        meaning: "DRBD has marked an online verify as stalled.",
        impact: "Both copies are good, but the rest of the disk is not being compared.",
        diagnosis: LOOK_AT_THE_LINK,
        fix: "Restart the link as for `drbd_resync_stalled`, which ends the verify. That also overwrites the \
            blocks that it has found to differ, so read `drbd_out_of_sync` first if there are any. For another verify, \
            give both nodes the algorithm again with `drbdsetup net-options ipv4:LOCAL:PORT ipv4:PEER:PORT \
            --verify-alg=crc32c`, and run `drbdsetup verify MINOR`.",
        look: Node, "drbdsetup show resource{minor}",
        why: "It shows the addresses of the link.",
    }
    DRBD_RESYNC_PAUSED = "drbd_resync_paused" {
        about: Disk, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        caused_by: COPYING,
        meaning: "A resync is paused. Ganeti pauses one while it wipes a new disk.",
        impact: "There is one good copy until it goes on and ends.",
        diagnosis: "In the flags of `/proc/drbd`, `u` means that it was paused on this node, `p` on the peer, and `a` \
            that it waits for another device's resync.",
        fix: "Run `drbdsetup resume-sync MINOR` on the node whose flags have `u`, with that node's own minor. With \
            `a` it goes on by itself.",
        look: Node, "cat /proc/drbd",
        why: "Among the flags, u is a pause by this node and p one by the peer.",
        remedies: &[&remedies::RESUME_SYNC],
    }
    DRBD_COPY_OLD = "drbd_copy_old" {
        about: Disk, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: COPYING,
        meaning: "The device is connected, one disk is not UpToDate, and no resync is under way.",
        impact: "There is one good copy.",
        diagnosis: "The kernel's log of both nodes says how the last resync ended.",
        fix: "Restart the link as for `drbd_resync_stalled`, which starts a resync.",
        look: Node, "drbdsetup show resource{minor}",
        why: "It shows the addresses of the link.",
    }
    DRBD_WAITING = "drbd_waiting" {
        about: Disk, code: Repairing, severity: Warning, wait: Minutes(15),
        alert: "GanetiDrbdWaitingForPeer",
        labels: &[Minor, Peer],
        routing: &[OfDeadPeer],
        verify_code: "EINSTANCEFAULTYDISK",
        caused_by: Operation::ALL,
        meaning: "The device has no peer, and is trying to reach it.",
        impact: "Writes reach one node only.",
        diagnosis: "If all devices between two nodes are waiting, see whether the other lives, and test the \
            replication network: `gnt-node list -o name,sip` has the addresses. If only one is, look for a firewall \
            on its port.",
        fix: "Mend the network, and DRBD reconnects by itself. If the peer's device is StandAlone or missing, \
            follow what that node reports. **Do not activate the disks while the peer is dead**: that fails, and \
            Ganeti then records them as inactive, so the watcher passes over them and a failover skips its check. If \
            the peer is dead, follow `node_silent`. Once it is marked offline, `gnt-instance replace-disks -I hail \
            INSTANCE` replaces a secondary.",
        look: Master, "gnt-node list -o name,role,sip,mfree {peer}",
        why: "A ? in its row means that Ganeti cannot reach the other node.",
    }
    DRBD_RESYNCING = "drbd_resyncing" {
        about: Disk, code: Repairing, severity: Warning, wait: Minutes(6 * 60),
        alert: "GanetiDrbdResyncSlow",
        labels: &[Minor],
        caused_by: Operation::ALL,
        meaning: "A copy is being brought up to date, or lags behind a congested link.",
        impact: "There is one good copy until it ends.",
        diagnosis: "`/proc/drbd` has the speed and the time left. A speed near `want:` is held back by the settings, \
            and a lower one by the disks or the network.",
        fix: "Wait. To speed it up, run `drbdsetup disk-options MINOR --c-plan-ahead=0 --resync-rate=100M` on both \
            nodes. For devices that are activated later, `gnt-cluster modify -D \
            drbd:dynamic-resync=true,c-max-rate=KIB_PER_SECOND`.",
        look: Node, "cat /proc/drbd",
        why: "It shows the speed and the time left.",
    }
    DRBD_OUT_OF_SYNC = "drbd_out_of_sync" {
        about: Disk, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiDrbdOutOfSync",
        labels: &[Minor],
        meaning: "The device is connected and UpToDate, yet blocks are marked as different. An online verify has found \
            them, and does not mend them.",
        impact: "After a failover the guest would read other data there.",
        diagnosis: "The kernel's log has the sectors. A guest that changes a buffer while it is being written, as \
            swapping does, causes harmless differences. Otherwise suspect a disk, memory or the network, and decide \
            which side is right.",
        fix: "Each reconnection copies the marked blocks from the primary. So if the primary is right, restart the \
            link as for `drbd_resync_stalled`. If the secondary is right, **do not migrate, fail over or restart the \
            instance**: each of these reconnects, and overwrites the right blocks. First copy the secondary's data \
            volume away, with `dd if=/dev/VG/VOLUME of=FILE bs=1M iflag=direct` on that node, and take what the guest \
            needs from that copy.",
        look: Node, "dmesg --ctime",
        why: "The kernel's log has the sectors. Decide which side is right before anything touches the link.",
    }
}
