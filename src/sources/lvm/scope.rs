//! Keeps LVM from scanning the guests' disks, on top of the site's own filters.
//!
//! An open DRBD device cannot become Secondary, and a guest's own volume groups would be mistaken for the node's.

use std::collections::BTreeSet;

use regex_automata::nfa::thompson::pikevm::PikeVM;

use super::invocation::{self, Scope};
use crate::{
    ganeti::{RUN_DIR, Topology},
    host::{Error, Host, Optional, Result, Stat},
};

/// How the names of guests' disks start: DRBD, RBD, the devices of `qemu-nbd`, and logical volumes. With
/// `mapper` and `part`, they are the partitions that `kpartx` maps for an OS's installer.
const GUESTS: [&str; 2] = ["/dev/(mapper/)?(drbd|rbd|nbd)", "/dev/disk/by-id/dm-uuid-(part[0-9]+-)?LVM-"];
/// The default of both filters. It is equivalent to an empty filter.
const ACCEPT_ALL: &str = "\"a|.*|\"";

/// The site's LVM settings, cached until its configuration files change.
#[derive(Default)]
pub struct Site {
    files: Option<Vec<(String, Stat)>>,
    settings: String,
}

impl Site {
    pub fn scope(&mut self, host: &Host, topology: &Topology) -> Result<Scope> {
        let Some(machine) = host.as_programs_see_it() else { return Ok(Scope::Filters(Default::default())) };
        let dir = std::env::var("LVM_SYSTEM_DIR").unwrap_or_else(|_| "/etc/lvm".to_owned());
        self.update(&machine, &dir)?;
        if self.setting("use_devicesfile") == "1" {
            let name = self.setting("devicesfile").trim_matches('"');
            if !name.is_empty() && machine.exists(&format!("{dir}/devices/{name}"))? {
                return Ok(Scope::DevicesFile(name.to_owned()));
            }
        }
        let own = ["global_filter", "filter"].map(|key| self.patterns(key));
        let mut names = outside_disks(host, topology)?;
        // A filter passes a device if it accepts any of its names. So with accept patterns, every
        // alias must be rejected.
        if own.iter().all(|patterns| patterns.contains("\"a")) {
            names = with_other_names(&machine, names)?;
        }
        let starts = GUESTS.iter().map(|start| format!("\"r#^{start}#\""));
        let rejected: Vec<String> = starts.chain(names.iter().map(|name| rejection(name))).collect();
        let rejected = rejected.join(",");
        Ok(Scope::Filters(own.map(|own| if own.is_empty() { rejected.clone() } else { format!("{rejected},{own}") })))
    }

    fn update(&mut self, machine: &Host, dir: &str) -> Result<()> {
        let names =
            machine.list(dir).optional()?.unwrap_or_default().into_iter().filter(|name| name.ends_with(".conf"));
        let look = |name: String| {
            Some(machine.stat(&format!("{dir}/{name}")).optional().transpose()?.map(|stat| (name, stat)))
        };
        let files = Some(names.filter_map(look).collect::<Result<Vec<_>>>()?);
        if files != self.files {
            let command = invocation::device_settings();
            // Not sanitised: the text goes back to LVM, and sanitising would truncate a long filter.
            self.settings = String::from_utf8_lossy(&command.check("lvm", machine.run(&command)?)?.stdout).into_owned();
            self.files = files;
        }
        Ok(())
    }

    fn setting(&self, key: &str) -> &str {
        self.settings.lines().find_map(|line| line.trim().strip_prefix(key)?.strip_prefix('=')).unwrap_or_default()
    }

    /// A filter is a list, or one pattern alone.
    fn patterns(&self, key: &str) -> &str {
        let value = self.setting(key);
        let patterns = value.strip_prefix('[').and_then(|list| list.strip_suffix(']')).unwrap_or(value);
        if [ACCEPT_ALL, "\"a/.*/\""].contains(&patterns) { "" } else { patterns }
    }
}

/// The devices of the templates `blockdev` and `ext`, which cannot be recognised by name.
fn outside_disks(host: &Host, topology: &Topology) -> Result<BTreeSet<String>> {
    let disks = topology.known_config().into_iter().flat_map(|config| config.disks.iter());
    // Every node sees a shared device, wherever its instance is.
    let adopted = disks.filter(|(_, disk)| disk.dev_type == "blockdev").filter_map(|(_, disk)| disk.logical_id.text(1));
    let external: BTreeSet<&str> =
        topology.disks().filter(|(_, disk)| disk.template == "ext").map(|(it, _)| &*it.name).collect();
    let dir = format!("{RUN_DIR}/instance-disks");
    let links = if external.is_empty() { None } else { host.list(&dir).optional()? };
    let links = links
        .into_iter()
        .flatten()
        .filter(|link| link.rsplit_once(':').is_some_and(|(name, _)| external.contains(name)));
    let paths = adopted.map(str::to_owned).chain(links.map(|link| format!("{dir}/{link}")));
    paths.filter_map(|path| host.real_path(&path).optional().transpose()).collect()
}

/// `devices`, and every link that udev has made to one of them or to another disk of a guest.
fn with_other_names(machine: &Host, mut devices: BTreeSet<String>) -> Result<BTreeSet<String>> {
    let within = |dir: &str| -> Result<Vec<String>> {
        Ok(machine.list(dir).optional()?.into_iter().flatten().map(|name| format!("{dir}/{name}")).collect())
    };
    let mut links = Vec::new();
    for dir in within("/dev/disk")?.iter().map(String::as_str).chain(["/dev/block", "/dev/mapper"]) {
        for link in within(dir)? {
            links.extend(machine.real_path(&link).optional()?.map(|device| (link, device)));
        }
    }
    let pattern = PikeVM::new(&format!("^({})", GUESTS.join("|"))).map_err(|error| Error::new(error.to_string()))?;
    let mut cache = pattern.create_cache();
    let mut is_guests = |name: &str| pattern.is_match(&mut cache, name);
    // Logical volumes are skipped: they have many names, and `scan_lvs=0` already keeps LVM off them.
    let others = links.iter().filter(|(link, _)| !link.contains("/dm-uuid-LVM-"));
    let found = others.filter(|(link, device)| is_guests(link) || is_guests(device));
    devices.extend(found.map(|(_, device)| device.clone()).collect::<Vec<_>>());
    let others: Vec<String> =
        links.into_iter().filter(|(_, device)| devices.contains(device)).map(|(link, _)| link).collect();
    Ok(devices.into_iter().chain(others).filter(|name| !is_guests(name)).collect())
}

/// A filter pattern that rejects one device and its partitions. Characters that may be special to LVM become `.`.
fn rejection(name: &str) -> String {
    let literal: String = name
        .bytes()
        .map(|c| if c.is_ascii_alphanumeric() || b"/_-:".contains(&c) { char::from(c) } else { '.' })
        .collect();
    let partition = if name.ends_with(|c: char| c.is_ascii_digit()) { "(p[0-9]+)?" } else { "[0-9]*" };
    format!("\"r#^{literal}{partition}$#\"")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_devices_name_cannot_add_a_setting_or_hide_its_neighbour() {
        assert_eq!(rejection("/dev/sdb"), r##""r#^/dev/sdb[0-9]*$#""##);
        assert_eq!(rejection("/dev/dm-1"), r##""r#^/dev/dm-1(p[0-9]+)?$#""##);
        assert_eq!(rejection("/dev/a\"]}#|x"), r##""r#^/dev/a.....x[0-9]*$#""##);
    }
}
