//! Before and after work on a node: whether it may be stopped, and whether it is back.

mod back;
mod guests;
mod steps;
mod stop;
mod targets;

pub use back::{Return, is_back};
pub use guests::Fate;
pub use stop::{Answer, Planner, Verdict};

/// Why something cannot be done, or may not be possible.
#[derive(Clone, Debug)]
struct Obstacle {
    why: String,
    is_certain: bool,
}

fn no<T>(why: impl Into<String>) -> Result<T, Obstacle> {
    Err(Obstacle { why: why.into(), is_certain: true })
}

fn unknown<T>(why: impl Into<String>) -> Result<T, Obstacle> {
    Err(Obstacle { why: why.into(), is_certain: false })
}
