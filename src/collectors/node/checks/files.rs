//! The files that Ganeti copies to every node, and the paths that it may keep disks in.

use std::path::Path;

use ring::hmac;

use super::{
    inspector::{Check, Inspector, entries},
    installation::MASTER_IP_SCRIPT,
};
use crate::{
    api::Fact,
    collectors::{prelude::*, shared},
    ganeti::{DATA_DIR, certificate, config},
    host::{FileKind, Optional},
    problem::Remedy,
};

pub const CHECKS: &[Check] = &[copies, configuration, storage_paths];
const STORAGE_PATHS: &str = "/etc/ganeti/file-storage-paths";
const IN_DATA_DIR: [&str; 6] =
    ["cluster-domain-secret", "hmac.key", "known_hosts", "rapi.pem", "spice-ca.pem", "spice.pem"];
const SIZE_LIMIT: u64 = 16 << 20;

/// `redist-conf` never writes to the master, and removes nothing.
pub fn remedy_for_missing(path: &str, topology: &Topology) -> Option<&'static Remedy> {
    (!topology.is_master() && (path != config::PATH || topology.node().is_some_and(|node| node.master_candidate)))
        .then_some(&remedies::REDISTRIBUTE)
}

/// The paths of the copied files, each with whether it is required. An optional one must be on all nodes or on none.
fn copied(node: &Inspector) -> Vec<(String, bool)> {
    let cluster = &node.config.cluster;
    let has = |family| node.topology.is_vm_capable() && node.topology.has_hypervisor(family);
    let others = [
        (true, "/var/lib/ganeti/rapi/users", false),
        (cluster.modify_etc_hosts == Some(true), "/etc/hosts", true),
        (cluster.use_external_mip_script == Some(true), MASTER_IP_SCRIPT, false),
        (node.has_enabled("file") || node.has_enabled("sharedfile"), STORAGE_PATHS, false),
        (has("kvm"), "/etc/ganeti/kvm-vif-bridge", false),
        (has("xen"), "/etc/xen/scripts/vif-bridge", true),
        (has("xen"), "/etc/xen/xl.conf", false),
        (has("xen-hvm"), "/etc/ganeti/vnc-cluster-password", false),
    ];
    let others =
        others.into_iter().filter(|(applies, ..)| *applies).map(|(_, path, is_needed)| (path.to_owned(), is_needed));
    IN_DATA_DIR.iter().map(|name| (format!("{DATA_DIR}/{name}"), true)).chain(others).collect()
}

/// A plain checksum would let anybody try passwords against `rapi/users`. So each is an HMAC keyed with `server.pem`,
/// whose private key only the nodes have. It is comparable only among nodes with the same `server.pem`.
fn copies(node: &mut Inspector) -> Result<()> {
    // `node-status` reports an unreadable certificate.
    let Ok((_, server)) = certificate::read(node.host, "server") else { return Ok(()) };
    let (path, among) = (format!("{DATA_DIR}/server.pem"), shared::digest(&server));
    let key = hmac::Key::new(hmac::HMAC_SHA256, &node.host.read_private(&path, SIZE_LIMIT)?);
    let mark = |bytes: &[u8]| hex::encode(&hmac::sign(&key, bytes).as_ref()[..4]);
    node.facts.push(Fact::new(&kinds::FILE_DIFFERS, &path, "", &mark(b"")));
    for (path, is_needed) in copied(node) {
        let value = match node.host.read_private(&path, SIZE_LIMIT).optional() {
            Ok(Some(bytes)) => mark(&[path.as_bytes(), &bytes].concat()),
            Ok(None) if is_needed && node.can_see(&path)? => {
                node.report(&kinds::FILE_MISSING, &path, format_args!("{path} is missing"));
                continue;
            }
            Ok(None) => "absent".to_owned(),
            Err(error) => {
                node.report(&kinds::FILE_UNREADABLE, &path, error);
                continue;
            }
        };
        node.facts.push(Fact::new(&kinds::FILE_DIFFERS, &path, &among, &value));
    }
    let mut all = Vec::new();
    for name in node.host.list(DATA_DIR)?.into_iter().filter(|name| name.starts_with("ssconf_") && !name.contains('.'))
    {
        let content = node.host.read_private(&format!("{DATA_DIR}/{name}"), SIZE_LIMIT).optional()?;
        all.extend([name.into_bytes(), content.unwrap_or_default()].concat());
    }
    let fact = Fact::new(&kinds::FILE_DIFFERS, &format!("{DATA_DIR}/ssconf_*"), &among, &mark(&all));
    node.facts.push(Fact { serial_no: Some(node.config.serial_no), ..fact });
    Ok(())
}

fn configuration(node: &mut Inspector) -> Result<()> {
    if node.is_changing(node.node) {
        return Ok(());
    }
    if node.installation.is_some() && node.node.master_candidate && !node.host.exists(config::PATH)? {
        node.report(&kinds::FILE_MISSING, config::PATH, format_args!("{} is missing", config::PATH));
    }
    if node.installation.is_some() && !node.node.master_candidate && node.host.exists(config::PATH)? {
        node.report(
            &kinds::FILE_MISSING,
            config::PATH,
            format_args!("{} is there, although the node is no master candidate", config::PATH),
        );
    }
    Ok(())
}

fn is_forbidden(path: &str) -> bool {
    let path = Path::new(path);
    let below_usr = ["/usr/local", "/usr", "/"].iter().find_map(|prefix| path.strip_prefix(prefix).ok());
    let is_in = |rest: &Path, names: &[&str]| names.iter().any(|name| rest.starts_with(name));
    below_usr.is_none_or(|rest| is_in(rest, &["bin", "lib", "lib32", "lib64", "sbin"]))
        || is_in(path, &["/boot", "/dev", "/etc", "/home", "/proc", "/root", "/sys"])
}

fn storage_paths(node: &mut Inspector) -> Result<()> {
    let templates = [("file", "file_storage_dir"), ("sharedfile", "shared_file_storage_dir")];
    if !templates.iter().any(|(template, _)| node.has_enabled(template)) || !node.can_see(STORAGE_PATHS)? {
        return Ok(());
    }
    let text = node.text(STORAGE_PATHS)?.unwrap_or_default();
    for path in entries(&text).filter(|path| is_forbidden(path)) {
        node.report(
            &kinds::STORAGE_PATH_UNSAFE,
            STORAGE_PATHS,
            format_args!("{STORAGE_PATHS} allows {}, which Ganeti forbids", excerpt(path)),
        );
    }
    for (template, key) in templates {
        let Ok(directory) = node.topology.ssconf.value(key) else { continue };
        let is_allowed = entries(&text).any(|path| Path::new(directory).starts_with(path)) && !is_forbidden(directory);
        if node.topology.has_template(template) && !is_allowed {
            node.report(
                &kinds::STORAGE_PATH_REFUSED,
                directory,
                format_args!("{STORAGE_PATHS} does not allow {directory}"),
            );
        }
        // A shared directory may hang, so only its own collector checks it.
        let is_needed = template == "file" && node.topology.has_template(template) && node.installation.is_some();
        if is_needed && node.lacks(directory, FileKind::Directory)? {
            node.report(&kinds::STORAGE_PATH_REFUSED, directory, format_args!("{directory} is no directory"));
        }
    }
    Ok(())
}
