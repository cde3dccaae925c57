//! What the operator has said about single collectors.

use std::{collections::BTreeMap, time::Duration};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub defaults_disabled: bool,
    pub choices: BTreeMap<String, Choice>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Choice {
    pub enabled: Option<bool>,
    pub interval: Option<Duration>,
    pub limit: Option<Duration>,
}

impl Settings {
    pub fn choice(&self, collector: &str) -> Choice {
        self.choices.get(collector).copied().unwrap_or_default()
    }

    pub fn is_enabled(&self, collector: &str) -> bool {
        self.choice(collector).enabled.unwrap_or(!self.defaults_disabled)
    }

    /// Switches this collector on, and all others off.
    pub fn only(&mut self, collector: &str) {
        self.defaults_disabled = true;
        self.choices.values_mut().for_each(|choice| choice.enabled = None);
        self.choices.entry(collector.to_owned()).or_default().enabled = Some(true);
    }

    /// The choice for a source that reads for several collectors: the strictest of theirs.
    pub fn shared_choice(&self, collectors: &[String]) -> Choice {
        let choices = || collectors.iter().map(|name| self.choice(name));
        Choice {
            enabled: None,
            interval: choices().filter_map(|choice| choice.interval).min(),
            limit: choices().filter_map(|choice| choice.limit).min(),
        }
    }
}
