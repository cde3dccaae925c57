//! The problems that count towards an alert, with the alert's labels and words.

use std::collections::BTreeMap;

use super::{Identity, flag};
use crate::{
    api::Quiet,
    ganeti::{Role, Topology},
    host::excerpt,
    metrics::{Series, Table, gauge, info, units::plain},
    problem::{Kind, Label, Routing, Severity, Subject, Wait, kinds},
    triage::{Verdict, ceiling},
    views::sources::Sources,
    words::some_of,
};

/// For so long after a boot, what the watcher mends does not count. A node that keeps rebooting pages as that.
const BOOTING_SECONDS: f64 = 240.0;

/// A problem as an alert sees it.
struct Row<'a> {
    kind: &'static Kind,
    subject: &'a str,
    instance: &'a str,
    /// The problem that it is, or that it stands for.
    of: &'a Verdict,
    /// The kind of the problem whose alert speaks for this one.
    cause: &'a str,
}

impl<'a> Row<'a> {
    fn new(of: &'a Verdict) -> Self {
        Self {
            kind: of.declared,
            subject: &of.subject.name,
            instance: of.subject.instance.as_deref().unwrap_or_default(),
            of,
            cause: of.explained_by.as_ref().map_or("", |cause| &cause.kind),
        }
    }

    /// One `copy_lost` for each guest that this problem costs a copy of a disk.
    fn lost_copies(of: &'a Verdict) -> Vec<Self> {
        let copy = |instance| Self { kind: &kinds::COPY_LOST, subject: instance, instance, ..Self::new(of) };
        if of.costs_only_copies {
            return of.affects.iter().map(|instance| copy(instance)).collect();
        }
        let is_lost_copy = |kind: &Kind| kind.routing.contains(&Routing::LostCopy);
        let cause = kinds::named(Self::new(of).cause);
        let counts = is_lost_copy(of.declared) && !cause.is_some_and(is_lost_copy);
        of.subject.instance.iter().filter(|_| counts).map(|instance| copy(instance)).collect()
    }

    fn is_own(&self) -> bool {
        self.kind == self.of.declared
    }

    fn label(&self, label: Label) -> &'a str {
        let collector = self.of.collector.as_deref().unwrap_or_default();
        let value = match label {
            _ if !self.kind.labels.contains(&label) => None,
            Label::Collector | Label::Template => Some(collector),
            Label::Hypervisor => collector.strip_prefix("hypervisor-"),
            Label::Item | Label::JobStatus => self.of.part.as_deref(),
            Label::Minor => self.subject.strip_prefix("drbd"),
            Label::Peer => self.of.subject.peer.as_deref(),
            Label::Volume => self.subject.split_once('/').map(|(_, volume)| volume),
            Label::VolumeGroup => self.subject.split('/').next(),
            Label::Certificate | Label::Daemon | Label::Group | Label::Location | Label::Node | Label::Service => {
                Some(self.subject)
            }
        };
        value.unwrap_or_default()
    }

    /// The node whose death would account for it.
    fn peer(&self) -> &'a str {
        let is_wanted = self.of.declared.routing.contains(&Routing::OfDeadPeer);
        self.of.peer().filter(|_| is_wanted).unwrap_or_default()
    }

    fn counts(&self, sources: &Sources) -> bool {
        let uptime = sources.boot.as_ref().and_then(|boot| boot.uptime);
        let is_booting = self.kind.wait == Wait::AfterWatcherRun && uptime.is_some_and(|it| it < BOOTING_SECONDS);
        let peer = sources.topology.known_config().and_then(|config| config.node_named(self.peer()));
        self.of.quiet != Some(Quiet::Excused)
            && self.of.ceiling != Some(Severity::Info)
            && (self.is_own() || self.ceiling(sources) != Some(Severity::Info))
            && !is_booting
            && !peer.is_some_and(|(_, peer)| peer.offline)
    }

    /// By the tags over its instance.
    fn ceiling(&self, sources: &Sources) -> Option<Severity> {
        ceiling(self.kind.name, &Subject::Instance(self.instance.to_owned()), &sources.topology, sources.now)
    }

    fn may_page(&self, topology: &Topology) -> bool {
        // The reserve is there to be used up by a node that is out of service.
        let is_in_use = || {
            let mut nodes = topology.known_config().into_iter().flat_map(|config| config.nodes.iter());
            nodes.any(|(_, node)| node.offline || node.drained)
        };
        let leaves_it_to_copies = self.is_own() && self.of.costs_only_copies;
        !(self.of.ceiling.is_some() || leaves_it_to_copies || self.kind == &kinds::N1_BROKEN && is_in_use())
    }
}

pub fn fill(problems: &[&Verdict], sources: &Sources, identity: &Identity<'_>, series: &mut Series) {
    let mut rows: Vec<Row<'_>> = problems.iter().copied().map(Row::new).collect();
    for Row { kind, subject, instance, of, .. } in &rows {
        let Identity { cluster_id, cluster, node, .. } = identity;
        let topic = if kind.about.is_storage() { "storage" } else { "" };
        series.add(
            &START,
            [cluster_id, cluster, node, kind.name, subject, of.severity.name(), topic, instance],
            &of.since,
        );
    }
    // A lost disk pages by the copies on it, so it must not silence them.
    let has_own_rows =
        |cause: &str| problems.iter().copied().any(|other| other.costs_only_copies && other.kind == cause);
    rows.extend(
        problems
            .iter()
            .copied()
            .flat_map(Row::lost_copies)
            .filter(|row| row.cause.is_empty() || !has_own_rows(row.cause)),
    );
    // Of rows with the same labels the first is kept.
    rows.sort_by_key(|row| row.of.counts_since);
    rows.iter().filter(|row| row.counts(sources)).for_each(|row| fill_age(row, sources, identity, series));
    fill_details(&rows, identity, series);
}

