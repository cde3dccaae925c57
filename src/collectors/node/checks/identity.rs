//! Whether the nodes can authenticate each other: this node's client certificate, its SSH keys and its addresses.

use std::collections::BTreeMap;

use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};

use super::inspector::{Check, Inspector, entries};
use crate::{
    collectors::prelude::*,
    ganeti::{DATA_DIR, certificate},
    host::{Optional, reach, tls},
};

pub const CHECKS: &[Check] = &[client_certificate, server_certificate, ssh_keys, ssh_host_key, ssh_server, master_ip];

/// `node-status` reports an unreadable certificate, so this does not.
fn client_certificate(node: &mut Inspector) -> Result<()> {
    let Ok((_, certificate)) = certificate::read(node.host, "client") else { return Ok(()) };
    let Some(record) = node.text(&format!("{DATA_DIR}/ssconf_master_candidates_certs"))? else { return Ok(()) };
    let digest = hex::encode_upper(digest(&SHA1_FOR_LEGACY_USE_ONLY, &certificate));
    let listed = entries(&record).filter_map(|line| line.split_once('='));
    let listed: BTreeMap<&str, bool> = listed.map(|(uuid, own)| (uuid, own.replace(':', "") == digest)).collect();
    let cause = match (node.node.master_candidate, listed.get(node.uuid)) {
        _ if tls::is_self_signed(&certificate) => "is self-signed",
        _ if node.is_changing(node.node) => return Ok(()),
        (true, None) => "is not on record, although the node is a master candidate",
        (true, Some(false)) => "is not the one on record",
        (false, Some(_)) => "is on record, although the node is no master candidate",
        _ if listed.iter().any(|(uuid, &is_same)| is_same && *uuid != node.uuid) => "is that of another node",
        _ => return Ok(()),
    };
    node.report(&kinds::CLIENT_CERTIFICATE_WRONG, "client", format_args!("the client certificate {cause}"));
    Ok(())
}

fn server_certificate(node: &mut Inspector) -> Result<()> {
    let Some(user) = node.installation.and_then(|own| own.luxid_user.as_deref()).filter(|_| node.node.master_candidate)
    else {
        return Ok(());
    };
    let (passwd, groups) =
        (node.text("/etc/passwd")?.unwrap_or_default(), node.text("/etc/group")?.unwrap_or_default());
    fn rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
        text.lines().map(|line| line.split(':').collect::<Vec<_>>()).filter(|row| row.len() > 3)
    }
    let file = node.host.stat(&format!("{DATA_DIR}/server.pem")).optional()?;
    let Some((account, file)) = rows(&passwd).find(|row| row[0] == user && row[2] != "0").zip(file) else {
        return Ok(());
    };
    let is_member = |row: Vec<&str>| row[2] == file.gid.to_string() && row[3].split(',').any(|name| name == user);
    let bit = match account[..] {
        [_, _, uid, ..] if uid == file.uid.to_string() => 0o400,
        [_, _, _, gid, ..] if gid == file.gid.to_string() || rows(&groups).any(is_member) => 0o040,
        _ => 0o004,
    };
    if file.mode & bit == 0 {
        node.report(&kinds::CERTIFICATE_LOCKED_AWAY, "server", format_args!("{user} may not read server.pem"));
    }
    Ok(())
}

/// A key's type and its text, without options and comment.
fn key_in(line: &str) -> Option<[&str; 2]> {
    let mut words = line.split_whitespace().skip_while(|word| !word.starts_with("ssh-") && !word.starts_with("ecdsa-"));
    Some([words.next()?, words.next()?])
}

