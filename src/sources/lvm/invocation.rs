//! How LVM is run, so that it writes nothing, locks nothing and opens no guest's disk.

use crate::host::{Command, Secrecy};

pub const RECORDED_AS: &str = "lvm-fullreport.json";

const COLUMNS: [(&str, &str); 5] = [
    ("vg", "vg_name,vg_uuid,vg_attr,vg_size,vg_free,pv_count,vg_missing_pv_count"),
    (
        "lv",
        "lv_uuid,lv_name,lv_attr,lv_major,lv_minor,lv_kernel_major,lv_kernel_minor,lv_size,seg_count,\
         lv_tags,lv_modules,origin,pool_lv,data_percent,metadata_percent,sync_percent",
    ),
    ("seg", "lv_uuid,segtype,seg_start,seg_start_pe,seg_size,seg_tags,seg_pe_ranges,devices"),
    ("pv", "pv_name,pv_uuid,pv_attr,pv_size,pv_major,pv_minor"),
    // The `pvseg` report cannot be left out, so it gets one column.
    ("pvseg", "pvseg_start"),
];

/// Each LVM version ignores the settings that it does not know.
const SETTINGS: [&str; 13] = [
    // Test mode writes to no disk, and keeps an outdated devices file as it is.
    "global/test=1",
    // 2.02 repairs inconsistent metadata as it reads it.
    "global/metadata_read_only=1",
    // 2.02 would hand what it finds through our filter to lvmetad, and so to every other command.
    "global/use_lvmetad=0",
    "global/notify_dbus=0",
    "backup/backup=0",
    "backup/archive=0",
    // Hints that are written without a lock can miss a new PV, and then hide it from every later command.
    "devices/hints=\"none\"",
    "devices/write_cache_state=0",
    "devices/scan_lvs=0",
    // The search for a renamed PV ignores the filters.
    "devices/search_for_devnames=\"none\"",
    // A site's own choices here would change the report.
    "report/compact_output=0",
    "report/compact_output_cols=\"\"",
    "report/list_item_separator=\",\"",
];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Version {
    #[default]
    Current,
    /// 2.02, which has no `--nolocking`.
    Old,
}

/// Which devices LVM may scan.
pub enum Scope {
    /// Those of the site's devices file, with which LVM uses no filter.
    DevicesFile(String),
    /// The patterns of `global_filter` and `filter`, quoted and with commas between them.
    Filters([String; 2]),
}

/// The report command. It takes no lock, or Ganeti's `lvcreate` would wait for it, for ever if it hangs on a disk.
pub fn report(version: Version, scope: &Scope) -> Command {
    let mut args = vec!["fullreport", "--reportformat", "json", "--units", "b", "--nosuffix"];
    let mut settings = SETTINGS.map(str::to_owned).to_vec();
    match version {
        Version::Current => args.push("--nolocking"),
        Version::Old => settings.push("global/locking_type=0".to_owned()),
    }
    match scope {
        // Unless the file is named, LVM removes `/run/lvm/searched_devnames` when it finds an entry outdated.
        Scope::DevicesFile(name) => args.extend(["--devicesfile", name]),
        Scope::Filters([global, own]) => {
            settings.extend([format!("devices/global_filter=[{global}]"), format!("devices/filter=[{own}]")]);
        }
    }
    let settings = in_sections(&settings);
    args.extend(["--config", &settings]);
    args.extend(COLUMNS.iter().flat_map(|&(report, columns)| ["--configreport", report, "-o", columns]));
    // The arguments already limit the output to what is needed, so all of it is recorded.
    Command { secrecy: Secrecy::Public, narrow: <[u8]>::to_vec, ..Command::new(RECORDED_AS, "lvm", &args) }
}

/// Prints the section `devices` as it is in force, defaults included.
pub fn device_settings() -> Command {
    let args = ["lvmconfig", "--typeconfig", "full", "devices"];
    Command { secrecy: Secrecy::Public, ..Command::new("lvm-config.txt", "lvm", &args) }
}

fn in_sections(settings: &[String]) -> String {
    let section = |name: &str| {
        let own = settings.iter().filter_map(|setting| setting.strip_prefix(name)?.strip_prefix('/'));
        format!("{name} {{ {} }}", own.collect::<Vec<_>>().join(" "))
    };
    ["global", "backup", "devices", "report"].map(section).join(" ")
}
