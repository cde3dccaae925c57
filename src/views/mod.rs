//! The outputs that are built from samples and verdicts: reports, metrics, and the replies of the API.

mod alerts;
mod entry;
mod facts;
mod filtered;
mod inventory;
mod load;
mod overview;
mod process_metrics;
mod sources;
mod status_metrics;
pub mod summary;
mod view;

pub use alerts::TABLES as ALERT_TABLES;
pub use entry::Entry;
pub use inventory::inventory;
pub use load::load;
pub use overview::{filtered_overview, overview, peers, verdicts};
pub use process_metrics::{PROCESS, Process};
pub use sources::Sources;
pub use status_metrics::TABLES as STATUS_TABLES;
pub use view::{Body, Common, View, gzip};
