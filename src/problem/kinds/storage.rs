//! What can be wrong with a directory or a Ceph pool for disks.

use super::*;

static DISKS_ON_IT: &[&Kind] = &[&INSTANCE_DISK_FAILED, &INSTANCE_DISK_MISSING, &INSTANCE_IO_STUCK, &INSTANCE_PAUSED];

kinds! {
    STORAGE_UNMOUNTED = "storage_unmounted" {
        about: Storage, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiStorageFailed",
        labels: &[Location, Template],
        verify_code: "ENODESHAREDFILESTORAGEPATHUNUSABLE ENODEGLUSTERSTORAGEPATHUNUSABLE",
        explains: DISKS_ON_IT,
        meaning: "The file system that should hold a directory for disks is not mounted, or its mount is stale, \
            disconnected, or refused by its NFS server.",
        impact: "Guests with disks there cannot start. New disks would land on the file system beneath.",
        diagnosis: "`findmnt -T LOCATION` shows what is there, `/etc/fstab` what should be, and `dmesg` why it is not.",
        fix: "Mount it, after `umount -l` of a broken mount. Ganeti mounts Gluster itself, in `gnt-instance \
            activate-disks INSTANCE`. Then run `gnt-instance reboot --type=full INSTANCE` for each guest that does not recover.",
        look: Node, "findmnt -T {subject}",
        why: "It shows what is mounted there, and how.",
    }
    STORAGE_READ_ONLY = "storage_read_only" {
        about: Storage, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiStorageFailed",
        labels: &[Location, Template],
        verify_code: "ENODEFILESTORAGEPATHUNUSABLE",
        explains: DISKS_ON_IT,
        meaning: "The file system of a directory for disks is read-only, usually after an error.",
        impact: "Guests with disks there cannot write.",
        diagnosis: "`findmnt -T LOCATION` gives the device, and `dmesg` the error.",
        fix: "Stop those guests, repair the file system, mount it again, and start them.",
        look: Node, "findmnt -T {subject}",
        why: "It shows what is mounted there, and how.",
    }
    STORAGE_FULL = "storage_full" {
        about: Storage, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiStorageFailed",
        labels: &[Location, Template],
        explains: DISKS_ON_IT,
        meaning: "A directory or Ceph pool for disks is full, or the pool is at its quota.",
        impact: "Guests with disks there cannot write.",
        diagnosis: "`du -sh LOCATION/*`, or `ceph df detail` and `rbd du -p POOL`.",
        fix: "Make room as for `storage_low`. Then run `gnt-instance reboot --type=full INSTANCE` for each guest \
            that does not recover.",
        look: Node, "ganeti-exporter collect {collector} --verbose",
        why: "It shows the size and the free space.",
    }
    STORAGE_POOL_MISSING = "storage_pool_missing" {
        about: Storage, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiStorageFailed",
        labels: &[Location, Template],
        explains: DISKS_ON_IT,
        meaning: "Ceph has no pool of the name that Ganeti uses.",
        impact: "No disk of the template `rbd` can be opened or made.",
        diagnosis: "`ceph osd pool ls` lists the pools, and `gnt-group info` the one that Ganeti wants.",
        fix: "Create the pool, or correct the name with `gnt-cluster modify -D rbd:pool=NAME`.",
        look: Node, "ceph osd pool ls",
        why: "It lists the pools that exist.",
    }
    STORAGE_UNAVAILABLE = "storage_unavailable" {
        about: Storage, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiStorageFailed",
        labels: &[Location, Template],
        explains: DISKS_ON_IT,
        meaning: "Ceph is paused, or some placement groups of the pool are not active or have lost objects.",
        impact: "A guest hangs as soon as it touches data there. Each disk is spread over all groups.",
        diagnosis: "`ceph health detail` names the groups, and `ceph osd tree down` the OSDs that they wait for.",
        fix: "Bring those OSDs back. `ceph osd unpause` ends a pause. The guests go on by themselves.",
        look: Node, "ceph health detail",
        why: "It names the placement groups, and what they wait for.",
    }
    STORAGE_LOW = "storage_low" {
        about: Storage, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiStorageLow",
        labels: &[Location, Template],
        threshold: Threshold::of_node(10, "% free", 100),
        meaning: "A directory or Ceph pool for disks has less than 10 % free.",
        impact: "These disks take space as guests write, so running guests can fill it. Then their writes fail.",
        diagnosis: "`du -sh LOCATION/*`, or `rbd du -p POOL`.",
        fix: "Grow the file system or the pool, or remove what is not needed. \
            `gnt-instance move -n OTHER_NODE INSTANCE` takes a file instance elsewhere, and stops it meanwhile.",
        look: Node, "ganeti-exporter collect {collector} --verbose",
        why: "It shows the size and the free space.",
    }
}
