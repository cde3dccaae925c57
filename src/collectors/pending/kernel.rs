//! The kernel that the node would boot, and its DRBD.

use std::cmp::Ordering;

use crate::{
    collectors::prelude::*,
    host::{Command, Host, Optional, Secrecy, clean},
};

/// The kernel that runs, and the newest in `/boot`, which is what GRUB boots unless it is told otherwise.
pub fn running_and_next(host: &Host) -> Result<Option<[String; 2]>> {
    let Some(running) = host.read("/proc/sys/kernel/osrelease").optional()? else { return Ok(None) };
    let files = host.list("/boot").optional()?.unwrap_or_default();
    let is_kernel = |name: &&str| {
        name.starts_with(|c: char| c.is_ascii_digit())
            && !name.contains("rescue")
            && !name.contains(".dpkg-")
            && !name.ends_with(".old")
    };
    let installed = files.iter().filter_map(|name| name.strip_prefix("vmlinuz-")).filter(is_kernel);
    let next = installed.max_by(|a, b| compare(a, b)).unwrap_or(running.trim());
    Ok(Some([running.trim().to_owned(), clean::line(next).into_owned()]))
}

/// By the numbers in two versions, so that `6.1.0-9` is before `6.1.0-10`.
pub fn compare(a: &str, b: &str) -> Ordering {
    let numbers =
        |text| str::split(text, |c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<u64>().ok());
    numbers(a).cmp(numbers(b))
}

/// Why Ganeti could not use the DRBD of this kernel.
pub fn drbd_defect(host: &Host, kernel: &str) -> Result<Option<String>> {
    let root = host.resolve("/").unwrap_or_default();
    let arguments = ["--basedir", &root.to_string_lossy(), "-k", kernel, "-F", "version", "drbd"];
    let command = Command {
        secrecy: Secrecy::Public,
        narrow: <[u8]>::to_vec,
        ..Command::new("modinfo-drbd.txt", "modinfo", &arguments)
    };
    let Some(output) = host.run(&command).optional()? else { return Ok(None) };
    let version = output.text();
    Ok(match version.split('.').next().and_then(|major| major.parse::<u32>().ok()) {
        Some(9..) => Some(format!("has DRBD {}", excerpt(version.trim()))),
        None if output.stderr.contains("not found") => Some("has no DRBD".to_owned()),
        _ => None,
    })
}
