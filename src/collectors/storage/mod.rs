//! Block devices, DRBD, LVM, and the directories and pools that hold disks.

mod ceph_health;
pub mod directory;
pub mod diskstats;
pub mod drbd;
pub mod layout;
pub mod lv;
pub mod mounts;
pub mod plain;
pub mod rbd;
pub mod space;
pub mod store;
