//! The wire types of `/1/status` and `/1/problems`. The daemon writes them, and the commands read them.

mod fact;
pub mod load;
mod overview;
mod record;
mod state;

pub use fact::Fact;
pub use overview::{Healthy, Overview, Peer, Tally};
pub use record::{ExcusingJob, Mute, Quiet, Record, Subject};
pub use state::State;
