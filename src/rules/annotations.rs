//! The words and links of an alert, as Prometheus's templates.

use std::time::Duration;

use super::{
    alert::{Pairs, any_of, literal, span},
    settings::Settings,
};
use crate::problem::{Kind, Topic, kinds, kinds::CATALOGUE};

/// A problem's words are not labels of its alert, which would begin anew with each change. So they are looked up. That
/// takes a query for each annotation of each active alert in each round, so it has one selector and no pattern.
const WORDS: &str = "printf `last_over_time(ganeti_problem_detail_info{instance=%q, ganeti_kind=%q, ganeti_subject=%q}[6m])` \
    $labels.instance $labels.ganeti_kind $labels.ganeti_subject | query";

/// What each node says now, or else has last said.
const WORDS_OF_A_GUEST: &str = "printf `ganeti_problem_detail_info{job=%q, ganeti_cluster_id=%q, ganeti_kind=%q, \
    ganeti_subject=%q}` $labels.job $labels.ganeti_cluster_id $labels.ganeti_kind $labels.ganeti_subject | \
    printf `%[1]s or on () last_over_time(%[1]s[6m])` | query";

const KIND: &str = "{{ $labels.ganeti_kind }}";
const WHAT: &str = "{{ $labels.ganeti_kind }} of {{ $labels.ganeti_subject }}";
const AGE: &str = "{{ humanizeDuration $value }}";

/// The address of a node of the cluster that answers, else of such a node of any cluster.
const LIVING_NODE: &str = "{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) \
    (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}\
    {{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}";

/// The guests of a dead node.
const STRANDED: &str = "{{ range $i, $guest := printf `group by (instance_name) (instance_name:ganeti_stranded:seconds\
    {ganeti_cluster_id=%q, ganeti_node=%q})` $labels.ganeti_cluster_id $labels.ganeti_node | query | \
    sortByLabel `instance_name` }}{{ if lt $i 20 }}{{ if $i }}, {{ end }}{{ label `instance_name` $guest }}\
    {{ else if eq $i 20 }} and more{{ end }}{{ end }}";

const SILENCE: &str = "{{ range printf `time() - max(last_over_time(instance:ganeti_seen:seconds{job=%q, instance=%q}\
    [1d])) > 120` $labels.job $labels.instance | query }}{{ value . | humanizeDuration }}{{ end }}";

/// For a problem that a node reports. Tickets can be many, and look up less.
pub fn reported(settings: &Settings, is_page: bool) -> Pairs {
    let first = |value: &str, otherwise: &str| {
        format!("{{{{ with {WORDS} }}}}{{{{ {value} }}}}{{{{ else }}}}{otherwise}{{{{ end }}}}")
    };
    let message = first("first . | label `ganeti_message`", WHAT);
    let instance = "{{ $labels.instance_name }}";
    let (what, guests) = match is_page {
        true => (&*message, first("or (first . | label `ganeti_guests`) $labels.instance_name", instance)),
        false => (WHAT, instance.to_owned()),
    };
    let own_node = "{{ reReplaceAll `^([^:]*)$` `$1:1815` $labels.instance }}";
    let all = [
        ("summary", format!("{{{{ $labels.ganeti_node }}}}: {message}")),
        (
            "description",
            format!("For {AGE} on {{{{ $labels.ganeti_node }}}} in {{{{ $labels.ganeti_cluster }}}}: {what}"),
        ),
        ("lasted", AGE.to_owned()),
        ("guests", guests),
        ("command", first("first . | label `ganeti_remedy`", &format!("ganeti-exporter explain {KIND}"))),
        ("runbook_url", runbook(settings, own_node, KIND)),
    ];
    pairs(all, settings, any_dashboard)
}

/// For a reported problem whose alert has no node.
pub fn of_a_guest(settings: &Settings) -> Pairs {
    let message = format!(
        "{{{{ range $i, $row := {WORDS_OF_A_GUEST} }}}}{{{{ if $i }}}}; {{{{ end }}}}{{{{ label `ganeti_node` $row }}}}: \
         {{{{ label `ganeti_message` $row }}}}{{{{ else }}}}{WHAT}{{{{ end }}}}"
    );
    let all = [
        ("summary", message.clone()),
        ("description", format!("For {AGE} in {{{{ $labels.ganeti_cluster }}}}: {message}")),
        ("lasted", AGE.to_owned()),
        ("guests", "{{ $labels.ganeti_subject }}".to_owned()),
        ("command", format!("{{{{ with {WORDS_OF_A_GUEST} }}}}{{{{ first . | label `ganeti_remedy` }}}}{{{{ end }}}}")),
        ("runbook_url", runbook(settings, LIVING_NODE, KIND)),
    ];
    let link = "instance?var-instance={{ urlquery $labels.ganeti_subject }}&";
    pairs(all, settings, || link.to_owned())
}

