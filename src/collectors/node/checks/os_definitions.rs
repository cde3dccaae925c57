//! The OS definitions, by the rules of ganeti-os-interface(7).

use std::collections::{BTreeMap, BTreeSet};

use super::inspector::{Check, Inspector, entries};
use crate::{
    api::Fact,
    collectors::{prelude::*, shared},
    host::{FileKind, Optional, clean},
};

pub const CHECKS: &[Check] = &[definitions];
const USUAL_PATH: [&str; 5] = [
    "/srv/ganeti/os",
    "/usr/local/lib/ganeti/os",
    "/usr/lib/ganeti/os",
    "/usr/lib64/ganeti/os",
    "/usr/share/ganeti/os",
];
const API_VERSIONS: [u32; 3] = [10, 15, 20];

fn definitions(node: &mut Inspector) -> Result<()> {
    let path =
        node.installation.and_then(|own| own.os_search_path.clone()).unwrap_or(USUAL_PATH.map(str::to_owned).into());
    let mut places = BTreeMap::<String, Vec<String>>::new();
    for directory in path.iter().filter(|_| node.topology.is_vm_capable()) {
        for name in node.host.list(directory).optional()?.into_iter().flatten().filter(|name| !name.starts_with('.')) {
            places.entry(clean::line(&name).into_owned()).or_default().push(format!("{directory}/{name}"));
        }
    }
    let group = shared::group_name(node.topology);
    for (name, places) in &places {
        let [first, hidden @ ..] = &places[..] else { continue };
        if !hidden.is_empty() {
            node.report(
                &kinds::OS_INVALID,
                name,
                format_args!("the OS {name} in {first} hides that in {}", hidden.join(", ")),
            );
        }
        match describe(node, first)? {
            Ok(traits) => node.facts.push(Fact::new(&kinds::OS_DIFFERS, name, &group, &shared::digest(&traits))),
            Err(why) => {
                node.report(&kinds::OS_INVALID, name, format_args!("the OS {name} in {first} is invalid: {why}"))
            }
        }
    }
    if node.topology.is_vm_capable() && (node.installation.is_some() || !places.is_empty()) {
        let names = places.into_keys().collect::<Vec<_>>().join(", ");
        node.facts.push(Fact::new(
            &kinds::OS_DIFFERS,
            "the list of OS definitions",
            &group,
            &excerpt(&format!("[{names}]")),
        ));
    }
    Ok(())
}

/// What Ganeti compares between nodes, or why it refuses the definition.
fn describe(node: &Inspector, directory: &str) -> Result<Result<String, String>> {
    let stat = |name: &str| node.host.stat(&format!("{directory}/{name}")).optional();
    let text = |name: &str| node.text(&format!("{directory}/{name}"));
    if node.host.stat(directory).optional()?.is_none_or(|stat| stat.kind != FileKind::Directory) {
        return Ok(Err("it is no directory".to_owned()));
    }
    let Some(versions) = text("ganeti_api_version")? else { return Ok(Err("it has no ganeti_api_version".to_owned())) };
    let versions: Option<BTreeSet<u32>> = versions.lines().map(|line| line.trim().parse().ok()).collect();
    let Some(versions) = versions.filter(|all| API_VERSIONS.iter().any(|known| all.contains(known))) else {
        return Ok(Err("its ganeti_api_version has no version that Ganeti knows".to_owned()));
    };
    let (is_trusted, has_parameters) = (stat("create_untrusted")?.is_none(), versions.last() >= Some(&20));
    let needed = [
        ("create", is_trusted || stat("create")?.is_some()),
        ("create_untrusted", !is_trusted),
        ("export", true),
        ("import", true),
        ("rename", true),
        ("verify", has_parameters),
    ];
    for (script, _) in needed.into_iter().filter(|(_, is_needed)| *is_needed) {
        if stat(script)?.is_none_or(|file| file.kind != FileKind::File || file.mode & 0o100 == 0) {
            return Ok(Err(format!("its script {script} is missing or not executable")));
        }
    }
    let parameters = if has_parameters { text("parameters.list")? } else { Some(String::new()) };
    let Some(parameters) = parameters else { return Ok(Err("it has no parameters.list".to_owned())) };
    let variants = text("variants.list")?.filter(|_| versions.last() >= Some(&15)).unwrap_or_default();
    let parameters: BTreeSet<Vec<&str>> = parameters.lines().map(|line| line.split_whitespace().collect()).collect();
    Ok(Ok(
        serde_json::json!([versions, entries(&variants).collect::<BTreeSet<_>>(), parameters, is_trusted]).to_string()
    ))
}
