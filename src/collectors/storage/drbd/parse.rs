//! `/proc/drbd` of DRBD 8.0 to 8.4. The types serialise to the stock daemon's keys.

use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use crate::{
    api::drbd::{Connection, DiskState, Role},
    host::{excerpt, procfs},
};

#[derive(Debug, Default)]
pub struct ProcDrbd {
    pub version: Version,
    pub devices: Vec<Device>,
    /// Parse errors outside any device. If there are any, a minor that is not listed may still exist.
    pub errors: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Version {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub api: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proto: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    srcversion: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    git_hash: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    build_by: Option<String>,
}

/// Each part is read on its own, so that garbled counters do not hide a lost disk.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Device {
    pub minor: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub connection_state: Option<Connection>,
    #[serde(flatten)]
    pub state: Option<State>,
    #[serde(rename = "perfIndicators", skip_serializing_if = "Option::is_none")]
    pub counters: Option<Counters>,
    #[serde(rename = "syncStatus", skip_serializing_if = "Option::is_none")]
    pub sync: Option<Sync>,
    /// The part that could not be read.
    #[serde(skip)]
    pub flaw: Option<&'static str>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct State {
    pub local_role: Role,
    pub remote_role: Role,
    pub local_state: DiskState,
    pub remote_state: DiskState,
    /// A space without a network configuration.
    pub replication_protocol: char,
    pub io_flags: String,
}

impl State {
    pub fn is_suspended(&self) -> bool {
        self.io_flags.starts_with('s')
    }
}

/// Amounts are KiB.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Counters {
    pub network_send: u64,
    pub network_receive: u64,
    pub disk_write: u64,
    pub disk_read: u64,
    pub activity_log: u64,
    pub bit_map: u64,
    // The kernel prints these signed.
    pub local_count: i64,
    pub pending: i64,
    pub unacknowledged: i64,
    pub application_pending: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epochs: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub write_order: Option<char>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub out_of_sync: Option<u64>,
}

/// The progress of a resync or an online verify. Speeds are KiB a second.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Sync {
    pub percentage: f64,
    /// What remains, and the whole, in `progress_unit`.
    #[serde(serialize_with = "as_fraction")]
    #[schemars(with = "String")]
    pub progress: (u64, u64),
    pub progress_unit: Unit,
    /// A stalled DRBD 8.0 gives neither a time nor a speed.
    #[serde(rename = "timeToFinish", serialize_with = "as_clock")]
    #[schemars(with = "Option<String>")]
    pub seconds_left: Option<u64>,
    pub speed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub want: Option<u64>,
    speed_unit: &'static str,
    pub average_speed: Option<u64>,
    pub stalled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub enum Unit {
    KiloByte,
    MegaByte,
}

fn as_fraction<S: Serializer>((left, whole): &(u64, u64), serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{left}/{whole}"))
}

fn as_clock<S: Serializer>(seconds: &Option<u64>, serializer: S) -> Result<S::Ok, S::Error> {
    let Some(seconds) = seconds else { return serializer.serialize_none() };
    serializer.collect_str(&format_args!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))
}

pub fn parse(text: &str) -> ProcDrbd {
    let mut file = ProcDrbd::default();
    let mut lines = text.lines().peekable();
    while let Some(line) = lines.next_if(|line| !starts_a_device(line)) {
        if !read_header(line, &mut file.version) {
            file.errors.push(format!("a line is garbled: {}", excerpt(line)));
        }
    }
    let mut body = Vec::new();
    while let Some(first) = lines.next() {
        body.clear();
        body.extend(std::iter::from_fn(|| lines.next_if(|line| !starts_a_device(line))));
        let is_cut = lines.peek().is_none() && procfs::is_cut_short(text) && !text.ends_with("Unconfigured");
        match first.split_once(':').and_then(|(minor, rest)| Some((minor.trim().parse().ok()?, rest))) {
            Some((minor, rest)) => file.devices.push(device(
                minor,
                rest,
                &body[..body.len().saturating_sub(is_cut.into())],
                &mut file.errors,
            )),
            None => file.errors.push(format!("a device's line is garbled: {}", excerpt(first))),
        }
    }
    let major = file.version.version.as_deref().and_then(|version| version.split('.').next()?.parse::<u32>().ok());
    if major.is_some_and(|major| major >= 9) {
        file.errors = vec!["DRBD 9 lists no devices here, so their state is unknown: ask drbdsetup status".to_owned()];
    } else if file.errors.is_empty()
        && file.devices.is_empty()
        && (file.version == Version::default() || !text.ends_with('\n'))
    {
        file.errors.push("the file is empty or cut short".to_owned());
    }
    file
}

fn starts_a_device(line: &str) -> bool {
    let after_digits = line.trim_start().trim_start_matches(|c: char| c.is_ascii_digit());
    line.contains(" cs:") || after_digits.starts_with(':')
}

/// Returns false if `line` is not a header line.
fn read_header(line: &str, into: &mut Version) -> bool {
    let own = |text: &str| Some(text.to_owned());
    if let Some((version, rest)) = line.strip_prefix("version: ").and_then(|rest| rest.split_once(" (api:")) {
        let Some((api, proto)) = rest.trim_end().strip_suffix(')').and_then(|rest| rest.split_once("/proto:")) else {
            return false;
        };
        (into.version, into.api, into.proto) = (own(version), own(api), own(proto));
    } else if let Some(rest) = line.strip_prefix("srcversion: ") {
        into.srcversion = own(rest);
    } else if line.starts_with("GIT-hash: ") || line.starts_with("SVN Revision: ") {
        into.git_hash = line.strip_prefix("GIT-hash: ").and_then(|rest| own(rest.split(' ').next()?));
        into.build_by = line.split_once("build by ").and_then(|(_, builder)| own(builder));
    } else {
        // A kernel with DRBD compiled in says "built-in" in place of a source version.
        return matches!(line.trim(), "" | "built-in");
    }
    true
}

