//! The files that a recording keeps in full. Of any other it keeps only what the reader passes to `record_as`.

/// Only the kernel or Ganeti writes these, in a format that has no place for a secret. A `*` does not match `/`.
const FILES: &[&str] = &[
    "/proc/cpuinfo",
    "/proc/diskstats",
    "/proc/drbd",
    "/proc/meminfo",
    "/proc/net/dev",
    "/proc/net/if_inet6",
    "/proc/net/route",
    "/proc/pressure/*",
    "/proc/spl/kstat/zfs/arcstats",
    "/proc/stat",
    "/proc/uptime",
    "/proc/vmstat",
    "/proc/sys/kernel/hostname",
    "/proc/sys/kernel/random/boot_id",
    "/proc/*/io",
    "/proc/*/stat",
    "/proc/*/status",
    "/proc/*/task/*/schedstat",
    "/proc/*/task/*/stat",
    "/proc/*/task/*/wchan",
    "/run/ganeti/*.pid",
    "/run/ganeti/bdev-cache/*",
    "/run/ganeti/kvm-hypervisor/nic/*/*",
    "/run/ganeti/kvm-hypervisor/pid/*",
    "/sys/block/*/device/state",
    "/sys/block/*/dm/suspended",
    "/sys/block/*/dm/uuid",
    "/sys/class/net/*/bonding/*",
    "/sys/class/net/*/bonding_slave/ad_aggregator_id",
    "/sys/class/net/*/bonding_slave/mii_status",
    "/sys/class/net/*/flags",
    "/sys/class/net/*/ifindex",
    "/sys/class/net/*/iflink",
    "/sys/class/net/*/operstate",
    "/sys/bus/xen-backend/devices/*/statistics/*",
    "/var/lib/ganeti/queue/serial",
    "/var/lib/ganeti/watcher.pause",
    // Except `ssconf_hvparams_*`, which `has` excludes.
    "/var/lib/ganeti/ssconf_*",
];

pub fn has(path: &str) -> bool {
    let fits = |(pattern, name): (&str, &str)| match pattern.split_once('*') {
        Some((start, end)) => name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == name,
    };
    let is_like = |pattern: &&str| {
        pattern.split('/').count() == path.split('/').count() && pattern.split('/').zip(path.split('/')).all(fits)
    };
    FILES.iter().any(is_like) && !path.contains("/ssconf_hvparams_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_public_only_if_it_is_listed() {
        assert!(
            ["/proc/7/stat", "/run/ganeti/ganeti-noded.pid", "/var/lib/ganeti/ssconf_node_list"].map(has) == [true; 3]
        );
        for path in ["/proc/7/environ", "/proc/7/root/stat", "/etc/fstab", "/var/lib/ganeti/ssconf_hvparams_kvm"] {
            assert!(!has(path), "{path}");
        }
    }
}
