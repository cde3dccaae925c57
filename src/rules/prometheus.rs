//! What the hand-written rules take from the catalogue and the settings.

use std::{borrow::Borrow, cell::RefCell, collections::BTreeMap, time::Duration};

use askama::Template;
use serde_json::json;

use super::{
    alerts::{self, any_of},
    settings::Settings,
};
use crate::{
    api::shared::LARGEST_SKEW_SECONDS,
    host::{Error, Result},
    problem::{Kind, Operation, Routing, Severity, Topic, Wait, kinds, kinds::CATALOGUE},
};

const NODE: &str = "on (ganeti_cluster, ganeti_node)";
const PROBLEM: &str = "on (job, instance, ganeti_kind, ganeti_subject)";
const MATTER: &str = "on (ganeti_cluster, ganeti_matter, ganeti_aspect)";
/// The labels that identify a problem, whichever node reports it.
const ID: &str = "ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet";
const ONLINE: &str = "* on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info";
const MASTER: &str = "* on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) cluster:ganeti_master:info";
const TROUBLED: &str = "(ganeti:problem:found or instance_name:ganeti_stranded:info)";
/// For a moment after a target's labels change, both its old and its new series are there.
const DETAIL: &str = "topk by (job, instance, ganeti_kind, ganeti_subject) (1, ganeti_problem_detail_info)";

const MINUTE: Duration = Duration::from_secs(60);

#[derive(Template)]
#[template(path = "prometheus.yml", config = "src/rules/askama.toml")]
struct Rules<'a> {
    settings: &'a Settings,
    minute: Duration,
    /// How long a node must be down to count as dead. Long enough for the watcher to restart an exporter.
    silence: Duration,
    /// The wait that replaces `watchers_turn` while the watcher is paused. Long enough for a migration to end.
    paused_turn: Duration,
    recent: Duration,
    slow_interval: Duration,
    skew: f64,
    /// Kind names that the template uses and the catalogue lacks.
    unknown_kinds: RefCell<Vec<String>>,
}

pub fn render(settings: &Settings) -> Result<String> {
    let rules = Rules {
        settings,
        minute: MINUTE,
        silence: settings.watchers_turn * 3 / 4,
        paused_turn: (3 * MINUTE).min(settings.watchers_turn),
        recent: (4 * settings.interval).min(2 * MINUTE),
        slow_interval: (2 * settings.interval).min(2 * MINUTE),
        skew: LARGEST_SKEW_SECONDS,
        unknown_kinds: RefCell::default(),
    };
    let text = rules.render().map_err(|error| Error::new(format!("cannot make the rules: {error}")))?;
    match &rules.unknown_kinds.take()[..] {
        [] => Ok(text),
        names => Err(Error::new(format!("the rules name what is no kind: {}", names.join(", ")))),
    }
}

fn kinds_where(is_wanted: impl Fn(&Kind) -> bool) -> String {
    any_of(CATALOGUE.iter().copied().filter(|kind| is_wanted(kind)))
}

