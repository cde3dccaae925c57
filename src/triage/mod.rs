//! Triage: relates all of a node's problems to the running jobs, the tags and each other.

mod causes;
mod cluster;
mod compare;
mod excuse;
mod list;
mod log;
mod maintenance;
mod names;
mod outline;
mod steps;
mod verdict;

pub use cluster::{fold, silent_node};
pub use compare::{NodeFacts, differences};
pub use excuse::excuse;
pub use list::{Found, Triage};
pub use log::Log;
pub use maintenance::{listed_tags, mute_tags};
pub use names::Names;
pub use outline::{Branch, MOST_SHOWN, outline, suppressed_summary};
pub use steps::Evidence;
pub use verdict::Verdict;
