//! `record --anonymize`: replaces the names, addresses and owners in a recording. This file knows which file holds what.

mod addresses;
mod json;
mod names;

use names::{Names, Role};
use serde_json::Value;

use crate::{
    host::{Recording, Rewrite, mounts, tls},
    sources::lvm,
};

/// The paths that have a name in them: what comes before the name, what may come after it, and whose it is.
const NAMED_PATHS: [(&str, &[&str], Role); 8] = [
    ("root/run/ganeti/instance-reason/", &[], Role::Instance),
    ("root/run/ganeti/kvm-hypervisor/pid/", &[], Role::Instance),
    ("root/run/ganeti/kvm-hypervisor/nic/", &[], Role::Instance),
    ("root/run/ganeti/kvm-hypervisor/conf/", &[".runtime"], Role::Instance),
    ("root/run/ganeti/kvm-hypervisor/ctrl/", &[".shutdown"], Role::Instance),
    ("root/etc/xen/", &[], Role::Instance),
    ("commands/oob-health-", &[".json"], Role::Node),
    ("commands/oob-power-status-", &[".json"], Role::Node),
];

/// The first pass only collects the names, since one file may mention a name that another defines.
pub fn anonymize(recording: &Recording) -> Recording {
    let mut names = Names::new();
    recording.rewritten(&mut names);
    names.assign();
    recording.rewritten(&mut names)
}

impl Rewrite for Names {
    fn path(&mut self, path: &str) -> String {
        for (start, ends, role) in NAMED_PATHS {
            if let Some(rest) = path.strip_prefix(start).filter(|_| !path.starts_with("root/etc/xen/scripts")) {
                let file = rest.split('/').next().unwrap_or(rest);
                let name = ends.iter().find_map(|end| file.strip_suffix(end)).unwrap_or(file);
                return format!("{start}{}{}", self.name(role, name), &rest[name.len()..]);
            }
        }
        match path.split_once('/') {
            _ if is_kernels(path) && !path.starts_with("root/sys/class/net/") => path.to_owned(),
            Some((folder, rest)) => format!("{folder}/{}", self.text(rest)),
            None => path.to_owned(),
        }
    }

    fn content(&mut self, path: &str, bytes: &[u8]) -> Vec<u8> {
        let text = String::from_utf8_lossy(bytes);
        let text = if path == "commands/lvm-fullreport.json" { lvm::without_noise(&text).into() } else { text };
        let is_json = path.starts_with("probes/") || !is_kernels(path) && text.starts_with(['{', '[']);
        match is_json.then(|| serde_json::from_str(&text).ok()).flatten() {
            Some(value) => self.json_file(path, value).to_string(),
            None => self.text_file(path, &text),
        }
        .into_bytes()
    }

    fn error(&mut self, message: &str) -> String {
        self.message(message)
    }

    fn node_name(&mut self, name: &str) -> String {
        self.name(Role::Node, name)
    }

    fn collector(&mut self, name: &str) -> String {
        self.text(name)
    }
}

fn is_kernels(path: &str) -> bool {
    path.starts_with("root/proc/") || path.starts_with("root/sys/")
}

/// `text` with the word at `index` of each line replaced.
fn column(text: &str, index: usize, mut replace: impl FnMut(&str) -> String) -> String {
    let mut line = |line: &str| {
        let word = |(at, word): (usize, &str)| if at == index { replace(word) } else { word.to_owned() };
        line.split_whitespace().enumerate().map(word).collect::<Vec<_>>().join(" ") + "\n"
    };
    text.lines().map(&mut line).collect()
}

impl Names {
    fn json_file(&mut self, path: &str, mut value: Value) -> Value {
        match path.strip_prefix("probes/plugin-").or(path.strip_prefix("probes/textfile-")) {
            Some(file) => json::plugin(self, file.strip_suffix(".json").unwrap_or(file), &mut value),
            None if path.starts_with("root/run/ganeti/instance-reason/") => json::reason_trail(self, &mut value),
            // Each item is a sensor's name and a keyword.
            None if path.starts_with("commands/oob-health-") => {
                let items = value.as_array_mut().into_iter().flatten().filter_map(|item| item.get_mut(0));
                items.for_each(|item| json::replace(self, item));
            }
            None if path.ends_with(".runtime") => json::runtime(self, &mut value),
            None if path.starts_with("probes/link_") => value = value.as_str().map(|path| self.text(path)).into(),
            None => json::replace(self, &mut value),
        }
        value
    }

