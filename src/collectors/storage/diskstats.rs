//! `/proc/diskstats`, with any number of columns from 14 up.

use std::{collections::HashMap, time::Duration};

use crate::{api::load::Io, collectors::prelude::*, host::procfs, metrics::Profile};

const PATH: &str = "/proc/diskstats";

/// The kernel's default timeout for one SCSI command.
const STALLED_AFTER: Duration = Duration::from_secs(30);
/// The kernel prints an in-flight count that has drifted below zero as a number in the billions.
const MOST_IN_FLIGHT: u64 = 1 << 30;
/// The lean profile leaves out these devices. They are mostly guests' disks, which are counted with their instances.
const STACKED: [&str; 4] = ["dm-", "drbd", "rbd", "loop"];

pub struct Diskstats;

#[derive(Default)]
pub struct Earlier {
    /// For each device with requests in flight: its counts of completed requests, and since when they are unchanged.
    busy: HashMap<String, ([u64; 4], Duration)>,
    first_run: Option<Duration>,
}

impl Collector for Diskstats {
    type Sample = Devices;
    type Earlier = Earlier;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: Some(Category::Storage),
            kind: ReportKind::Performance,
            summary: "I/O counters of every block device",
            tables: vec![&DEVICE],
        };
        (about, Spec::live("diskstats"))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Devices> {
        let (mut sample, now) = (parse(&cx.host.read(PATH)?)?, cx.host.elapsed());
        let (before, first_run) = (std::mem::take(&mut earlier.busy), *earlier.first_run.get_or_insert(now));
        for device in sample.devices.iter().filter(|device| (1..MOST_IN_FLIGHT).contains(&device.ios)) {
            let ended = [device.reads_num, device.writes, device.discards.unwrap_or(0), device.flushes.unwrap_or(0)];
            let since = before.get(&device.name).filter(|(old, _)| *old == ended).map_or(now, |(_, since)| *since);
            earlier.busy.insert(device.name.clone(), (ended, since));
            let names = || (device.name.clone(), format!("{}:{}", device.major, device.minor));
            if now - since >= STALLED_AFTER {
                sample.stalled.push(names());
            } else if since == first_run {
                sample.maybe_stalled.push(names());
            }
        }
        sample.stalled = cx.host.found_over_time("stalled-devices", sample.stalled)?;
        Ok(sample)
    }
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(transparent)]
pub struct Devices {
    devices: Vec<Device>,
    /// The name and the `MAJOR:MINOR` of each device that has requests in flight and completes none.
    #[serde(skip)]
    pub stalled: Vec<(String, String)>,
    /// The same for devices that have completed nothing since the first run, which is too recent to call them stalled.
    #[serde(skip)]
    pub maybe_stalled: Vec<(String, String)>,
    #[serde(skip)]
    findings: Findings,
}

impl Devices {
    pub fn index(&self) -> Index<'_> {
        let all = || self.devices.iter();
        Index {
            names: all().map(|device| (&*device.name, device)).collect(),
            numbers: all().map(|device| ((device.major.into(), device.minor.into()), device)).collect(),
        }
    }
}

#[derive(Default)]
pub struct Index<'a> {
    names: HashMap<&'a str, &'a Device>,
    numbers: HashMap<(i64, i64), &'a Device>,
}

impl Index<'_> {
    pub fn named(&self, name: &str) -> Option<Io> {
        self.names.get(name).map(|device| device.io())
    }

    pub fn numbered(&self, major: i64, minor: i64) -> Option<Io> {
        self.numbers.get(&(major, minor)).map(|device| device.io())
    }
}

impl Device {
    fn io(&self) -> Io {
        Io {
            device: self.name.clone(),
            reads: self.reads_num,
            writes: self.writes,
            read_bytes: self.sec_read.saturating_mul(SECTOR),
            written_bytes: self.sec_written.saturating_mul(SECTOR),
            read_seconds: self.time_read as f64 / 1000.0,
            write_seconds: self.time_write as f64 / 1000.0,
            in_flight: Some(self.ios).filter(|&count| count < MOST_IN_FLIGHT),
        }
    }
}

/// The kernel's raw figures: sectors of 512 bytes, and milliseconds.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Device {
    major: u32,
    minor: u32,
    name: String,
    reads_num: u64,
    merged_reads: u64,
    sec_read: u64,
    time_read: u64,
    writes: u64,
    merged_writes: u64,
    sec_written: u64,
    time_write: u64,
    ios: u64,
    #[serde(rename = "timeIO")]
    time_io: u64,
    #[serde(rename = "wIOmillis")]
    weighted_time_io: u64,
    /// Since Linux 4.18.
    #[serde(skip_serializing_if = "Option::is_none")]
    discards: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    merged_discards: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sec_discarded: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time_discard: Option<u64>,
    /// Since Linux 5.5.
    #[serde(skip_serializing_if = "Option::is_none")]
    flushes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time_flush: Option<u64>,
}

fn parse(text: &str) -> Result<Devices> {
    let mut sample = Devices::default();
    let mut lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()).peekable();
    while let Some((line, number)) = lines.next() {
        let is_whole = lines.peek().is_some() || !procfs::is_cut_short(text);
        match parse_line(line).filter(|_| is_whole) {
            Some(device) => sample.devices.push(device),
            None => sample.findings.push(Problem::unreadable(format_args!(
                "{PATH}: line {number} is garbled or cut short: {}",
                excerpt(line)
            ))),
        }
    }
    match sample.findings.problems.first() {
        _ if !sample.devices.is_empty() => Ok(sample),
        Some(first) => Err(Error::new(&first.cause)),
        None => Err(Error::new(format!("{PATH} is empty"))),
    }
}