fn ssh_keys(node: &mut Inspector) -> Result<()> {
    let (config, path) = (node.config, format!("{DATA_DIR}/ganeti_pub_keys"));
    if config.cluster.modify_ssh_setup != Some(true) {
        return Ok(());
    }
    let Some(record) = node.text(&path)? else {
        if node.can_see(&path)? {
            node.report(&kinds::SSH_SETUP_WRONG, "ssh", format_args!("the record of SSH keys, {path}, is missing"));
        }
        return Ok(());
    };
    let listed: Vec<(&str, [&str; 2])> =
        entries(&record).filter_map(|line| line.split(' ').next().zip(key_in(line))).collect();
    let authorized = node.text("/root/.ssh/authorized_keys")?.unwrap_or_default();
    let own_path = format!("/root/.ssh/id_{}.pub", config.cluster.ssh_key_type.as_deref().unwrap_or("rsa"));
    let (own_key, is_whole) = (node.text(&own_path)?, node.topology.whole_config().is_ok());
    let (mut causes, is_capable) = (Vec::new(), node.node.master_capable != Some(false));
    for (uuid, other) in config.nodes.iter().filter(|(_, other)| !other.offline && !node.is_changing(other)) {
        let keys: Vec<[&str; 2]> = listed.iter().filter(|(owner, _)| *owner == uuid).map(|(_, key)| *key).collect();
        let is_let_in = |key: &[&str; 2]| entries(&authorized).any(|line| key_in(line) == Some(*key));
        let (is_own, name) = (uuid == node.uuid, &other.name);
        causes.push(match keys[..] {
            [] if is_capable && is_whole && other.master_capable != Some(false) => {
                format!("no SSH key of {name} is on record")
            }
            [_, _, ..] if is_own => "several SSH keys of this node are on record".to_owned(),
            [key] if is_own && own_key.as_deref().and_then(key_in) != Some(key) => {
                format!("the SSH key in {own_path} is not the one on record")
            }
            _ if (other.master_candidate || is_own) && !keys.iter().all(is_let_in) => {
                format!("root's authorized_keys lacks the SSH key of {name}")
            }
            _ if !other.master_candidate && !is_own && keys.iter().any(is_let_in) => {
                format!("root's authorized_keys has the SSH key of {name}, which is no master candidate")
            }
            _ => continue,
        });
    }
    let unknown = listed.iter().filter(|(uuid, _)| is_whole && !config.nodes.has(uuid));
    causes.extend(unknown.map(|(uuid, _)| format!("an SSH key is on record for {uuid}, which is no node")));
    causes.iter().for_each(|cause| node.report(&kinds::SSH_SETUP_WRONG, "ssh", cause));
    Ok(())
}

/// Ganeti's SSH knows one RSA host key for all nodes, and refuses any other.
fn ssh_host_key(node: &mut Inspector) -> Result<()> {
    const OWN: &str = "/etc/ssh/ssh_host_rsa_key.pub";
    let (known, own) = (node.text(&format!("{DATA_DIR}/known_hosts"))?.unwrap_or_default(), node.text(OWN)?);
    let known = entries(&known).filter_map(key_in).find(|[kind, _]| *kind == "ssh-rsa");
    if known.zip(own.as_deref().and_then(key_in)).is_some_and(|(known, own)| known != own) {
        node.report(&kinds::SSH_SETUP_WRONG, "ssh", format_args!("the SSH host key in {OWN} is not the cluster's"));
    }
    Ok(())
}

/// Checks the listening sockets, since a connection would leave a line in sshd's log.
fn ssh_server(node: &mut Inspector) -> Result<()> {
    let port = node.config.node_params(node.node).ssh_port.filter(|_| node.installation.is_some());
    if let Some(port) = port
        && node.host.listeners()?.is_some_and(|all| all.iter().all(|one| one.address.port() != port))
    {
        node.report(&kinds::SSH_SETUP_WRONG, "ssh", format_args!("nothing listens on the SSH port {port}"));
    }
    Ok(())
}

/// Every machine has all loopback addresses.
fn master_ip(node: &mut Inspector) -> Result<()> {
    let address = node.topology.ssconf.value("master_ip").ok().and_then(|text| text.parse::<std::net::IpAddr>().ok());
    if let Some(address) = address.filter(|ip| !node.topology.is_master() && !ip.is_loopback() && reach::is_own(*ip)) {
        let cause = format_args!("the node has the master IP {address}, and is not the master");
        node.report(&kinds::MASTER_IP_MISPLACED, "master-ip", cause);
    }
    Ok(())
}