fn device(minor: u32, first: &str, body: &[&str], errors: &mut Vec<String>) -> Device {
    let mut words = first.split_ascii_whitespace();
    let connection = words.next().and_then(|word| word.strip_prefix("cs:")).map(Connection::from);
    let mut device = Device { minor, connection_state: connection.clone(), ..Device::default() };
    let mut counter_lines = body.iter().filter(|line| line.trim_start().starts_with("ns:"));
    if connection != Some(Connection::Unconfigured) {
        device.state = state(words);
        device.counters = counter_lines.next().and_then(|line| counters(line, first.contains(" ro:")));
        let shows_progress = connection.as_ref().is_some_and(Connection::shows_progress);
        if shows_progress {
            device.sync = sync(&body.join(" "));
        }
        device.flaw = match &device {
            Device { connection_state: None, .. } | Device { state: None, .. } => Some("state"),
            Device { counters: None, .. } => Some("counters"),
            Device { sync: None, .. } if shows_progress => Some("progress"),
            _ => None,
        };
    }
    if counter_lines.next().is_some() {
        errors.push(format!("the device after minor {minor} has lost its first line"));
    }
    device
}

fn state<'a>(mut words: impl Iterator<Item = &'a str>) -> Option<State> {
    // 8.0 and 8.2 say "st:" for the roles.
    let roles = words.next().and_then(|word| word.strip_prefix("ro:").or(word.strip_prefix("st:")))?.split_once('/')?;
    let disks = words.next()?.strip_prefix("ds:")?.split_once('/')?;
    let (replication_protocol, flags) = match words.next()? {
        protocol if protocol.len() == 1 => (protocol.chars().next()?, words.next()?),
        flags => (' ', flags),
    };
    (flags.len() >= 4 && flags.starts_with(['r', 's'])).then(|| State {
        local_role: roles.0.into(),
        remote_role: roles.1.into(),
        local_state: disks.0.into(),
        remote_state: disks.1.into(),
        replication_protocol,
        io_flags: flags.to_owned(),
    })
}

/// From 8.3 on, which is when the roles became "ro:", the line always ends in `oos`.
fn counters(line: &str, needs_out_of_sync: bool) -> Option<Counters> {
    type Words<'a> = std::iter::Peekable<std::str::SplitAsciiWhitespace<'a>>;
    fn take<T: std::str::FromStr>(words: &mut Words<'_>, key: &str) -> Option<T> {
        let value = words.peek()?.strip_prefix(key)?.parse().ok()?;
        words.next();
        Some(value)
    }
    let words = &mut line.split_ascii_whitespace().peekable();
    let counters = Counters {
        network_send: take(words, "ns:")?,
        network_receive: take(words, "nr:")?,
        disk_write: take(words, "dw:")?,
        disk_read: take(words, "dr:")?,
        activity_log: take(words, "al:")?,
        bit_map: take(words, "bm:")?,
        local_count: take(words, "lo:")?,
        pending: take(words, "pe:")?,
        unacknowledged: take(words, "ua:")?,
        application_pending: take(words, "ap:")?,
        epochs: take(words, "ep:"),
        write_order: take(words, "wo:"),
        out_of_sync: take(words, "oos:"),
    };
    (counters.out_of_sync.is_some() || !needs_out_of_sync && words.peek().is_none()).then_some(counters)
}

/// Reads `sync'ed: 22.3% (31640/32768)K finish: 0:48:19 speed: 8 (8) want: 250 K/sec (stalled)`. Kernels break this
/// into lines in different places, so `text` is all of the device's lines.
fn sync(text: &str) -> Option<Sync> {
    let number = |word: &str| word.trim().replace(',', "").parse::<u64>().ok();
    let (_, rest) = text.split_once("sync'ed:").or_else(|| text.split_once("verified:"))?;
    let (percentage, rest) = rest.split_once("% (")?;
    let (left, rest) = rest.split_once('/')?;
    let (whole, rest) = rest.split_once(')')?;
    let progress_unit = match rest.chars().next()? {
        'K' => Unit::KiloByte,
        'M' => Unit::MegaByte,
        _ => return None,
    };
    let mut sync = Sync {
        percentage: percentage.trim().parse().ok().filter(|percentage| (0.0..=100.0).contains(percentage))?,
        progress: (number(left)?, number(whole)?),
        progress_unit,
        seconds_left: None,
        speed: None,
        want: None,
        speed_unit: "KiloByte/Second",
        average_speed: None,
        stalled: rest.contains("stalled"),
    };
    let Some((_, pace)) = rest.split_once("finish:") else { return sync.stalled.then_some(sync) };
    let (clock, speeds) = pace.split_once("speed:")?;
    let (speed, speeds) = speeds.split_once("K/sec")?.0.split_once('(')?;
    let (averages, want) = speeds.split_once(')')?;
    let seconds = clock.split(':').try_fold(0, |sum: u64, part| sum.checked_mul(60)?.checked_add(number(part)?))?;
    (sync.seconds_left, sync.speed) = (Some(seconds), Some(number(speed)?));
    sync.want = want.split_once("want:").and_then(|(_, want)| number(want));
    // With proc_details set, a 3-second average and " -- " come first.
    sync.average_speed = Some(number(averages.rsplit("--").next()?)?);
    Some(sync)
}

#[cfg(test)]
mod tests;