fn parse_line(line: &str) -> Option<Device> {
    let mut words = line.split_ascii_whitespace();
    let (major, minor, name) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?, words.next()?);
    let mut figures = [None; 17];
    for (figure, word) in figures.iter_mut().zip(words) {
        *figure = Some(word.parse().ok()?);
    }
    Some(Device {
        major,
        minor,
        name: name.to_owned(),
        reads_num: figures[0]?,
        merged_reads: figures[1]?,
        sec_read: figures[2]?,
        time_read: figures[3]?,
        writes: figures[4]?,
        merged_writes: figures[5]?,
        sec_written: figures[6]?,
        time_write: figures[7]?,
        ios: figures[8]?,
        time_io: figures[9]?,
        weighted_time_io: figures[10]?,
        discards: figures[11],
        merged_discards: figures[12],
        sec_discarded: figures[13],
        time_discard: figures[14],
        flushes: figures[15],
        time_flush: figures[16],
    })
}

impl Sample for Devices {
    const LISTS: &[List] = &[List::whole::<Device>()];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        let is_lean = series.profile == Profile::Lean;
        let is_stacked = |device: &Device| STACKED.iter().any(|prefix| device.name.starts_with(prefix));
        for device in self.devices.iter().filter(|device| !(is_lean && is_stacked(device))) {
            series.add(&DEVICE, [&device.name], device);
        }
    }
}

static DEVICE: Table<Device, 1> = Table {
    labels: ["device"],
    metrics: &[
        counter("ganeti_disk_reads_completed_total", "Reads completed.", |d| plain(d.reads_num)),
        counter("ganeti_disk_reads_merged_total", "Reads merged with an adjacent one.", |d| plain(d.merged_reads)),
        counter("ganeti_disk_read_bytes_total", "Bytes read.", |d| from_sectors(d.sec_read)),
        counter("ganeti_disk_read_time_seconds_total", "Time that all reads took.", |d| from_millis(d.time_read)),
        counter("ganeti_disk_writes_completed_total", "Writes completed.", |d| plain(d.writes)),
        counter("ganeti_disk_writes_merged_total", "Writes merged with an adjacent one.", |d| plain(d.merged_writes)),
        counter("ganeti_disk_written_bytes_total", "Bytes written.", |d| from_sectors(d.sec_written)),
        counter("ganeti_disk_write_time_seconds_total", "Time that all writes took.", |d| from_millis(d.time_write)),
        gauge("ganeti_disk_io_now", "Requests in flight.", |d| plain(d.ios)),
        counter("ganeti_disk_io_time_seconds_total", "Time with any request in flight.", |d| from_millis(d.time_io)),
        counter("ganeti_disk_io_time_weighted_seconds_total", "Time in flight, summed over requests.", |d| {
            from_millis(d.weighted_time_io)
        }),
        counter("ganeti_disk_discards_completed_total", "Discards completed.", |d| plain(d.discards)),
        counter("ganeti_disk_discards_merged_total", "Discards merged with an adjacent one.", |d| {
            plain(d.merged_discards)
        }),
        counter("ganeti_disk_discarded_bytes_total", "Bytes discarded.", |d| from_sectors(d.sec_discarded)),
        counter("ganeti_disk_discard_time_seconds_total", "Time that all discards took.", |d| {
            from_millis(d.time_discard)
        }),
        counter("ganeti_disk_flushes_completed_total", "Flushes completed.", |d| plain(d.flushes)),
        counter("ganeti_disk_flush_time_seconds_total", "Time that all flushes took.", |d| from_millis(d.time_flush)),
    ],
};

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn line(columns: u64) -> String {
        (4..=columns).fold("   8  16 sdb".to_owned(), |line, column| format!("{line} {column}")) + "\n"
    }

    #[test]
    fn fourteen_columns_have_the_stock_keys_and_no_others() {
        let expected = json!([{"major": 8, "minor": 16, "name": "sdb", "readsNum": 4, "mergedReads": 5, "secRead": 6,
            "timeRead": 7, "writes": 8, "mergedWrites": 9, "secWritten": 10, "timeWrite": 11, "ios": 12, "timeIO": 13, "wIOmillis": 14}]);
        assert_eq!(serde_json::to_value(parse(&line(14)).unwrap()).unwrap(), expected);
    }

    #[test]
    fn later_kernels_add_discards_then_flushes_then_what_is_ignored() {
        for (columns, expected) in [(18, (Some(18), None)), (20, (Some(18), Some(20))), (23, (Some(18), Some(20)))] {
            let device = &parse(&line(columns)).unwrap().devices[0];
            assert_eq!((device.time_discard, device.time_flush), expected);
        }
    }

    #[test]
    fn counters_pass_32_bits() {
        assert_eq!(parse("8 0 a 1 2 9000000000 4 5 6 7 8 9 10 11\n").unwrap().devices[0].sec_read, 9_000_000_000);
    }

    #[test]
    fn a_bad_line_costs_only_itself() {
        let sample =
            parse(&[line(13), line(14), "8 1 sdc x\n".to_owned(), line(20).trim_end().to_owned()].concat()).unwrap();
        assert_eq!(
            (sample.devices.len(), sample.findings.problems.len(), sample.findings.code()),
            (1, 3, Code::Unknown)
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]
        #[test]
        fn every_line_is_a_device_or_a_fault(noise in "[0-9a-z é-]{1,60}[0-9]") {
            let sample = parse(&format!("{}{noise}\n", line(14))).unwrap();
            prop_assert_eq!(sample.devices.len() + sample.findings.problems.len(), 2);
        }
    }
}
