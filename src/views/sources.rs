//! What the views need besides the collectors' samples.

use std::sync::Arc;

use crate::{
    ganeti::Topology,
    sources::{boot::Boot, queue::Queue},
};

pub struct Sources {
    pub topology: Arc<Topology>,
    pub queue: Option<Arc<Queue>>,
    pub boot: Option<Arc<Boot>>,
    /// In seconds since the epoch.
    pub now: f64,
}
