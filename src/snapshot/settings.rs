//! The operator's settings for the collectors.

use std::{collections::BTreeMap, time::Duration};

use crate::problem::Thresholds;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub defaults_disabled: bool,
    pub choices: BTreeMap<String, Choice>,
    pub thresholds: Thresholds,
    /// Also run, unlisted, the collectors whose samples the enabled ones use.
    pub runs_used: bool,
    /// Add the `process_*` metrics.
    pub shows_process: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Choice {
    pub enabled: Option<bool>,
    pub interval: Option<Duration>,
    pub timeout: Option<Duration>,
}

/// The operator's overrides of one task's schedule.
#[derive(Clone, Debug, Default)]
pub struct ScheduleOverrides {
    pub enabled: Option<bool>,
    pub interval: Option<Duration>,
    pub timeout: Option<Duration>,
    /// The collectors whose intervals in Ganeti's configuration apply to this task, unless a flag sets one.
    pub configured_by: Vec<String>,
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
        (self.defaults_disabled, self.runs_used) = (true, true);
        self.choices.values_mut().for_each(|choice| choice.enabled = choice.enabled.filter(|&is_on| !is_on));
        self.choices.entry(collector.to_owned()).or_default().enabled = Some(true);
    }

    /// A source that several collectors follow takes the shortest of their intervals and timeouts.
    pub fn overrides(&self, name: &str, configured_by: Vec<String>) -> ScheduleOverrides {
        let choices = || configured_by.iter().map(|name| self.choice(name));
        ScheduleOverrides {
            enabled: self.choice(name).enabled,
            interval: choices().filter_map(|choice| choice.interval).min(),
            timeout: choices().filter_map(|choice| choice.timeout).min(),
            configured_by,
        }
    }
}
