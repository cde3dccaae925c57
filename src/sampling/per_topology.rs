//! Caches a value that depends only on the topology, so that a scrape need not iterate over all instances.

use std::sync::{Arc, Weak};

use crate::ganeti::Topology;

pub struct PerTopologyCache<T>(Option<(Weak<Topology>, T)>);

impl<T> Default for PerTopologyCache<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Clone> PerTopologyCache<T> {
    /// Returns the cached value, and recomputes it only if the topology has changed.
    pub fn of(&mut self, topology: &Arc<Topology>, compute: impl FnOnce() -> T) -> T {
        self.0.take_if(|(source, _)| source.as_ptr() != Arc::as_ptr(topology));
        self.0.get_or_insert_with(|| (Arc::downgrade(topology), compute())).1.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::Error;

    #[test]
    fn it_is_reckoned_once_for_each_topology() {
        let [old, new] = [(); 2].map(|()| Arc::new(Topology::unknown(&Error::new("unread"))));
        let mut kept = PerTopologyCache::default();
        assert_eq!([kept.of(&old, || 1), kept.of(&old, || 2), kept.of(&new, || 3), kept.of(&new, || 4)], [1, 1, 3, 3]);
    }
}
