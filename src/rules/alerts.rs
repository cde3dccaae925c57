//! One rule for each alert and severity, over the open incidents of its kinds.

use std::{collections::BTreeMap, fmt::Write};

use serde_json::json;

use super::settings::Settings;
use crate::problem::{Kind, Label, Severity, Topic, kinds::CATALOGUE};

/// The `ganeti_*` labels that only the rules use. Alerts drop them.
const DROPPED: &str = "message remedy guests part peer cause aspect collector severity role pages";

/// A regular expression that matches these kinds. For an empty list it matches no kind.
pub fn any_of<'a>(kinds: impl IntoIterator<Item = &'a Kind>) -> String {
    let names: Vec<&str> = kinds.into_iter().map(|kind| kind.name).collect();
    if names.is_empty() { "-".to_owned() } else { names.join("|") }
}

/// Wraps `expr` so that it has the label. A template would not do: where it gives nothing, Prometheus puts the
/// template itself into `ALERTS`.
fn with_label(expr: &str, label: Label) -> String {
    let part = |name: &str, source: &str, pattern: &str| {
        format!(r#"label_replace({expr}, "{name}", "$1", "ganeti_{source}", "{pattern}")"#)
    };
    let copy = |name, source| part(name, source, "(.+)");
    // A target's own label of the same name takes precedence.
    let default = |name: &str, source: &str| {
        format!(
            r#"label_replace(label_join({expr}, "{name}", "\t", "{name}", "ganeti_{source}"), "{name}", "$1", "{name}", "\t?([^\t]*).*")"#
        )
    };
    match label {
        Label::Certificate => copy("certificate", "subject"),
        Label::Collector => copy("collector", "collector"),
        Label::Daemon => copy("daemon", "subject"),
        Label::Group => default("group", "subject"),
        Label::Hypervisor => part("hypervisor", "collector", "hypervisor-(.*)"),
        Label::Item => copy("item", "part"),
        Label::JobStatus => default("status", "part"),
        Label::Location => default("location", "subject"),
        Label::MendedDaemon => part("daemon", "matter", "ganeti-([a-z]+) .*"),
        Label::MendedKind => copy("mended_kind", "part"),
        Label::Minor => part("minor", "subject", "drbd([0-9]+)"),
        Label::Node => copy("node", "subject"),
        Label::Peer => copy("peer_node_name", "peer"),
        Label::Role => default("role", "role"),
        Label::Service => default("service", "subject"),
        Label::Template => copy("template", "collector"),
        Label::Volume => part("lv", "subject", ".*/(.*)"),
        Label::VolumeGroup => part("vg", "subject", "([^/]*).*"),
    }
}

/// Escapes a setting's text for use in an alert template.
fn literal(text: &str) -> String {
    text.replace("{{", "{{ \"{{\" }}")
}

/// The runbook's URL. By default it points to a node of the cluster that is up, else to such a node of any cluster,
/// else to the alert's own target.
fn runbook(settings: &Settings) -> String {
    const KIND: &str = "{{ $labels.ganeti_kind }}";
    match settings.runbook_url.as_deref().map(literal) {
        Some(pattern) if pattern.contains("{kind}") => pattern.replace("{kind}", KIND),
        Some(base) => format!("{}/problems.md#{KIND}", base.trim_end_matches('/')),
        None => {
            let living = "cluster:ganeti_speaker:timestamp_seconds{ganeti_cluster=~%q} and on (job, instance) up == 1";
            let ask = |cluster| format!("(query (printf {} {cluster}))", json!(living));
            let (own, any) =
                (ask(r#"(reReplaceAll "[^a-zA-Z0-9-]" "." (or $labels.ganeti_cluster ""))"#), ask(r#"".*""#));
            let address = r#"reReplaceAll "^([^:]*)$" "$1:1815""#;
            format!(
                "http://{{{{ with or {own} {any} }}}}{{{{ . | first | label \"instance\" | {address} }}}}\
                 {{{{ else }}}}{{{{ or $labels.instance \"localhost\" | {address} }}}}{{{{ end }}}}/problems/{KIND}"
            )
        }
    }
}

/// The topics that the dashboard of DRBD and storage covers.
pub const STORAGE: [Topic; 3] = [Topic::Disk, Topic::VolumeGroup, Topic::Storage];

fn dashboard(base: &str) -> String {
    let is = |topics: &[Topic]| {
        let kinds = any_of(CATALOGUE.iter().copied().filter(|kind| topics.contains(&kind.about)));
        format!("match \"^({kinds})$\" $labels.ganeti_kind")
    };
    let (storage, cluster) = (is(&STORAGE), is(&[Topic::Cluster, Topic::Job]));
    let variable = |name, label| format!("var-{name}={{{{ urlquery (or $labels.{label} \"\") }}}}");
    let (node, instance) = (variable("node", "ganeti_node"), variable("instance", "instance_name"));
    format!(
        "{}/d/ganeti-{{{{ if {cluster} }}}}cluster?{{{{ else if {storage} }}}}storage?{node}&\
         {{{{ else if $labels.instance_name }}}}instance?{instance}&{{{{ else }}}}node?{node}&{{{{ end }}}}{}",
        literal(base.trim_end_matches('/')),
        variable("cluster", "ganeti_cluster")
    )
}

/// In vmalert a missing label is not a string, so optional labels need `or ""`.
fn annotations(settings: &Settings) -> Vec<(&'static str, String)> {
    let filled = |text: &str| {
        let fill = |name| format!(" | reReplaceAll \"[{{]{name}[}}]\" (or $labels.ganeti_{name} \"\")");
        let instance = " | reReplaceAll \"[{]instance[}]\" (or $labels.instance_name \"\")";
        format!("{{{{ {text}{}{instance} }}}}", ["subject", "node", "peer", "cluster", "collector"].map(fill).concat())
    };
    let message = filled(r#"or $labels.ganeti_message (print $labels.ganeti_kind ": {subject}")"#);
    let stranded = json!("instance_name:ganeti_stranded:info{ganeti_cluster=%q, ganeti_node=%q}");
    let guests = format!(
        "{{{{ if eq $labels.ganeti_kind \"node_silent\" }}}}\
         {{{{ range $index, $guest := query (printf {stranded} $labels.ganeti_cluster $labels.ganeti_node) | sortByLabel \"instance_name\" }}}}\
         {{{{ if lt $index 20 }}}}{{{{ if $index }}}}, {{{{ end }}}}{{{{ $guest | label \"instance_name\" }}}}\
         {{{{ else if eq $index 20 }}}} and more{{{{ end }}}}{{{{ end }}}}\
         {{{{ else }}}}{{{{ or $labels.ganeti_guests $labels.instance_name \"\" }}}}{{{{ end }}}}"
    );
    let all = [
        ("summary", format!("{{{{ with $labels.ganeti_node }}}}{{{{ . }}}}: {{{{ end }}}}{message}")),
        ("guests", guests),
        ("command", filled(r#"or $labels.ganeti_remedy (print "ganeti-exporter explain " $labels.ganeti_kind)"#)),
        ("runbook_url", runbook(settings)),
    ];
    let link = settings.grafana_url.as_deref().map(|base| ("dashboard_url", dashboard(base)));
    all.into_iter().chain(link).collect()
}

/// All alerting rules. The first defines the annotations, and the others reuse them through a YAML anchor.
pub fn all(settings: &Settings) -> String {
    let mut rules = BTreeMap::<(&str, Severity), Vec<&Kind>>::new();
    for kind in CATALOGUE.iter().filter(|kind| settings.has(kind)) {
        rules.entry((kind.alert, settings.severity(kind))).or_default().push(kind);
    }
    let pair = |(name, text): (&str, String)| format!("{name}: '{}'", text.replace('\'', "''"));
    let mut page =
        annotations(settings).into_iter().fold("&page".to_owned(), |text, one| text + "\n          " + &pair(one));
    let mut text = String::new();
    for ((alert, severity), kinds) in rules {
        let labels = kinds.first().map_or(&[][..], |kind| kind.labels);
        let open = format!("ganeti:incident:rounds_left{{ganeti_kind=~\"{}\"}} > 0", any_of(kinds));
        let expr = labels.iter().fold(open, |expr, &label| with_label(&expr, label));
        let dropped = DROPPED.split(' ').map(|name| format!(", ganeti_{name}: ''")).collect::<String>();
        let _ = write!(
            text,
            "      - alert: {alert}\n        {}\n        labels: {{severity: {}{dropped}}}\n        annotations: {}\n",
            pair(("expr", expr)),
            severity.name(),
            std::mem::replace(&mut page, "*page".to_owned())
        );
    }
    text
}
