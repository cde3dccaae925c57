//! Which plugin has which metrics.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Mutex, PoisonError},
};

use crate::host::{Error, Result};

/// The owner of each metric name, without its suffix.
pub struct Claims {
    built_in: BTreeSet<String>,
    plugins: Mutex<BTreeMap<String, Claim>>,
}

pub struct Claim {
    pub stems: BTreeSet<String>,
    /// As in node_exporter, text files may each add series to one metric.
    pub is_shared: bool,
    pub series: BTreeSet<u64>,
}

impl Claims {
    pub fn beside(built_in: BTreeSet<String>) -> Self {
        Self { built_in, plugins: Mutex::default() }
    }

    /// Claims the metric names for `plugin`. On a conflict, the plugin that came first keeps them.
    pub fn take(&self, plugin: &str, claim: Claim) -> Result<()> {
        let mut plugins = self.plugins.lock().unwrap_or_else(PoisonError::into_inner);
        let rivals = plugins.iter().filter(|(name, other)| *name != plugin && !(claim.is_shared && other.is_shared));
        let owners = [("ganeti-exporter", &self.built_in)]
            .into_iter()
            .chain(rivals.map(|(name, other)| (&**name, &other.stems)));
        if let Some((owner, stem)) =
            { owners }.find_map(|(owner, stems)| Some((owner, stems.intersection(&claim.stems).next()?)))
        {
            return Err(Error::new(format!("the metric {stem} is taken by {owner}")));
        }
        plugins.insert(plugin.to_owned(), claim);
        Ok(())
    }

    /// Another plugin that has this series too.
    pub fn rival(&self, plugin: &str, series: u64) -> Option<String> {
        let plugins = self.plugins.lock().unwrap_or_else(PoisonError::into_inner);
        plugins
            .iter()
            .find(|(name, other)| *name != plugin && other.series.contains(&series))
            .map(|(name, _)| name.clone())
    }

    pub fn keep(&self, is_present: impl Fn(&str) -> bool) {
        self.plugins.lock().unwrap_or_else(PoisonError::into_inner).retain(|name, _| is_present(name));
    }
}
