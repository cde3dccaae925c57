//! The `ssconf_*` files: the small part of the configuration that every node has.

use std::collections::BTreeMap;

use super::DATA_DIR;
use crate::host::{Error, Host, Result, Stat, excerpt};

const KEYS: &[&str] = &[
    "cluster_name",
    "master_node",
    "master_candidates",
    "node_list",
    "hypervisor_list",
    "release_version",
    "master_candidates_ips",
    "node_primary_ips",
    "node_vm_capable",
    "online_nodes",
    "master_ip",
    "enabled_user_shutdown",
    "file_storage_dir",
    "shared_file_storage_dir",
    "gluster_storage_dir",
];

/// Each file is read separately, so an unreadable one fails only the lookups that need it.
#[derive(Clone, Debug, PartialEq)]
pub struct Ssconf(BTreeMap<&'static str, Result<String>>);

impl Ssconf {
    pub fn read(host: &Host) -> Self {
        Self(KEYS.iter().map(|&key| (key, host.read(&path(key)))).collect())
    }

    /// The `stat` of each file, to detect changes with a fifth of the system calls of reading them.
    pub fn stats(host: &Host) -> Vec<Result<Stat>> {
        KEYS.iter().map(|&key| host.stat(&path(key))).collect()
    }

    /// Whether each file was read, or is known to be missing.
    pub fn is_whole(&self) -> bool {
        self.0.values().all(|file| file.as_ref().err().is_none_or(Error::is_missing))
    }

    /// A placeholder in which every file has the error `cause`, as before the first read has returned.
    pub fn unreadable(cause: &Error) -> Self {
        Self(KEYS.iter().map(|&key| (key, Err(cause.clone()))).collect())
    }

    /// False only if every file is known to be missing.
    pub fn exists(&self) -> bool {
        self.0.values().any(|file| !file.as_ref().is_err_and(Error::is_missing))
    }

    /// The errors of all files. Ganeti writes every file to every node, so a missing one is an error too.
    pub fn errors(&self) -> Vec<Error> {
        self.0.keys().filter_map(|key| self.lines(key).err()).collect()
    }

    /// A placeholder for a node where Ganeti is installed and all the files are missing.
    pub fn lost() -> Self {
        let cause = "has no ssconf files: the node has lost them, or has not joined a cluster";
        Self::unreadable(&Error::new(format!("{DATA_DIR} {cause}")))
    }

    /// The non-empty lines of a file. No valid file has a control character, so one that was sanitised is garbled.
    pub fn lines(&self, key: &str) -> Result<impl Iterator<Item = &str>> {
        let text = match self.0.get(key) {
            Some(file) => file.as_ref().map_err(Error::clone)?,
            None => return Err(Error::new(format!("{} is not among the files that are read", path(key)))),
        };
        if text.contains([char::REPLACEMENT_CHARACTER, '…']) {
            return Err(Error::new(format!("{} is garbled", path(key))));
        }
        Ok(text.trim_start_matches('\u{feff}').lines().map(str::trim).filter(|line| !line.is_empty()))
    }

    pub fn value(&self, key: &str) -> Result<&str> {
        self.lines(key)?.next().ok_or_else(|| Error::new(format!("{} is empty", path(key))))
    }

    /// Whether a guest that powers itself off is meant to stay off.
    pub fn allows_user_shutdown(&self) -> Result<bool> {
        Ok(self.value("enabled_user_shutdown")? == "True")
    }

    /// A node's primary address.
    pub fn address_of(&self, node: &str) -> Option<std::net::IpAddr> {
        self.lines("node_primary_ips").ok()?.find_map(|line| line.strip_prefix(node)?.strip_prefix(' ')?.parse().ok())
    }

    /// Ganeti's major and minor version.
    pub fn release(&self) -> Result<(u32, u32)> {
        let text = self.value("release_version")?;
        let mut numbers = text.split(|c: char| !c.is_ascii_digit()).map(|number| number.parse().ok());
        let version = numbers.next().flatten().zip(numbers.next().flatten());
        version.ok_or_else(|| Error::new(format!("{} holds no version: {}", path("release_version"), excerpt(text))))
    }

    /// The node that `host_name` stands for. The kernel's host name is often the short one.
    pub fn find_node(&self, host_name: &str) -> Result<String> {
        let wanted = host_name.to_ascii_lowercase();
        if let Some(exact) = self.lines("node_list")?.find(|node| node.eq_ignore_ascii_case(&wanted)) {
            return Ok(exact.to_owned());
        }
        let prefix = wanted + ".";
        let mut matches = self.lines("node_list")?.filter(|node| node.to_ascii_lowercase().starts_with(&prefix));
        let problem = match (matches.next(), matches.next()) {
            (Some(node), None) => return Ok(node.to_owned()),
            (None, _) => "is not in",
            (Some(_), Some(_)) => "fits several nodes of",
        };
        let name = excerpt(host_name);
        Err(Error::new(format!("the name \"{name}\" {problem} the cluster's node list: set --node.name")))
    }
}

fn path(key: &str) -> String {
    format!("{DATA_DIR}/ssconf_{key}")
}

#[cfg(test)]
impl Ssconf {
    pub fn of(files: &[(&'static str, &str)]) -> Self {
        Self(files.iter().map(|&(key, text)| (key, Ok(text.to_owned()))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_host_name_finds_its_node_unless_it_is_ambiguous() {
        let ssconf = Ssconf::of(&[("node_list", "node10.a.org\nnode1.a.org\nnode2.a.org\nnode2.b.org\n")]);
        assert_eq!(ssconf.find_node("Node1").unwrap(), "node1.a.org");
        assert_eq!(ssconf.find_node("node2.b.org").unwrap(), "node2.b.org");
        assert!(ssconf.find_node("node2").unwrap_err().message.contains("fits several nodes"));
        assert!(ssconf.find_node("node").unwrap_err().message.contains("is not in"));
    }

    #[test]
    fn a_release_may_have_a_suffix() {
        assert_eq!(Ssconf::of(&[("release_version", "3.1.0~rc2\n")]).release().unwrap(), (3, 1));
        assert!(Ssconf::of(&[("release_version", "three")]).release().is_err());
    }
}