    fn text_file(&mut self, path: &str, text: &str) -> String {
        let parts: Vec<&str> = path.split('/').collect();
        match parts[..] {
            ["root", "proc", "sys", "kernel", "hostname"] => column(text, 0, |name| self.name(Role::Node, name)),
            ["root", "proc", "self", "mountinfo"] => column(text, 4, |point| self.mount_point(point)),
            ["root", "etc", "fstab"] => column(text, 1, |point| self.mount_point(point)),
            ["root", "proc", "net", "route"] => {
                let routes = self.addresses.host_routes(text);
                column(&routes, 0, |device| self.text(device))
            }
            ["root", "proc", "net", "if_inet6"] => {
                let table = column(text, 0, |digits| self.addresses.hex_v6(digits));
                column(&table, 5, |device| self.text(device))
            }
            ["root", "proc", "net", "dev"] => self.lines(text, |names, line| match line.split_once(':') {
                Some((device, figures)) => format!("{}:{figures}", names.text(device)),
                None => line.to_owned(),
            }),
            ["root", "proc", _, "cmdline"] => {
                let mut words: Vec<String> = text.split('\0').map(str::to_owned).collect();
                let name = words.iter_mut().skip_while(|word| *word != "-name").nth(1);
                name.into_iter().for_each(|name| *name = self.name(Role::Instance, name));
                words.join("\0")
            }
            ["root", "proc", _, .., "stat"] => match text.split_once('(').zip(text.rsplit_once(')')) {
                Some(((pid, rest), (_, fields))) => format!("{pid}({}){fields}", self.process_name(rest)),
                None => String::new(),
            },
            ["root", "proc", _, "status"] => {
                text.split_inclusive('\n').filter(|line| !line.starts_with("Name:")).collect()
            }
            ["root", "proc", _, "fdinfo", _] => column(text, 1, |tap| self.text(tap)),
            ["root", "sys", .., "bonding", "slaves" | "active_slave" | "primary"] => self.text(text),
            _ if is_kernels(path) => text.to_owned(),
            ["root", "run", "ganeti", "bdev-cache", _] => column(text, 0, |name| self.name(Role::Instance, name)),
            ["root", "var", "lib", "ganeti", file] if file.ends_with(".pem") => {
                tls::only_validity(text).unwrap_or_default()
            }
            ["root", "var", "lib", "ganeti", file] if file.starts_with("ssconf_") => self.ssconf(&file[7..], text),
            ["commands", "xl-list.txt" | "xl-uptime.txt"] => self.lines(text, Self::xen_domain),
            ["commands", "xl-info.txt"] => text.to_owned(),
            ["commands", "hspace.txt" | "hcheck.txt"] => self.lines(text, |names, line| match line.split_once('=') {
                Some((key, value)) => format!("{key}={}", names.text(value)),
                None => names.text(line),
            }),
            ["commands", _] => self.message(text),
            _ => self.text(text),
        }
    }

    fn lines(&mut self, text: &str, replace: impl Fn(&mut Self, &str) -> String) -> String {
        text.split_inclusive('\n').map(|line| replace(self, line)).collect()
    }

    fn mount_point(&mut self, escaped: &str) -> String {
        mounts::escape(&self.text(&mounts::unescape(escaped)))
    }

    /// QEMU can take the first 15 bytes of its guest's name, and only the names of Ganeti's daemons are read.
    fn process_name<'a>(&self, start: &'a str) -> &'a str {
        let name = start.split(')').next().unwrap_or_default();
        if name.strip_prefix("ganeti-").is_some_and(|daemon| self.is_common(daemon)) { name } else { "process" }
    }

    fn ssconf(&mut self, key: &str, text: &str) -> String {
        match key {
            "cluster_name" => column(text, 0, |name| self.name(Role::Cluster, name)),
            "master_node" | "master_candidates" | "node_list" | "online_nodes" | "node_primary_ips" => {
                let text = column(text, 0, |name| self.name(Role::Node, name));
                column(&text, 1, |address| self.text(address))
            }
            "node_vm_capable" => self.lines(text, |names, line| match line.split_once('=') {
                Some((node, flag)) => format!("{}={flag}", names.name(Role::Node, node)),
                None => names.text(line),
            }),
            "hypervisor_list" | "release_version" | "enabled_user_shutdown" => text.to_owned(),
            _ => self.text(text),
        }
    }

    /// A line of `xl`'s tables. The name may have spaces, and ends before the domain's id.
    fn xen_domain(&mut self, line: &str) -> String {
        let words: Vec<&str> = line.split_whitespace().collect();
        let length = 1 + words.iter().skip(1).take_while(|word| word.parse::<u32>().is_err()).count();
        let Some((name, figures)) = words.split_at_checked(length) else { return line.to_owned() };
        if matches!(words[..], ["Name", "ID", ..] | ["Domain-0" | "(null)", ..]) {
            return line.to_owned();
        }
        let name = name.join(" ");
        let (start, rest) = name.strip_prefix("migrating-").map_or(("", &*name), |rest| ("migrating-", rest));
        let guest = ["--incoming", "--migratedaway"].iter().find_map(|end| rest.strip_suffix(end)).unwrap_or(rest);
        // A stub domain has its guest's name with `-dm` after it.
        self.name(Role::Instance, guest.strip_suffix("-dm").unwrap_or(guest));
        let line_end = if line.ends_with('\n') { "\n" } else { "" };
        format!("{start}{}{} {}{line_end}", self.known_name(guest), &rest[guest.len()..], figures.join(" "))
    }
}
