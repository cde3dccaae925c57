//! Instances and their guests.

mod blocks;
mod counters;
mod disks;
mod guest;
mod history;
mod item;
mod judge;
mod kvm;
mod metrics;
mod nics;
pub mod owners;
mod pause;
mod report;
mod stalls;
mod survey;
mod wait;
mod xen;
mod xen_cpu_load;

pub use disks::StoreInputs;
pub use guest::State;
pub use item::Item;
pub use kvm::Kvm;
pub use survey::Instances;
pub use xen::Xen;
pub use xen_cpu_load::XenCpuLoad;
