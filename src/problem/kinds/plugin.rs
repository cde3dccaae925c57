//! What a plugin can find.

use super::*;

const SEE_ITS_MESSAGE: &str = "The message is the plugin's own. `ganeti-exporter collect PLUGIN --verbose` runs it, and \
    prints all that it says.";

kinds! {
    PLUGIN_FAILED = "plugin_failed" {
        about: Plugin, code: Failed, severity: Critical, wait: Minutes(5),
        alert: "GanetiCollectorFailed",
        labels: &[Collector],
        meaning: "A plugin says that a person is needed.",
        impact: "Its author has decided that this cannot wait.",
        diagnosis: SEE_ITS_MESSAGE,
        fix: "Follow the plugin's own instructions.",
        look: Node, "ganeti-exporter collect {collector} --verbose",
        why: "It runs the plugin, and prints all that it says.",
    }
    PLUGIN_UNKNOWN = "plugin_unknown" {
        about: Plugin, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "A plugin says that it cannot judge what it watches.",
        impact: "A fault there goes unseen.",
        diagnosis: SEE_ITS_MESSAGE,
        fix: "Give the plugin what it lacks, or remove it where it cannot work.",
        look: Node, "ganeti-exporter collect {collector} --verbose",
        why: "It runs the plugin, and prints all that it says.",
    }
    PLUGIN_REPAIRING = "plugin_repairing" {
        about: Plugin, code: Repairing, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiCollectorRepairing",
        labels: &[Collector],
        meaning: "A plugin says that something is being repaired.",
        impact: "Whatever is being rebuilt lacks its redundancy meanwhile.",
        diagnosis: "The message gives the item. See whether it makes progress, for example in `/proc/mdstat`.",
        fix: "Restart or speed up the repair. If the node is at risk meanwhile, `gnt-node migrate NODE`.",
        look: Node, "ganeti-exporter collect {collector} --verbose",
        why: "It runs the plugin, and prints all that it says.",
    }
    PLUGIN_WARNING = "plugin_warning" {
        about: Plugin, code: Repairing, severity: Warning, wait: Minutes(15),
        alert: "GanetiCheckWarning",
        meaning: "A Nagios check among the plugins says WARNING.",
        impact: "What it watches is near its limit, or has lost a reserve.",
        diagnosis: SEE_ITS_MESSAGE,
        fix: "Follow the check's own instructions.",
        look: Node, "ganeti-exporter collect {collector} --verbose",
        why: "It runs the plugin, and prints all that it says.",
    }
}
