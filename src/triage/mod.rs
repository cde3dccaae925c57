//! Triage: relates all of a node's problems to the running jobs, the tags and each other.

mod causes;
mod excuse;
mod list;
mod log;
mod maintenance;
mod names;
mod steps;
mod verdict;

pub use excuse::excuse;
pub use list::{Found, Triage};
pub use log::Log;
pub use maintenance::{ceiling, listed_tags, mute_tags, node_tags};
pub use names::Names;
pub use steps::Evidence;
pub use verdict::Verdict;
