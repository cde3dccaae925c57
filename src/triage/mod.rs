//! All of a node's problems, seen beside the running jobs, the tags and each other.

mod causes;
mod cluster;
mod compare;
mod excuse;
mod list;
mod maintenance;
mod outline;
mod record;
mod state;
mod steps;

pub use cluster::{fold, silent_node};
pub use compare::{Testimony, differences};
pub use excuse::excuse;
pub use list::{Found, Triage, alone};
pub use outline::{Branch, MOST_SHOWN, outline, reservations};
pub use record::Record;
pub use state::State;
pub use steps::{Evidence, Names};
