//! The `--collector.*` flags, which follow from the table of collectors.

use std::time::Duration;

use clap::{Arg, ArgAction, ArgMatches};

use crate::{
    collectors::{self, Options},
    snapshot::{Choice, Settings},
};

const DISABLE_DEFAULTS: &str = "collector.disable-defaults";
const SHORTEST: Duration = Duration::from_millis(10);
const LONGEST: Duration = Duration::from_secs(7 * 24 * 3600);

pub const HELP: &str = "\
Every collector is on where it applies. Each also takes:
      --no-collector.NAME                  Switch it off
      --collector.NAME.interval DURATION   Time between runs, or the age at which a request reads it again
      --collector.NAME.timeout DURATION    Time limit of a run";

/// Each collector's name and summary.
pub fn collectors() -> Vec<(String, &'static str)> {
    let table = collectors::table(&Options::default());
    table.into_iter().filter_map(|job| Some((job.spec.name.into_owned(), job.about?.summary))).collect()
}

pub fn arguments() -> Vec<Arg> {
    let flag = |name: String| Arg::new(&name).long(name).global(true).help_heading("Collectors");
    let switch = |name: String| flag(name).action(ArgAction::SetTrue);
    let period = |name: String| flag(name).value_name("DURATION").value_parser(duration).hide(true);
    let mut arguments = vec![switch(DISABLE_DEFAULTS.to_owned()).help("Run only the collectors that are named")];
    for (name, summary) in collectors() {
        arguments.extend([
            switch(format!("collector.{name}")).help(summary),
            switch(format!("no-collector.{name}")).overrides_with(format!("collector.{name}")).hide(true),
            period(format!("collector.{name}.interval")),
            period(format!("collector.{name}.timeout")),
        ]);
    }
    arguments
}

fn duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text).ok().filter(|duration| (SHORTEST..=LONGEST).contains(duration));
    duration.ok_or_else(|| "expected a duration from 10ms to 7d, such as 30s or 5m".to_owned())
}

pub fn settings(matches: &ArgMatches) -> Settings {
    let choice = |name: &str| Choice {
        enabled: match (
            matches.get_flag(&format!("collector.{name}")),
            matches.get_flag(&format!("no-collector.{name}")),
        ) {
            (false, false) => None,
            (_, is_off) => Some(!is_off),
        },
        interval: matches.get_one(&format!("collector.{name}.interval")).copied(),
        timeout: matches.get_one(&format!("collector.{name}.timeout")).copied(),
    };
    Settings {
        defaults_disabled: matches.get_flag(DISABLE_DEFAULTS),
        choices: collectors().into_iter().map(|(name, _)| (name.clone(), choice(&name))).collect(),
        ..Settings::default()
    }
}
