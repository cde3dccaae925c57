//! The recent readings of a counter, for averages over a sliding window.

use std::{collections::VecDeque, time::Duration};

pub const LENGTH: Duration = Duration::from_secs(600);
/// Older readings are thinned to this spacing, which bounds memory however often the window is fed.
const SPACING: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub struct Window<T>(VecDeque<(Duration, T)>);

impl<T> Default for Window<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Window<T> {
    /// `now` is from a monotonic clock. The last two readings stay even if they span more than
    /// the window, so that a long interval still gives an average.
    pub fn push(&mut self, now: Duration, reading: T) {
        let mut newest = self.0.iter().rev().map(|(time, _)| *time);
        if newest.next().zip(newest.next()).is_some_and(|(last, before)| last.saturating_sub(before) < SPACING) {
            self.0.pop_back();
        }
        self.0.push_back((now, reading));
        while self.0.len() > 2 && self.span() > LENGTH {
            self.0.pop_front();
        }
    }

    pub fn span(&self) -> Duration {
        self.0.front().zip(self.0.back()).map_or(Duration::ZERO, |(oldest, newest)| newest.0.saturating_sub(oldest.0))
    }

    pub fn oldest(&self) -> Option<&T> {
        self.0.front().map(|(_, reading)| reading)
    }

    pub fn newest(&self) -> Option<&T> {
        self.0.back().map(|(_, reading)| reading)
    }
}