/// For a problem that a rule finds.
pub fn found(settings: &Settings, kind: &Kind, message: &str, pending: Duration) -> Pairs {
    if kind == &kinds::HEARTBEAT {
        return [("summary", message), ("description", kind.meaning)]
            .map(|(name, text)| (name.into(), text.into()))
            .into();
    }
    let about = match kind.about {
        _ if kind == &kinds::NO_TARGETS => "",
        Topic::Instance => "{{ $labels.instance_name }}: ",
        _ => "{{ or $labels.ganeti_node $labels.ganeti_cluster }}: ",
    };
    let remedy = kind.alert_remedy();
    let command = [("{node}", "ganeti_node"), ("{instance}", "instance_name"), ("{collector}", "template")]
        .iter()
        .fold(remedy.place.annotate(remedy.words, "{node}"), |text, (name, label)| {
            text.replace(name, &format!("{{{{ $labels.{label} }}}}"))
        });
    let (guests, lasted) = match kind == &kinds::NODE_SILENT {
        true => (STRANDED, SILENCE.to_owned()),
        false if kind.about == Topic::Instance || kind == &kinds::REPLICATION_DOWN => {
            ("{{ $labels.instance_name }}", format!("at least {}", span(pending)))
        }
        false => ("", format!("at least {}", span(pending))),
    };
    let all = [
        ("summary", format!("{about}{message}")),
        ("description", format!("{about}{message}. {}", kind.impact.replace(['`', '*'], ""))),
        ("lasted", lasted),
        ("guests", guests.to_owned()),
        ("command", command),
        ("runbook_url", runbook(settings, LIVING_NODE, kind.name)),
    ];
    pairs(all, settings, || dashboard(kind.about).to_owned())
}

fn pairs(all: [(&str, String); 6], settings: &Settings, dashboard: impl Fn() -> String) -> Pairs {
    let link = settings.grafana_url.as_deref().map(|base| {
        let base = literal(base.trim_end_matches('/'));
        (
            "dashboard_url",
            format!("{base}/d/ganeti-{}var-cluster={{{{ urlquery $labels.ganeti_cluster }}}}", dashboard()),
        )
    });
    let given = all.into_iter().chain(link).filter(|(_, text)| !text.is_empty());
    given.map(|(name, text)| (name.to_owned(), text)).collect()
}

/// By default it is served by `node`.
fn runbook(settings: &Settings, node: &str, kind: &str) -> String {
    match settings.runbook_url.as_deref().map(literal) {
        Some(pattern) if pattern.contains("{kind}") => pattern.replace("{kind}", kind),
        Some(base) => format!("{}/problems.md#{kind}", base.trim_end_matches('/')),
        None => format!("http://{node}/problems/{kind}"),
    }
}

fn dashboard(topic: Topic) -> &'static str {
    match topic {
        Topic::Cluster | Topic::Job => "cluster?",
        Topic::Disk | Topic::VolumeGroup | Topic::Storage => "storage?var-node={{ urlquery $labels.ganeti_node }}&",
        Topic::Instance => "instance?var-instance={{ urlquery $labels.instance_name }}&",
        Topic::Daemon | Topic::Node | Topic::Plugin | Topic::Anything => {
            "node?var-node={{ urlquery $labels.ganeti_node }}&"
        }
    }
}

fn any_dashboard() -> String {
    let case = |topic| {
        let kinds = any_of(CATALOGUE.iter().copied().filter(|kind| dashboard(kind.about) == dashboard(topic)));
        format!("if match `^({kinds})$` $labels.ganeti_kind }}}}{}{{{{ else ", dashboard(topic))
    };
    let cases = [Topic::Cluster, Topic::Storage, Topic::Instance].map(case).concat();
    format!("{{{{ {cases}}}}}{}{{{{ end }}}}", dashboard(Topic::Node))
}
