//! The JSON in a recording: the configuration, jobs, LVM's report, probes, and the replies of other nodes.
//!
//! A string is searched for known names unless its key says more, so a new field needs no line here for that.

use serde_json::{Value, json};

use super::names::{Names, Role};
use crate::{
    ganeti::queue::verify::Finding,
    host::plugin::{Format, Output},
    problem::kinds,
};

/// The keys whose values are words of Ganeti, of LVM, of DRBD or of this program.
const KEYWORDS: &str = "OP_ID access admin_state admin_state_source alloc_policy connection dev_type disk-templates \
    enabled_disk_templates flags hypervisor kernel kind lv_attr lv_modules mode operation pv_attr quiet reason release \
    remedy_on risk role roles segtype severity ssh_key_type state status template type version vg_attr";
const OWNER: &str = "monitoring:owner:";
const MESSAGES: &str = "command failure flaws gaps item log_message message remedy subject value why";

pub fn replace(names: &mut Names, value: &mut Value) {
    walk(names, value, &[]);
}

/// `path` has the keys that lead to `value`, with an empty one for each array.
fn walk(names: &mut Names, value: &mut Value, path: &[&str]) {
    match value {
        Value::String(text) => *text = string(names, text, path),
        Value::Array(items) => {
            let path = [path, &[""]].concat();
            items.iter_mut().for_each(|item| walk(names, item, &path));
        }
        Value::Object(members) => {
            let kind = members.get("kind").and_then(Value::as_str).unwrap_or_default().to_owned();
            for (key, mut member) in std::mem::take(members) {
                match (&*key, member.as_str()) {
                    ("message", Some(text)) if quotes_free_text(&kind) => member = names.omit(text).into(),
                    ("among", Some(group)) if kind != kinds::FILE_DIFFERS.name => {
                        member = names.name(Role::Group, group).into();
                    }
                    _ => walk(names, &mut member, &[path, &[&key]].concat()),
                }
                members.insert(new_key(names, key, path), member);
            }
        }
        _ => {}
    }
}

fn quotes_free_text(kind: &str) -> bool {
    kind.starts_with("plugin_") || kind == kinds::VERIFY_ERRORS.name
}

fn new_key(names: &mut Names, key: String, path: &[&str]) -> String {
    match path {
        // The watcher's state.
        ["instance"] => names.name(Role::Instance, &key),
        [.., "nodes" | "nodegroups" | "instances" | "networks" | "disks" | "os_hvp"]
        | [.., "disk_state_static", _]
        | [.., "links", "value"] => names.text(&key),
        _ => key,
    }
}

fn string(names: &mut Names, text: &str, path: &[&str]) -> String {
    let key = path.iter().rfind(|key| !key.is_empty()).copied().unwrap_or_default();
    let is_among = |keys: &str| keys.split(' ').any(|one| one == key);
    match path {
        [.., "nodes", _, "name"] | [.., "node", "name"] | [.., "step", "on"] | [.., "also_on", _] => {
            names.name(Role::Node, text)
        }
        [.., "node" | "master" | "peer" | "primary" | "secondary"] => names.name(Role::Node, text),
        [.., "instances" | "guests", _, "name"] | [.., "guests", "value", _, "name"] => {
            names.name(Role::Instance, text)
        }
        [.., "instance" | "instance_name" | "new_name"] | [.., "instances" | "affects" | "only_named", _] => {
            names.name(Role::Instance, text)
        }
        [.., "nodegroups" | "groups", _, "name"] | [.., "inventory", "nodes", _, "group"] | [.., "group_name"] => {
            names.name(Role::Group, text)
        }
        [.., "networks", _, "name"] => names.name(Role::Network, text),
        [.., "cluster"] => names.name(Role::Cluster, text),
        [.., "secondary_ip"] => {
            names.addresses.secondary.extend(text.parse::<std::net::Ipv4Addr>());
            names.text(text)
        }
        [.., "tags" | "tag_prefixes", _] | [.., "tag"] => names.tag(text),
        [.., "owner"] => names.tag(&format!("{OWNER}{text}")).trim_start_matches(OWNER).to_owned(),
        [.., "lv_tags" | "seg_tags"] => {
            let tag = |tag: &str| match tag.strip_prefix("originstname+") {
                Some(name) => format!("originstname+{}", names.name(Role::Instance, name)),
                None => names.tag(tag),
            };
            text.split(',').map(tag).collect::<Vec<_>>().join(",")
        }
        [.., "mutes", _, "kind"] if kinds::named(text).is_none() => "unknown".to_owned(),
        ["ops", _, "log", ..] => Finding::parse(text).map_or("message".to_owned(), |finding| {
            text[..text.len() - finding.text.len()].to_owned() + " " + &names.omit(finding.text)
        }),
        // A mute's type of object, and DRBD's disk states.
        [.., "on"] | [.., "drbd", "value", _, "disks", _] => text.to_owned(),
        _ if is_among(KEYWORDS) => text.to_owned(),
        _ if is_among(MESSAGES) || key.is_empty() => names.message(text),
        _ => names.text(text),
    }
}

/// Of the command line, a recording has only the name and words of QEMU.
pub fn runtime(names: &mut Names, file: &mut Value) {
    let Some((words, rest)) = file.as_array_mut().and_then(|parts| parts.split_first_mut()) else { return };
    if let Some(name) = words.as_array_mut().into_iter().flatten().skip_while(|word| *word != "-name").nth(1) {
        *name = names.name(Role::Instance, name.as_str().unwrap_or_default()).into();
    }
    rest.iter_mut().for_each(|part| replace(names, part));
}

/// Keeps who started or stopped an instance and in which job, and leaves out the reason that they gave.
pub fn reason_trail(names: &mut Names, trail: &mut Value) {
    let programs = ["gnt:client:", "gnt:daemon:", "gnt:library:", "gnt:opcode:", "gnt:watcher"];
    for entry in trail.as_array_mut().into_iter().flatten() {
        let [source, reason] = [0, 1].map(|index| entry[index].as_str().unwrap_or_default());
        let reason = if source.starts_with("gnt:opcode:") { reason.to_owned() } else { names.omit(reason) };
        let is_ganetis = source == "gnt:user" || programs.iter().any(|start| source.starts_with(start));
        *entry = json!([if is_ganetis { source } else { "other" }, reason, entry[2]]);
    }
}

/// A plugin may print anything, so only its verdict is kept.
pub fn plugin(names: &mut Names, file_name: &str, output: &mut Value) {
    let Ok(Output { text, .. }) = serde_json::from_value(output.clone()) else { return *output = Value::Null };
    output["text"] = match Format::of(file_name, &text) {
        Format::Prometheus => "# The metrics are left out.\n".to_owned(),
        Format::Nagios => {
            let state = ["OK", "WARNING", "CRITICAL"].get(output["exit_code"].as_u64().unwrap_or(0) as usize);
            format!("{}: {}", state.unwrap_or(&"UNKNOWN"), names.omit(&text))
        }
        Format::Json => {
            let old: Value = serde_json::from_str(&text).unwrap_or_default();
            let status = &old["data"]["status"];
            let message = names.omit(status["message"].as_str().unwrap_or_default());
            let data = json!({"status": {"code": status["code"].as_u64(), "message": message}});
            let [kind, category, max_age] = ["kind", "category", "max_age_seconds"].map(|key| &old[key]);
            json!({"kind": kind, "category": category, "max_age_seconds": max_age, "data": data}).to_string()
        }
    }
    .into();
}