impl Rules<'_> {
    fn kind(&self, name: &str) -> Option<&'static Kind> {
        RefCell::borrow_mut(&self.unknown_kinds).extend(kinds::named(name).is_none().then(|| name.to_owned()));
        kinds::named(name)
    }

    fn kinds(&self, names: &str) -> String {
        any_of(names.split_whitespace().filter_map(|name| self.kind(name)))
    }

    fn critical(&self) -> String {
        kinds_where(|kind| self.settings.severity(kind) == Severity::Critical && self.settings.has(kind))
    }

    /// The kinds that are declared `info`, and so have that severity even when neither excused nor explained.
    fn notices(&self) -> String {
        kinds_where(|kind| kind.severity == Severity::Info)
    }

    fn cluster_wide(&self) -> String {
        kinds_where(|kind| kind.about == Topic::Cluster || kind.routing.contains(&Routing::ClusterWide))
    }

    fn lost_copies(&self) -> String {
        kinds_where(|kind| kind.routing.contains(&Routing::LostCopy))
    }

    fn of_a_dead_peer(&self) -> String {
        kinds_where(|kind| kind.routing.contains(&Routing::OfDeadPeer))
    }

    fn of_disks(&self) -> String {
        kinds_where(|kind| kind.about == Topic::Disk && kind.severity == Severity::Critical)
    }

    /// The kinds that the peer node reports for a fault of a kind in `peer_causes`.
    fn peer_symptoms(&self) -> String {
        kinds_where(|kind| CATALOGUE.iter().any(|cause| cause.peer_sees.contains(&kind)))
    }

    fn peer_causes(&self) -> String {
        kinds_where(|kind| !kind.peer_sees.is_empty() && self.settings.has(kind))
    }

    fn of_storage(&self) -> String {
        kinds_where(|kind| alerts::STORAGE.contains(&kind.about))
    }

    fn owners(&self) -> String {
        kinds_where(|kind| kind.routing.contains(&Routing::ToOwner))
    }

    fn watchers(&self) -> String {
        kinds_where(|kind| {
            kind.wait == Wait::AfterWatcherRun
                && self.settings.has(kind)
                && !self.settings.waits.contains_key(kind.name)
        })
    }

    /// The kinds that the watcher can fix, except those of instances: `instance_restarting` covers restarted guests.
    fn fixed_by_watcher(&self) -> String {
        kinds_where(|kind| kind.wait == Wait::AfterWatcherRun && kind.about != Topic::Instance)
    }

    fn waits(&self) -> BTreeMap<Duration, String> {
        let mut all = BTreeMap::<_, Vec<&Kind>>::new();
        for kind in CATALOGUE.iter().filter(|kind| self.settings.has(kind)) {
            all.entry(self.settings.wait(kind)).or_default().push(kind);
        }
        all.into_iter().map(|(wait, kinds)| (wait, any_of(kinds))).collect()
    }

    /// The kinds, by the operations that cause them.
    fn excuses(&self) -> BTreeMap<String, String> {
        let mut all = BTreeMap::<_, Vec<&Kind>>::new();
        for kind in CATALOGUE.iter().filter(|kind| !kind.caused_by.is_empty()) {
            let names: Vec<&str> = kind.caused_by.iter().map(|operation| operation.name()).collect();
            all.entry(if kind.caused_by == Operation::ALL { ".+".to_owned() } else { names.join("|") })
                .or_default()
                .push(kind);
        }
        all.into_iter().map(|(operations, kinds)| (operations, any_of(kinds))).collect()
    }

    fn span(&self, time: impl Borrow<Duration>) -> String {
        match time.borrow().as_secs() {
            seconds if seconds % 60 == 0 => format!("{}m", seconds / 60),
            seconds => format!("{seconds}s"),
        }
    }

    /// The number of rule evaluations in `time`.
    fn rounds(&self, time: impl Borrow<Duration>) -> u64 {
        time.borrow().as_secs().div_ceil(self.settings.interval.as_secs())
    }

    fn lasts(&self, kinds: impl AsRef<str>, wait: impl Borrow<Duration>) -> String {
        let (kinds, wait) = (kinds.as_ref(), *wait.borrow());
        let window = self.span(wait + self.settings.hold.max(wait / 4));
        format!("count_over_time(ganeti:problem:loud{{ganeti_kind=~\"{kinds}\"}}[{window}]) > {}", self.rounds(wait))
    }

    fn threshold(&self, kind: &str) -> u32 {
        self.kind(kind).map_or(0, |kind| self.settings.thresholds.of(kind))
    }

    fn job(&self) -> String {
        json!(self.settings.job).to_string()
    }

    fn mark(&self, name: &str) -> String {
        format!("node:ganeti_mark:until_timestamp_seconds{{ganeti_mark=\"{name}\"}}")
    }

    /// Copies each label to one that starts with `ganeti_`. Where the target has a label of that name, Prometheus has
    /// put `exported_` before the metric's.
    fn own(&self, metric: &str, labels: &str) -> String {
        let pairs: Vec<_> = labels.split(' ').map(|label| label.split_once('=').unwrap_or((label, label))).collect();
        let copies = pairs.iter().map(|(new, old)| {
            format!(",\n{:12}\"ganeti_{new}\", \"$1\", \"{old}\", \"(.+)\"), \"ganeti_{new}\", \"$1\", \"exported_{old}\", \"(.+)\")", "")
        });
        format!("{}{metric}{}", "label_replace(".repeat(2 * pairs.len()), copies.collect::<String>())
    }

    /// The labels that make a rule's result a problem. The alert fills in `{subject}` and its like.
    fn found(&self, name: &str, message: &str) -> String {
        let remedy = json!(self.kind(name).map(Kind::alert_remedy).map(|it| it.place.annotate(it.words, "{node}")));
        format!("labels: {{ganeti_kind: {name}, ganeti_message: {}, ganeti_remedy: {remedy}}}", json!(message))
    }

    fn alerts(&self) -> String {
        alerts::all(self.settings)
    }
}
