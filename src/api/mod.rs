//! The wire types of `/1/status`, `/1/problems` and `/1/history`. The daemon writes them, and the commands read them.

mod answer;
pub mod drbd;
pub mod facts;
pub mod history;
pub mod inventory;
pub mod load;
pub mod outline;
mod overview;
mod record;
pub mod shared;
mod state;

pub use answer::{Answer, Answers, Failure, Reason};
pub use overview::{Healthy, Overview, Peer, Tally};
pub use record::{Cause, ExcusingJob, Mute, Quiet, Record, Subject};
pub use shared::Fact;
pub use state::State;
