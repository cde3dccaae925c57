//! What can be wrong with a logical volume.

use super::*;

static GUESTS_ON_IT: &[&Kind] = &[&INSTANCE_IO_STUCK, &INSTANCE_PAUSED, &DRBD_DISKLESS];
const WHICH_PART: &str = "`lvs -o lv_name,lv_attr,data_percent,metadata_percent VG` shows which part it is.";
const WHICH_DISK: &str = "`lvs -a -o +lv_health_status,devices VG` shows its parts, and `dmesg` what happened.";

kinds! {
    THIN_POOL_BLOCKED = "thin_pool_blocked" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        labels: &[VolumeGroup],
        explains: GUESTS_ON_IT,
        meaning: "A thin pool is full, failed or read-only.",
        impact: "Writes to its volumes hang or fail.",
        diagnosis: WHICH_PART,
        fix: "Extend it as for `thin_pool_nearly_full`. One that has failed must be inactive for its repair, and a \
            stopped guest's volumes stay active. So stop its guests, run `lvchange -an VG/VOLUME` for each of its \
            volumes and `lvchange -an VG/POOL`, and then `lvconvert --repair VG/POOL`.",
        look: Node, "lvs -o lv_name,lv_attr,lv_size,data_percent,metadata_percent {subject}",
        why: "It shows whether the data or the metadata is short.",
    }
    SNAPSHOT_INVALID = "snapshot_invalid" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        labels: &[VolumeGroup],
        meaning: "A snapshot has overflowed.",
        impact: "It spoils the backup that reads it. Its origin is sound.",
        diagnosis: "`lvs -o +origin VG` shows whose it is.",
        fix: "`lvremove VG/SNAPSHOT`, and repeat the backup.",
        look: Node, "lvs -o +origin {subject}",
        why: "It shows whose snapshot it is.",
    }
    THIN_POOL_NEARLY_FULL = "thin_pool_nearly_full" {
        about: VolumeGroup, code: Ok, severity: Warning, wait: Minutes(5),
        alert: "GanetiThinPoolNearlyFull",
        labels: &[VolumeGroup, Volume],
        threshold: Threshold::of_node(85, "% used", 100),
        meaning: "The data or the metadata of a thin pool is over 85 % full.",
        impact: "When either is full, writes to its volumes hang or fail.",
        diagnosis: WHICH_PART,
        fix: "`lvextend -L +SIZE VG/POOL` for data, and `lvextend --poolmetadatasize +SIZE VG/POOL` for metadata.",
        look: Node, "lvs -o lv_name,lv_attr,lv_size,data_percent,metadata_percent {subject}",
        why: "It shows whether the data or the metadata is short.",
    }
    VOLUME_SUSPENDED = "volume_suspended" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        labels: &[VolumeGroup],
        explains: GUESTS_ON_IT,
        meaning: "A logical volume has been suspended, or without a table, for 20 s. Usually an LVM command died \
            halfway.",
        impact: "All I/O on it waits. Beneath DRBD, on either node, the guest hangs at its next write.",
        diagnosis: "`dmsetup info -c` shows `s` among its attributes, and `ps ax` whether an LVM command still runs.",
        fix: "Once none does, `dmsetup resume /dev/VG/VOLUME`, or `lvchange --refresh VG/VOLUME` for one without \
            a table.",
        look: Node, "dmsetup info -c /dev/{subject}",
        why: "Among its attributes, s is suspended.",
    }
    VOLUME_FAILED = "volume_failed" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        labels: &[VolumeGroup],
        explains: GUESTS_ON_IT,
        meaning: "A thin or cached volume has failed, a cache cannot be written to, or a disk's volume is read-only.",
        impact: "Its guest gets I/O errors.",
        diagnosis: WHICH_DISK,
        fix: "`lvchange --permission rw VG/VOLUME` makes a volume writable. For a pool or a cache, stop its \
            guests, run `lvchange -an VG/VOLUME` for each of its volumes and for itself, and then `lvconvert --repair \
            VG/POOL`.",
        look: Node, "lvs -a -o +lv_health_status,devices {subject}",
        why: "It shows the volume's health and its devices.",
    }
    VOLUME_DEGRADED = "volume_degraded" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        labels: &[VolumeGroup],
        meaning: "A leg of a RAID volume has had a write error, and is not in use.",
        impact: "The volume has lost its redundancy.",
        diagnosis: WHICH_DISK,
        fix: "If the disk is sound again, `lvchange --refresh VG/VOLUME`. Otherwise \
            `lvconvert --replace DISK VG/VOLUME`.",
        look: Node, "lvs -a -o +lv_health_status,devices {subject}",
        why: "It shows the volume's health and its devices.",
    }
    VOLUME_NEEDS_REPAIR = "volume_needs_repair" {
        about: VolumeGroup, code: Failed, severity: Warning, wait: Minutes(15),
        alert: "GanetiVolumeNeedsRepair",
        meaning: "The metadata of a pool or cache needs a check, the legs of a RAID volume differ, or a snapshot \
            could not be merged.",
        impact: "It works for now. Such a pool cannot grow, and such a RAID volume may read back other data.",
        diagnosis: WHICH_DISK,
        fix: "For a pool, stop its guests, run `lvchange -an VG/VOLUME` for each of its volumes and for itself, \
            and then `lvconvert --repair VG/POOL`. For RAID, `lvchange --syncaction repair VG/VOLUME`. For a merge, \
            mend the disk and activate the origin again.",
        look: Node, "lvs -a -o +lv_health_status,devices {subject}",
        why: "It shows the volume's health and its devices.",
    }
    VOLUME_REBUILDING = "volume_rebuilding" {
        about: VolumeGroup, code: Repairing, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiCollectorRepairing",
        labels: &[Collector],
        meaning: "A RAID or mirrored volume is being synchronised or reshaped, or has images left over from that.",
        impact: "It is slower, and may lack its redundancy meanwhile.",
        diagnosis: "`lvs -o +raid_sync_action,sync_percent VG` shows the progress.",
        fix: "Wait. After a reshape, the same `lvconvert --stripes COUNT VG/VOLUME` once more removes the freed \
            images.",
        look: Node, "lvs -a -o +lv_health_status,devices {subject}",
        why: "It shows the volume's health and its devices.",
    }
}
