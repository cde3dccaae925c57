//! What can be wrong with a volume group, and what should not be in it.

use super::*;

static DISKS_ON_IT: &[&Kind] = &[&DRBD_DISKLESS, &DRBD_MISSING, &INSTANCE_DISK_MISSING, &INSTANCE_DISK_FAILED];

kinds! {
    VG_MISSING = "vg_missing" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        labels: &[VolumeGroup],
        verify_code: "ENODELVM",
        explains: DISKS_ON_IT,
        meaning: "LVM does not list the cluster's volume group, or another that holds disks of this node.",
        impact: "No disk in it can be activated.",
        diagnosis: "`pvs` and `lsblk` show whether its disks are there, and `dmesg` what happened to them.",
        fix: "Bring the group's disks back, or run `gnt-node modify --vm-capable=no NODE` if the node is to hold \
            no instances.",
        look: Node, "pvs --all",
        why: "It shows which disks LVM sees.",
    }
    PV_MISSING = "pv_missing" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiPhysicalVolumeMissing",
        labels: &[VolumeGroup],
        verify_code: "ENODELVM",
        explains: DISKS_ON_IT,
        meaning: "LVM cannot find a disk of the volume group.",
        impact: "Plain disks on it are lost, and DRBD disks on it have one copy. LVM refuses most changes to the group.",
        diagnosis: "`pvs` names it `[unknown]`. `lvs -o +devices VG` shows the volumes on it, and `dmesg` what happened.",
        fix: "If the disk can be brought back, do that. Otherwise run `gnt-node repair-storage NODE lvm-vg VG`, \
            which runs `vgreduce --removemissing VG` and **can lose data**, and rebuild each DRBD instance with \
            `gnt-instance replace-disks --auto INSTANCE`.",
        look: Node, "lvs -o +devices {subject}",
        why: "It shows which volumes lay on the missing disk.",
    }
    VG_UNUSABLE = "vg_unusable" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        labels: &[VolumeGroup],
        verify_code: "ENODELVM",
        explains: DISKS_ON_IT,
        meaning: "A volume group that Ganeti needs is exported or read-only.",
        impact: "No volume can be made in it. If it is exported, none can be activated either.",
        diagnosis: "In the attributes that `vgs` shows, `x` is exported and `r` read-only.",
        fix: "`vgimport VG` takes an exported group back, once no other machine uses its disks.",
        look: Node, "vgs {subject}",
        why: "Among its attributes, x is exported and r read-only.",
    }
    PV_DUPLICATE = "pv_duplicate" {
        about: VolumeGroup, code: Failed, severity: Warning, wait: Minutes(15),
        alert: "GanetiVolumeNeedsRepair",
        verify_code: "ENODELVM",
        meaning: "LVM finds one physical volume on two devices: a clone, or a second path to the same disk.",
        impact: "LVM refuses to change or activate the group, so disks can be neither made nor started there.",
        diagnosis: "`pvs -a -o +pv_duplicate,pv_uuid` lists the devices.",
        fix: "Hide a second path with `global_filter` in `lvm.conf`. Give a clone a name and an identity of its \
            own with `vgimportclone DEVICE`.",
        look: Node, "pvs -a -o +pv_duplicate,pv_uuid",
        why: "It shows which devices have the same identity.",
    }
    VG_LOW = "vg_low" {
        about: VolumeGroup, code: Ok, severity: Warning, wait: Minutes(60),
        alert: "GanetiVolumeGroupLow",
        labels: &[VolumeGroup],
        threshold: Threshold::of_node(10, "% free", 100),
        meaning: "Ganeti's volume group has less than 10 % free. An export holds a snapshot there for a while.",
        impact: "Guests are not affected. Creating, growing, replacing or exporting disks on this node may fail.",
        diagnosis: "`gnt-node volumes NODE` shows what takes the space. `gnt-cluster verify` reports volumes that \
            belong to no instance.",
        fix: "Add a disk with `vgextend`, or move disks away: `gnt-instance replace-disks -n OTHER_NODE INSTANCE` \
            for a DRBD secondary, and `gnt-instance move -n OTHER_NODE INSTANCE` for a plain instance, which stops it \
            meanwhile.",
        look: Master, "gnt-node volumes {node}",
        why: "It shows what takes the space.",
    }
    VOLUME_ORPHAN = "volume_orphan" {
        about: VolumeGroup, code: Ok, severity: Warning, wait: Minutes(12 * 60),
        alert: "GanetiVolumeOrphan",
        verify_code: "ENODEORPHANLV",
        meaning: "A logical volume in Ganeti's group belongs to no instance of this node. An export or a new disk has \
            one for a while.",
        impact: "It takes space.",
        diagnosis: "Its tags name the instance that it was made for. A disk that is detached counts as one too.",
        fix: "`lvremove VG/VOLUME` **destroys its data**. To keep it, reserve it with `gnt-cluster modify \
            --reserved-lvs=VG/PATTERN,OTHERS`. That replaces the whole list, which `gnt-cluster info` shows.",
        look: Node, "lvs -o +lv_tags,lv_time {subject}",
        why: "It shows when the volume was made, and for which instance.",
    }
    VOLUME_TOO_SMALL = "volume_too_small" {
        about: Disk, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        caused_by: &[GrowDisk, ReplaceDisks, RecreateDisks, ChangeDisks],
        meaning: "A logical volume is smaller than the configuration says of its disk.",
        impact: "DRBD refuses the volume, so the instance will not start again on this node, or gets no second copy.",
        diagnosis: "`gnt-instance info --static INSTANCE` has the recorded size, and `lvs` the real one.",
        fix: "`lvextend -L SIZE VG/VOLUME`, with the size from the message. If the disk never was that large, \
            `gnt-cluster repair-disk-sizes INSTANCE` records the primary's size instead.",
        look: Master, "gnt-instance info --static {instance}",
        why: "It shows the recorded size of each volume.",
    }
    DRBD_ORPHAN = "drbd_orphan" {
        about: Disk, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEDRBD",
        caused_by: &[Create, Remove, ReplaceDisks, RecreateDisks, ChangeDisks],
        meaning: "A DRBD minor is in use that the configuration has given to no disk.",
        impact: "The next disk that gets this minor cannot be made.",
        diagnosis: "`drbdsetup show resourceMINOR` names its volumes, whose tags name their instance.",
        fix: "If nothing uses it, `drbdsetup down resourceMINOR`. That keeps its volumes.",
        look: Node, "drbdsetup show resource{minor}",
        why: "It names the device's volumes.",
    }
    VG_UNFIT = "vg_unfit" {
        about: VolumeGroup, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODELVM",
        meaning: "Ganeti's volume group is smaller than 20 GiB, or has a physical volume with `:` in its name. With \
            exclusive storage, its physical volumes differ in size, or one holds several volumes. Or the group that \
            DRBD's parameter `metavg` names is missing.",
        impact: "Making a disk there may fail, or disks share a spindle that should not.",
        diagnosis: "`pvs -o +lv_name` shows the disks, and what lies on each.",
        fix: "Use `vgextend`, `pvmove` and `vgreduce`. `gnt-cluster modify -D drbd:metavg=VG` names another group for \
            DRBD's metadata.",
        look: Node, "pvs -o +lv_name",
        why: "It shows the disks, and what lies on each.",
    }
}
