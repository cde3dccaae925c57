//! The letters of `lv_attr`, as lvs(8) has them.

use super::parse::Volume;

impl Volume {
    pub fn attribute(&self, position: usize) -> Option<char> {
        self.lv_attr.chars().nth(position - 1)
    }

    pub fn is_thin_pool(&self) -> bool {
        self.attribute(1) == Some('t')
    }

    /// A copy-on-write snapshot, which has a fixed size and becomes invalid when that is used up.
    pub fn is_snapshot(&self) -> bool {
        matches!(self.attribute(1), Some('s' | 'S'))
    }

    pub fn is_invalid_snapshot(&self) -> bool {
        self.is_snapshot() && matches!(self.attribute(5), Some('I' | 'S'))
    }

    /// Whether the volume's device is suspended or has no table. Every change to a volume causes that for a moment.
    pub fn is_unready(&self) -> bool {
        matches!(self.attribute(5), Some('s' | 'S' | 'M' | 'C' | 'd' | 'i'))
    }

    pub fn is_active(&self) -> bool {
        self.lv_kernel_major >= 0
    }

    pub fn misses_a_pv(&self) -> bool {
        self.attribute(9) == Some('p')
    }

    /// Why a thin pool cannot take more writes.
    pub fn pool_trouble(&self) -> Option<&'static str> {
        let is_full = |percent: Option<f64>| percent.is_some_and(|percent| percent >= 100.0);
        match self.attribute(9) {
            _ if !self.is_thin_pool() => None,
            Some('F') => Some("has failed"),
            Some('M') => Some("has read-only metadata"),
            health if health == Some('D') || is_full(self.data_percent) => Some("is full"),
            _ if is_full(self.metadata_percent) => Some("has no room for metadata"),
            _ => None,
        }
    }
}
