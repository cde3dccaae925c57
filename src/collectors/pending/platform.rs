//! What a guest that moves here would find: the CPU, QEMU and the network devices.

use std::collections::BTreeSet;

use crate::{
    api::facts::Cpu,
    collectors::{node::network::is_guests, prelude::*},
    host::{Command, Host, Optional, Secrecy, clean},
};

pub fn cpu(host: &Host) -> Result<Option<Cpu>> {
    // The line of flags is longer than a sanitised line may be.
    let bytes = host.read_private("/proc/cpuinfo", 16 << 20).optional()?.unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let field = |keys: &[&str]| {
        let (_, value) =
            text.lines().filter_map(|line| line.split_once(':')).find(|(key, _)| keys.contains(&key.trim()))?;
        Some(value.split_whitespace().take(1000).map(|word| clean::line(word).into_owned()))
    };
    let vendor = field(&["vendor_id", "CPU implementer"]).into_iter().flatten().collect();
    Ok(field(&["flags", "Features"]).map(|flags| Cpu { vendor, flags: flags.collect() }))
}

/// Its major and minor version.
pub fn qemu_version(host: &Host, path: &str) -> Option<[u32; 2]> {
    let program = host.resolve(path).unwrap_or_default();
    let command = Command {
        secrecy: Secrecy::Public,
        narrow: <[u8]>::to_vec,
        ..Command::new("qemu-version.txt", &program.to_string_lossy(), &["--version"])
    };
    // `node-checks` reports a QEMU that is missing.
    let text = host.run(&command).map(|output| output.text()).unwrap_or_default();
    let mut numbers =
        text.split_once("version ").into_iter().flat_map(|(_, rest)| rest.split(['.', ' ', '\n'])).map(str::parse);
    Some([numbers.next()?.ok()?, numbers.next()?.ok()?])
}

/// Without the guests' own.
pub fn network_devices(host: &Host) -> Result<Option<BTreeSet<String>>> {
    let names = host.list("/sys/class/net").optional()?;
    Ok(names.map(|all| all.iter().filter(|name| !is_guests(name)).map(|name| clean::line(name).into_owned()).collect()))
}