fn fill_age(row: &Row<'_>, sources: &Sources, identity: &Identity<'_>, series: &mut Series) {
    let owner = owner(&sources.topology, row.instance).filter(|_| row.kind.routing.contains(&Routing::ToOwner));
    let owner = owner.as_deref().unwrap_or_default();
    let labels = [
        &*identity.cluster_id,
        identity.cluster,
        identity.node,
        row.kind.name,
        row.subject,
        if row.is_own() { "" } else { &row.of.kind },
        row.cause,
        row.peer(),
        owner,
        flag(!matches!(identity.role, Some(Role::Master | Role::Candidate))),
        flag(!row.may_page(&sources.topology)),
        owner,
        row.instance,
        row.of.subject.disk.as_deref().filter(|_| row.is_own()).unwrap_or_default(),
        row.label(Label::Certificate),
        row.label(Label::Collector),
        row.label(Label::Daemon),
        row.label(Label::Group),
        row.label(Label::Hypervisor),
        row.label(Label::Item),
        row.label(Label::Location),
        row.label(Label::Volume),
        row.label(Label::Minor),
        row.label(Label::Peer),
        row.label(Label::Service),
        row.label(Label::JobStatus),
        row.label(Label::Template),
        row.label(Label::VolumeGroup),
    ];
    // The rules take 0 for a problem that is over.
    series.add(&AGE, labels, &(sources.now - row.of.counts_since as f64).floor().max(1.0));
}

pub(super) fn owner(topology: &Topology, instance: &str) -> Option<String> {
    match topology.local_instance(instance) {
        Some(instance) => instance.ownership().owner,
        None => topology.instance_named(instance)?.ownership().owner,
    }
}

/// One row for each kind and subject. Disks of one instance may share a row.
fn fill_details(rows: &[Row<'_>], identity: &Identity<'_>, series: &mut Series) {
    let mut by_problem = BTreeMap::<[&str; 2], Vec<&Row<'_>>>::new();
    rows.iter().for_each(|row| by_problem.entry([row.kind.name, row.subject]).or_default().push(row));
    for ([kind, subject], rows) in by_problem {
        let Some(row @ Row { of: first, .. }) = rows.iter().rev().max_by_key(|row| row.of.severity) else { continue };
        let lines: Vec<&str> = rows.iter().flat_map(|row| row.of.first_message.lines()).collect();
        let (message, guests) = match row.is_own() {
            true => (lines.join("; "), some_of(&first.affects)),
            false => (format!("{subject} has lost a copy: {}", lines.join("; ")), String::new()),
        };
        let command = match row.is_own() {
            true => first.alert_command.clone(),
            false => {
                let remedy = row.kind.alert_remedy();
                remedy.place.annotate(&remedy.fill(|_| Some(subject.to_owned())).unwrap_or_default(), identity.node)
            }
        };
        let quiet = match first.ceiling {
            Some(Severity::Info) => "muted",
            Some(_) => "nopage",
            None => "",
        };
        let labels = [
            &*identity.cluster_id,
            identity.node,
            kind,
            subject,
            first.collector.as_deref().unwrap_or_default(),
            first.peer().unwrap_or_default(),
            first.part.as_deref().unwrap_or_default(),
            first.explained_by.as_ref().map_or("", |cause| &cause.subject),
            quiet,
            &excerpt(&message),
            &guests,
            &command,
        ];
        series.add(&DETAIL, labels, &());
    }
}

pub static AGE: Table<f64, 28> = Table {
    labels: [
        "ganeti_cluster_id",
        "ganeti_cluster",
        "ganeti_node",
        "ganeti_kind",
        "ganeti_subject",
        "ganeti_symptom",
        "ganeti_cause",
        "ganeti_peer",
        "ganeti_owner",
        "ganeti_no_queue",
        "nopage",
        "owner",
        "instance_name",
        "disk",
        "certificate",
        "collector",
        "daemon",
        "group",
        "hypervisor",
        "item",
        "location",
        "lv",
        "minor",
        "peer_node_name",
        "service",
        "status",
        "template",
        "vg",
    ],
    metrics: &[gauge(
        "ganeti_alert_age_seconds",
        "For how long a problem has counted towards an alert, whose labels it has. One that is excused or muted does not.",
        |age| plain(*age),
    )],
};

pub static START: Table<Option<u64>, 8> = Table {
    labels: [
        "ganeti_cluster_id",
        "ganeti_cluster",
        "ganeti_node",
        "ganeti_kind",
        "ganeti_subject",
        "ganeti_severity",
        "ganeti_topic",
        "instance_name",
    ],
    metrics: &[gauge("ganeti_problem_start_timestamp_seconds", "When the exporter first saw the problem.", |since| {
        plain(*since)
    })],
};

pub static DETAIL: Table<(), 12> = Table {
    labels: [
        "ganeti_cluster_id",
        "ganeti_node",
        "ganeti_kind",
        "ganeti_subject",
        "ganeti_collector",
        "ganeti_peer",
        "ganeti_part",
        "ganeti_cause",
        "ganeti_quiet",
        "ganeti_message",
        "ganeti_guests",
        "ganeti_remedy",
    ],
    metrics: &[info("ganeti_problem_detail_info", "The words of a problem's alert. The message is its first one.")],
};
