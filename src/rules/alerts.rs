//! One rule for each alert and severity, over the open incidents of its kinds.

use std::{collections::BTreeMap, fmt::Write};

use serde_json::json;

use super::settings::Settings;
use crate::{
    collectors::CATALOGUE,
    problem::{Kind, Severity, Topic},
};

/// What an incident carries for the rules' own use.
const DROPPED: &str = "message remedy guests part peer cause aspect collector severity role pages";

/// A regular expression for these kinds. That for none matches no problem.
pub fn any_of<'a>(kinds: impl IntoIterator<Item = &'a Kind>) -> String {
    let names: Vec<&str> = kinds.into_iter().map(|kind| kind.name).collect();
    if names.is_empty() { "-".to_owned() } else { names.join("|") }
}

/// The operators mend disks and networks, and an owner only the guest.
pub fn is_for_owner(alert: &str) -> bool {
    let name = alert.strip_prefix("GanetiInstance");
    matches!(name, Some("Down" | "Misplaced" | "DiskFailed" | "Lost" | "Restarting" | "Restarted"))
}

/// A label by which sites route and silence. A template would not do: where it gives nothing, Prometheus puts the
/// template itself into `ALERTS`.
enum Label {
    Fixed(&'static str),
    /// The first group of this pattern, in this label of the incident.
    Part(&'static str, &'static str),
    /// These two give way to a target's label of the same name.
    FixedOrOwn(&'static str),
    CopyOrOwn(&'static str),
}

impl Label {
    fn set(&self, name: &str, expr: &str) -> String {
        match self {
            Self::Fixed(value) => format!(r#"label_replace({expr}, "{name}", "{value}", "", "")"#),
            Self::Part(source, pattern) => {
                format!(r#"label_replace({expr}, "{name}", "$1", "ganeti_{source}", "{pattern}")"#)
            }
            Self::FixedOrOwn(value) => format!(r#"label_replace({expr}, "{name}", "{value}", "{name}", "")"#),
            Self::CopyOrOwn(source) => format!(
                r#"label_replace(label_join({expr}, "{name}", "\t", "{name}", "ganeti_{source}"), "{name}", "$1", "{name}", "\t?([^\t]*).*")"#
            ),
        }
    }
}

fn labels(alert: &str) -> Vec<(&'static str, Label)> {
    use Label::*;
    let copy = |name, source| (name, Part(source, "(.+)"));
    let (minor, collector) = (("minor", Part("subject", "drbd([0-9]+)")), copy("collector", "collector"));
    let (group, node, node_name) =
        (("vg", Part("subject", "([^/]*).*")), copy("node", "subject"), copy("node_name", "subject"));
    let fault = |name| ("fault", Fixed(name));
    match alert.trim_start_matches("Ganeti") {
        "CertificateExpiring" | "CertificateInvalid" => vec![copy("certificate", "subject")],
        "CollectorFailed" => vec![collector, ("status", FixedOrOwn("failed"))],
        "CollectorRepairing" => vec![collector, ("status", FixedOrOwn("repairing"))],
        "CollectorUnknown" => vec![collector, ("status", FixedOrOwn("unknown"))],
        "DaemonDown" => vec![copy("daemon", "subject"), fault("daemon_down")],
        "DaemonHung" => vec![copy("daemon", "subject")],
        "DrbdDiskless" => vec![minor, fault("drbd_diskless")],
        "DrbdFailed" => vec![minor, fault("drbd_failed")],
        "DrbdIoFrozen" => vec![minor, fault("drbd_frozen")],
        "DrbdNoGoodCopy" => vec![minor, fault("drbd_no_good_copy")],
        "DrbdResyncStalled" => vec![minor, fault("drbd_stalled")],
        "DrbdStandAlone" => vec![minor, fault("drbd_standalone")],
        "DrbdOutOfSync" | "DrbdResyncSlow" | "DrbdVerifyStalled" => vec![minor],
        "DrbdWaitingForPeer" | "ReplicationDown" => vec![minor, copy("peer_node_name", "peer")],
        "FaultMended" => vec![
            minor,
            ("daemon", Part("matter", "ganeti-([a-z]+) .*")),
            fault("drbd_failed"),
            ("fault", Part("part", "(drbd_standalone|drbd_diskless|daemon_down|rapi_dead)")),
        ],
        "HardwareCritical" | "HardwareWarning" => vec![node, node_name, copy("item", "part")],
        "OobHelperFailing" => vec![node, node_name, collector],
        "PowerMismatch" | "OfflineNodeHardware" => vec![node, node_name],
        "InstanceDiskFailed" => vec![fault("instance_disk")],
        "InstanceDown" => vec![fault("instance_down")],
        "InstanceLost" => vec![fault("instance_lost")],
        "InstanceMisplaced" => vec![fault("instance_misplaced")],
        "InstanceRestarted" => vec![fault("instance_restarted")],
        "InstanceRestarting" => vec![fault("instance_restarting")],
        "JobsStuck" => vec![("status", CopyOrOwn("part"))],
        "MasterIpDead" | "MasterSshDead" => vec![("service", CopyOrOwn("subject"))],
        "NodeDown" => vec![("role", CopyOrOwn("role"))],
        "NodeMemoryLow" => vec![("hypervisor", Part("collector", "hypervisor-(.*)"))],
        "PhysicalVolumeMissing" | "VolumeGroupFailed" | "VolumeGroupLow" => vec![group],
        "ThinPoolNearlyFull" => vec![group, ("lv", Part("subject", ".*/(.*)"))],
        "RapiDead" => vec![fault("rapi_dead")],
        "StorageFailed" | "StorageLow" => vec![("location", CopyOrOwn("subject")), copy("template", "collector")],
        "VerifyOverdue" => vec![collector],
        "WatcherNotRunning" => vec![collector, ("group", CopyOrOwn("subject"))],
        _ => Vec::new(),
    }
}

/// Text of a setting, as a template that gives just that text.
fn literal(text: &str) -> String {
    text.replace("{{", "{{ \"{{\" }}")
}

/// Without a setting, a living node of the cluster serves it, or of any cluster, or at last the node itself.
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

/// What the dashboard of DRBD and storage is about.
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

/// To vmalert a label that is not there is no string, and so each has `or ""`.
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

/// The first rule spells out the annotations, and the others refer to it.
pub fn all(settings: &Settings) -> String {
    let mut rules = BTreeMap::<(&str, Severity), Vec<&Kind>>::new();
    for kind in CATALOGUE.iter().filter(|kind| settings.has(kind)) {
        rules.entry((kind.alert.unwrap_or_default(), settings.severity(kind))).or_default().push(kind);
    }
    let pair = |(name, text): (&str, String)| format!("{name}: '{}'", text.replace('\'', "''"));
    let mut page =
        annotations(settings).into_iter().fold("&page".to_owned(), |text, one| text + "\n          " + &pair(one));
    let mut text = String::new();
    for ((alert, severity), kinds) in rules {
        let open = format!("ganeti:incident:rounds_left{{ganeti_kind=~\"{}\"}} > 0", any_of(kinds));
        let expr = labels(alert).iter().fold(open, |expr, (name, label)| label.set(name, &expr));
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
