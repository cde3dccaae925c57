//! The part of an alerting rule that follows its expression.

use std::{fmt, time::Duration};

use super::settings::Settings;
use crate::problem::{Kind, Severity};

/// How long the rules hold a problem after it has gone.
const HELD: Duration = Duration::from_mins(2);
/// Prometheus restores a `for` of this length after a restart: `--rules.alert.for-grace-period`.
const RESTORED: Duration = Duration::from_mins(10);
const LONGEST_FOR_OF_A_PAGE: Duration = Duration::from_mins(5);
/// Longer than `HELD`, so that a problem which is seen once does not page. Shorter than the 4 minutes for which
/// Alertmanager keeps an alert, so that a restart of Prometheus does not repeat a page.
const FOR_AFTER_AGE: Duration = Duration::from_mins(3);

pub type Pairs = Vec<(String, String)>;

/// How an alert waits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timing {
    /// The seconds that its expression asks the problem to have lasted.
    pub age: Option<u64>,
    pub pending: Duration,
}

impl Timing {
    pub fn plain(wait: Duration) -> Self {
        Self { age: None, pending: wait }
    }

    /// For an expression that goes on for `HELD` after the problem. Beside a long wait that does not matter.
    pub fn held(wait: Duration) -> Self {
        Self::plain(if wait < RESTORED { wait + HELD } else { wait })
    }

    /// For a problem that a node reports with its age.
    pub fn of_reported(kind: &Kind, settings: &Settings) -> Self {
        match Self::held(settings.wait(kind)) {
            Self { pending, .. }
                if settings.severity(kind) == Severity::Critical && pending > LONGEST_FOR_OF_A_PAGE =>
            {
                Self { age: Some(pending.saturating_sub(FOR_AFTER_AGE).as_secs()), pending: FOR_AFTER_AGE }
            }
            timing => timing,
        }
    }
}

pub struct Alert {
    pub pending: Duration,
    hold: Duration,
    labels: Pairs,
    annotations: Pairs,
}

impl Alert {
    pub fn new(settings: &Settings, severity: Severity, timing: Timing, annotations: Pairs) -> Self {
        let mut labels = vec![("severity".to_owned(), severity.name().to_owned())];
        labels.extend(settings.labels.iter().map(|(name, value)| (name.clone(), literal(value))));
        Self { pending: timing.pending, hold: settings.hold, labels, annotations }
    }

    /// Replaces a label of that name.
    pub fn label(mut self, name: &str, value: &str) -> Self {
        self.labels.retain(|(own, _)| own != name);
        self.labels.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Ganeti's name is used where the target has no such label.
    pub fn with_default(self, name: &str) -> Self {
        self.label(name, &format!("{{{{ or $labels.{name} $labels.ganeti_{name} }}}}"))
    }

    /// For an alert that inhibits those of held problems. If it ended before them, they would be sent after all.
    pub fn outlasting_effects(self) -> Self {
        Self { hold: if self.hold.is_zero() { self.hold } else { self.hold + HELD }, ..self }
    }

    pub fn without_hold(self) -> Self {
        Self { hold: Duration::ZERO, ..self }
    }
}

/// It begins where a key of the rule would.
impl fmt::Display for Alert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "for: {}", span(self.pending))?;
        if !self.hold.is_zero() {
            write!(f, "\n        keep_firing_for: {}", span(self.hold))?;
        }
        write!(f, "\n        labels: {{{}}}", self.labels.iter().map(pair).collect::<Vec<_>>().join(", "))?;
        write!(
            f,
            "
        annotations:{}",
            block(&self.annotations)
        )
    }
}

fn block(pairs: &Pairs) -> String {
    pairs.iter().map(pair).fold(String::new(), |text, line| text + "\n          " + &line)
}

/// Writes the annotations that many alerts have in common once, under a YAML anchor.
pub fn with_anchor(rules: &str, name: &str, annotations: &Pairs) -> String {
    let common = block(annotations);
    match rules.split_once(&common) {
        Some((before, after)) => [before, " &", name, &common, &after.replace(&common, &format!(" *{name}"))].concat(),
        None => rules.to_owned(),
    }
}

fn pair((name, value): &(String, String)) -> String {
    let is_ours = (name == "severity" || name == "ganeti_kind") && !value.contains('{');
    if is_ours { format!("{name}: {value}") } else { format!("{name}: '{}'", value.replace('\'', "''")) }
}

/// Escapes a setting's text for use in an alert's template.
pub fn literal(text: &str) -> String {
    text.replace("{{", "{{ \"{{\" }}")
}

pub fn span(time: Duration) -> String {
    match time.as_secs() {
        seconds if seconds % 3600 == 0 && seconds > 0 => format!("{}h", seconds / 3600),
        seconds if seconds % 60 == 0 => format!("{}m", seconds / 60),
        seconds => format!("{seconds}s"),
    }
}

/// A regular expression that matches these kinds.
pub fn any_of<'a>(kinds: impl IntoIterator<Item = &'a Kind>) -> String {
    kinds.into_iter().map(|kind| kind.name).collect::<Vec<_>>().join("|")
}
