//! One rule for each alert and severity, over the open incidents of its kinds.

use std::{collections::BTreeMap, fmt::Write};

use serde_json::json;

use super::{prometheus::any_of, settings::Settings};
use crate::{
    collectors::CATALOGUE,
    problem::{Kind, Severity, Topic},
};

const SUBJECT: &str = "{{ $labels.ganeti_subject }}";
const COLLECTOR: &str = "{{ $labels.ganeti_collector }}";
const PART: &str = "{{ $labels.ganeti_part }}";
const MINOR: &str = r#"{{ reReplaceAll "^drbd([0-9]+)$|.*" "$1" $labels.ganeti_subject }}"#;
/// What an incident carries for the rules' own use.
const DROPPED: &str = "message remedy guests part peer cause aspect collector severity role pages";

/// The operators mend disks and networks, and an owner only the guest.
pub fn is_for_owner(alert: &str) -> bool {
    let name = alert.strip_prefix("GanetiInstance");
    matches!(name, Some("Down" | "Misplaced" | "DiskFailed" | "Lost" | "Restarting" | "Restarted"))
}

/// The labels by which sites route and silence. One that a site may well have on its targets keeps the site's value.
fn labels(alert: &str) -> Vec<(&'static str, String)> {
    let always = |label, value: &str| (label, value.to_owned());
    let unless_own = |label, value: &str| (label, format!("{{{{ or $labels.{label} {value} }}}}"));
    let status = |name: &str| vec![always("collector", COLLECTOR), unless_own("status", &format!("\"{name}\""))];
    let fault = |name| always("fault", name);
    let device = |name| vec![always("minor", MINOR), fault(name)];
    let peer =
        |more: Option<_>| [always("node", SUBJECT), always("node_name", SUBJECT)].into_iter().chain(more).collect();
    let group = always("vg", r#"{{ reReplaceAll "/.*" "" $labels.ganeti_subject }}"#);
    match alert.trim_start_matches("Ganeti") {
        "CertificateExpiring" | "CertificateInvalid" => vec![always("certificate", SUBJECT)],
        "CollectorFailed" => status("failed"),
        "CollectorRepairing" => status("repairing"),
        "CollectorUnknown" => status("unknown"),
        "DaemonDown" | "DaemonHung" => vec![always("daemon", SUBJECT), fault("daemon_down")],
        "DrbdDiskless" => device("drbd_diskless"),
        "DrbdFailed" => device("drbd_failed"),
        "DrbdIoFrozen" => device("drbd_frozen"),
        "DrbdNoGoodCopy" => device("drbd_no_good_copy"),
        "DrbdResyncStalled" => device("drbd_stalled"),
        "DrbdStandAlone" => device("drbd_standalone"),
        "DrbdOutOfSync" | "DrbdResyncSlow" | "DrbdVerifyStalled" => vec![always("minor", MINOR)],
        "DrbdWaitingForPeer" | "ReplicationDown" => {
            vec![always("minor", MINOR), always("peer_node_name", "{{ $labels.ganeti_peer }}")]
        }
        "FaultMended" => vec![
            always("minor", MINOR),
            always("daemon", r#"{{ if eq $labels.ganeti_part "daemon_down" }}{{ $labels.ganeti_subject }}{{ end }}"#),
            fault(
                r#"{{ reReplaceAll "drbd_(missing|peer_diskless|two_primaries)" "drbd_failed" $labels.ganeti_part }}"#,
            ),
        ],
        "HardwareCritical" | "HardwareWarning" => peer(Some(always("item", PART))),
        "OobHelperFailing" => peer(Some(always("collector", COLLECTOR))),
        "PowerMismatch" | "OfflineNodeHardware" => peer(None),
        "InstanceDiskFailed" => vec![fault("instance_disk")],
        "InstanceDown" => vec![fault("instance_down")],
        "InstanceLost" => vec![fault("instance_lost")],
        "InstanceMisplaced" => vec![fault("instance_misplaced")],
        "InstanceRestarted" => vec![fault("instance_restarted")],
        "InstanceRestarting" => vec![fault("instance_restarting")],
        "JobsStuck" => vec![unless_own("status", "$labels.ganeti_part")],
        "MasterIpDead" | "MasterSshDead" => vec![unless_own("service", "$labels.ganeti_subject")],
        "NodeDown" => vec![unless_own("role", "$labels.ganeti_role")],
        "NodeMemoryLow" => {
            vec![unless_own("hypervisor", r#"(reReplaceAll "^hypervisor-(.*)$|.*" "$1" $labels.ganeti_collector)"#)]
        }
        "PhysicalVolumeMissing" | "VolumeGroupFailed" | "VolumeGroupLow" => vec![group],
        "ThinPoolNearlyFull" => vec![group, always("lv", r#"{{ reReplaceAll ".*/" "" $labels.ganeti_subject }}"#)],
        "RapiDead" => vec![fault("rapi_dead")],
        "StorageFailed" | "StorageLow" => {
            vec![unless_own("location", "$labels.ganeti_subject"), always("template", COLLECTOR)]
        }
        "VerifyOverdue" => vec![always("collector", COLLECTOR)],
        "WatcherNotRunning" => vec![always("collector", COLLECTOR), unless_own("group", "$labels.ganeti_subject")],
        _ => Vec::new(),
    }
}

fn shared_labels() -> Vec<(String, String)> {
    let own = [
        ("owner", "{{ or $labels.ganeti_owner $labels.owner }}"),
        ("nopage", "{{ if or $labels.ganeti_quiet $labels.ganeti_follows }}true{{ end }}"),
    ];
    let dropped = DROPPED.split(' ').map(|name| (format!("ganeti_{name}"), String::new()));
    own.map(|(label, value)| (label.to_owned(), value.to_owned())).into_iter().chain(dropped).collect()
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
            let (own, any) = (ask(r#"(reReplaceAll "[^a-zA-Z0-9-]" "." $labels.ganeti_cluster)"#), ask(r#"".*""#));
            let address = r#"reReplaceAll "^([^:]*)$" "$1:1815""#;
            format!(
                "http://{{{{ with or {own} {any} }}}}{{{{ . | first | label \"instance\" | {address} }}}}\
                 {{{{ else }}}}{{{{ or $labels.instance \"localhost\" | {address} }}}}{{{{ end }}}}/problems/{KIND}"
            )
        }
    }
}

fn dashboard(base: &str) -> String {
    let is = |topics: &[Topic]| {
        let kinds = any_of(CATALOGUE.iter().copied().filter(|kind| topics.contains(&kind.about)));
        format!("match \"^({kinds})$\" $labels.ganeti_kind")
    };
    let (storage, cluster) =
        (is(&[Topic::Disk, Topic::VolumeGroup, Topic::Storage]), is(&[Topic::Cluster, Topic::Job]));
    let variable = |name, label| format!("var-{name}={{{{ urlquery $labels.{label} }}}}");
    let (node, instance) = (variable("node", "node"), variable("instance", "instance_name"));
    format!(
        "{}/d/ganeti-{{{{ if {cluster} }}}}cluster?{{{{ else if {storage} }}}}storage?{node}&\
         {{{{ else if $labels.instance_name }}}}instance?{instance}&{{{{ else }}}}node?{node}&{{{{ end }}}}{}",
        literal(base.trim_end_matches('/')),
        variable("cluster", "cluster")
    )
}

fn annotations(settings: &Settings) -> Vec<(String, String)> {
    let filled = |text: &str| {
        let fill = |name| format!(" | reReplaceAll \"[{{]{name}[}}]\" $labels.ganeti_{name}");
        let instance = " | reReplaceAll \"[{]instance[}]\" $labels.instance_name";
        format!("{{{{ {text}{}{instance} }}}}", ["subject", "node", "peer", "cluster"].map(fill).concat())
    };
    let message = filled(r#"or $labels.ganeti_message (print $labels.ganeti_kind ": {subject}")"#);
    let stranded = json!("instance_name:ganeti_stranded:info{ganeti_cluster=%q, ganeti_node=%q}");
    let guests = format!(
        "{{{{ if eq $labels.ganeti_kind \"node_silent\" }}}}\
         {{{{ range $index, $guest := query (printf {stranded} $labels.ganeti_cluster $labels.ganeti_node) | sortByLabel \"instance_name\" }}}}\
         {{{{ if lt $index 20 }}}}{{{{ if $index }}}}, {{{{ end }}}}{{{{ $guest | label \"instance_name\" }}}}\
         {{{{ else if eq $index 20 }}}} and more{{{{ end }}}}{{{{ end }}}}\
         {{{{ else }}}}{{{{ or $labels.ganeti_guests $labels.instance_name }}}}{{{{ end }}}}"
    );
    let all = [
        ("summary", format!("{{{{ with $labels.ganeti_node }}}}{{{{ . }}}}: {{{{ end }}}}{message}")),
        ("guests", guests),
        ("command", filled(r#"or $labels.ganeti_remedy (print "ganeti-exporter explain " $labels.ganeti_kind)"#)),
        ("runbook_url", runbook(settings)),
    ];
    let link = settings.grafana_url.as_deref().map(|base| ("dashboard_url", dashboard(base)));
    all.into_iter().chain(link).map(|(name, text)| (name.to_owned(), text)).collect()
}

/// The first rule spells out what all share, and the others refer to it.
pub fn all(settings: &Settings) -> String {
    let mut rules = BTreeMap::<(&str, Severity), Vec<&Kind>>::new();
    for kind in CATALOGUE.iter().filter(|kind| settings.has(kind)) {
        rules.entry((kind.alert.unwrap_or_default(), settings.severity(kind))).or_default().push(kind);
    }
    let block = |depth: usize, pairs: Vec<(String, String)>| -> String {
        pairs.iter().map(|(name, text)| format!("\n{:depth$}{name}: '{}'", "", text.replace('\'', "''"))).collect()
    };
    let mut shared =
        [format!("&labels{}", block(12, shared_labels())), format!("&page{}", block(10, annotations(settings)))];
    let mut text = String::new();
    for ((alert, severity), kinds) in rules {
        let [common, page] = std::mem::replace(&mut shared, ["*labels", "*page"].map(str::to_owned));
        let own = block(10, labels(alert).into_iter().map(|(label, value)| (label.to_owned(), value)).collect());
        let _ = write!(
            text,
            "      - alert: {alert}\n        expr: ganeti:incident:rounds_left{{ganeti_kind=~\"{}\"}} > 0\n        \
             labels:\n          <<: {common}\n          severity: {}{own}\n        annotations: {page}\n",
            any_of(kinds),
            severity.name()
        );
    }
    text
}
