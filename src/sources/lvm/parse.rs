//! The JSON of `lvm fullreport`.

use std::{
    collections::{BTreeSet, HashMap},
    str::FromStr,
};

use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error as _, IgnoredAny},
};
use serde_json::value::RawValue;

use crate::host::{Error, Result, clean, excerpt};

#[derive(Debug, Default)]
pub struct Report {
    /// When the reading began, in seconds since the epoch.
    pub time: f64,
    /// Sorted by name, as are their volumes.
    pub groups: Vec<Group>,
    /// What could not be read. While there is any, a group or volume that is not listed may still exist.
    pub errors: Vec<String>,
    /// LVM's warnings of physical volumes that it has found twice.
    pub duplicates: Vec<String>,
}

impl Report {
    pub fn volume(&self, group: &str, name: &str) -> Option<&Volume> {
        let volumes = &self.groups.iter().find(|candidate| candidate.vg_name == group)?.volumes;
        volumes.get(volumes.binary_search_by(|volume| (*volume.lv_name).cmp(name)).ok()?)
    }

    pub fn volumes(&self) -> impl Iterator<Item = (&Group, &Volume)> {
        self.groups.iter().flat_map(|group| group.volumes.iter().map(move |volume| (group, volume)))
    }
}

/// Sizes are bytes.
#[derive(Debug, Deserialize)]
pub struct Group {
    pub vg_name: String,
    pub vg_uuid: String,
    #[serde(default)]
    pub vg_attr: String,
    #[serde(deserialize_with = "number")]
    pub vg_size: u64,
    #[serde(deserialize_with = "number")]
    pub vg_free: u64,
    #[serde(deserialize_with = "number")]
    pub pv_count: u32,
    #[serde(deserialize_with = "number")]
    pub vg_missing_pv_count: u32,
    #[serde(skip)]
    pub volumes: Vec<Volume>,
    /// The hidden volumes that hold a pool's or a cache's data. `lvs` does not show them.
    #[serde(skip)]
    pub inner_volumes: Vec<Volume>,
    /// The other hidden volumes, such as the legs of a mirror.
    #[serde(skip)]
    images: Vec<Volume>,
    #[serde(skip)]
    pub disks: Vec<PhysicalVolume>,
}

impl Group {
    /// The physical volumes that `volume` lies on, through any pool, cache or mirror.
    pub fn disks_of<'a>(&'a self, volume: &'a Volume) -> BTreeSet<&'a str> {
        let bare = |name: &'a str| name.split('(').next().unwrap_or(name).trim_matches(['[', ']']);
        let (mut seen, mut disks, mut next) = (BTreeSet::new(), BTreeSet::new(), vec![volume]);
        while let Some(volume) = next.pop() {
            let places = volume.segments.iter().flat_map(|segment| segment.devices.split(','));
            for place in places.chain([&*volume.pool_lv]).map(bare).filter(|place| !place.is_empty()) {
                let mut all = self
                    .volumes
                    .iter()
                    .chain(&self.inner_volumes)
                    .chain(&self.images)
                    .filter(|_| !place.starts_with('/'));
                match all.find(|other| bare(&other.lv_name) == place) {
                    Some(lower) => next.extend(seen.insert(place).then_some(lower)),
                    None => _ = disks.insert(place),
                }
            }
        }
        disks
    }
}

/// Recordings of the first release have only `pv_name`.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct PhysicalVolume {
    pub pv_name: String,
    pub pv_uuid: String,
    pub pv_attr: String,
    #[serde(deserialize_with = "number")]
    pub pv_size: u64,
    /// Empty or negative for a missing physical volume.
    pub pv_major: String,
    pub pv_minor: String,
}

#[derive(Debug, Deserialize)]
pub struct Volume {
    pub lv_uuid: String,
    pub lv_name: String,
    pub lv_attr: String,
    #[serde(deserialize_with = "number")]
    pub lv_major: i64,
    #[serde(deserialize_with = "number")]
    pub lv_minor: i64,
    #[serde(deserialize_with = "number")]
    pub lv_kernel_major: i64,
    #[serde(deserialize_with = "number")]
    pub lv_kernel_minor: i64,
    #[serde(deserialize_with = "number")]
    pub lv_size: u64,
    #[serde(deserialize_with = "number")]
    pub seg_count: u32,
    #[serde(default)]
    pub lv_tags: String,
    #[serde(default)]
    pub lv_modules: String,
    #[serde(default)]
    pub origin: String,
    #[serde(default)]
    pub pool_lv: String,
    #[serde(default, deserialize_with = "percentage")]
    pub sync_percent: Option<f64>,
    /// The volume has been unready for longer than a normal change takes.
    #[serde(skip)]
    pub is_stuck: bool,
    #[serde(default, deserialize_with = "percentage")]
    pub data_percent: Option<f64>,
    #[serde(default, deserialize_with = "percentage")]
    pub metadata_percent: Option<f64>,
    #[serde(skip)]
    pub segments: Vec<Segment>,
}

#[derive(Debug, Deserialize)]
pub struct Segment {
    lv_uuid: String,
    pub segtype: String,
    #[serde(deserialize_with = "number")]
    pub seg_start: u64,
    #[serde(deserialize_with = "number")]
    pub seg_start_pe: u64,
    #[serde(deserialize_with = "number")]
    pub seg_size: u64,
    #[serde(default)]
    pub seg_tags: String,
    #[serde(default)]
    pub seg_pe_ranges: String,
    #[serde(default)]
    pub devices: String,
}

/// LVM prints numbers as strings.
fn number<'de, D: Deserializer<'de>, T: FromStr>(deserializer: D) -> Result<T, D::Error> {
    let text = String::deserialize(deserializer)?;
    text.parse().map_err(|_| D::Error::custom(format_args!("'{}' is not a number", excerpt(&text))))
}

/// Empty for a volume that is not active. The comma is for output saved in another locale.
fn percentage<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    let text = String::deserialize(deserializer)?;
    match text.replace(',', ".").parse::<f64>() {
        _ if text.is_empty() => Ok(None),
        Ok(percent) if percent.is_finite() => Ok(Some(percent)),
        _ => Err(D::Error::custom(format_args!("'{}' is not a percentage", excerpt(&text)))),
    }
}

#[derive(Deserialize)]
struct Document<'a> {
    #[serde(borrow)]
    report: Vec<Rows<'a>>,
}

/// The rows of one group. Physical volumes outside any group come with no `vg` row.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Rows<'a> {
    #[serde(borrow)]
    vg: Vec<&'a RawValue>,
    #[serde(borrow)]
    lv: Vec<&'a RawValue>,
    #[serde(borrow)]
    pv: Vec<&'a RawValue>,
    #[serde(borrow)]
    seg: Vec<&'a RawValue>,
}

pub fn report(text: &str) -> Result<Report> {
    let json = without_noise(text);
    let document: Document<'_> = serde_json::from_str(&json).map_err(|e| Error::json("the output of lvm", &e))?;
    let mut report = Report::default();
    for rows in document.report {
        let mut groups: Vec<Group> = typed(&rows.vg, "a volume group", &mut report.errors);
        if let Some(group) = groups.first_mut() {
            // Brackets mark LVM's internal volumes. A mirror's own status covers its images, so they are kept apart.
            let all = volumes(&rows, &group.vg_name, &mut report.errors).into_iter();
            let inner: Vec<Volume>;
            (inner, group.volumes) = all.partition(|volume| volume.lv_name.starts_with('['));
            let ends = ["_tdata]", "_tmeta]", "_cdata]", "_cmeta]", "_corig]", "_wcorig]", "_vdata]"];
            (group.inner_volumes, group.images) =
                inner.into_iter().partition(|volume| ends.iter().any(|end| volume.lv_name.ends_with(end)));
            group.disks = typed(&rows.pv, &format!("a physical volume in {}", group.vg_name), &mut report.errors);
        }
        report.groups.append(&mut groups);
    }
    report.groups.sort_by(|a, b| a.vg_name.cmp(&b.vg_name));
    Ok(report)
}

/// LVM prints notices into the middle of its JSON, and older versions do not escape what they
/// quote. A notice is dropped. A row that is not JSON is emptied, so that it alone fails.
pub fn without_noise(text: &str) -> String {
    let mut json = String::with_capacity(text.len());
    for line in text.lines().map(str::trim).filter(|line| line.starts_with(['{', '}', '[', ']', ',', '"'])) {
        let row = line.trim_end_matches(',');
        if row.starts_with("{\"") && row.ends_with("\"}") && serde_json::from_str::<IgnoredAny>(row).is_err() {
            json.extend(["{}", &line[row.len()..]]);
        } else {
            json.push_str(line);
        }
        json.push('\n');
    }
    json
}

fn typed<T: DeserializeOwned>(rows: &[&RawValue], what: &str, errors: &mut Vec<String>) -> Vec<T> {
    let parsed = rows.iter().map(|row| clean::json(row.get().as_bytes()));
    parsed
        .filter_map(|row| {
            row.map_err(|e| errors.push(Error::json(format_args!("lvm's row for {what}"), &e).message)).ok()
        })
        .collect()
}

fn volumes(rows: &Rows<'_>, group: &str, errors: &mut Vec<String>) -> Vec<Volume> {
    let mut segments: HashMap<String, Vec<Segment>> = HashMap::new();
    for segment in typed::<Segment>(&rows.seg, &format!("a segment in {group}"), errors) {
        segments.entry(segment.lv_uuid.clone()).or_default().push(segment);
    }
    let mut volumes: Vec<Volume> = typed(&rows.lv, &format!("a volume in {group}"), errors);
    for volume in &mut volumes {
        volume.segments = segments.remove(&volume.lv_uuid).unwrap_or_default();
        volume.segments.sort_by_key(|segment| segment.seg_start);
    }
    volumes.sort_by(|a, b| a.lv_name.cmp(&b.lv_name));
    volumes
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn volume(name: &str, attr: &str, data: &str, tags: &str) -> String {
        format!(
            r#"{{"lv_uuid":"{name}", "lv_name":"{name}", "lv_attr":"{attr}", "lv_major":"-1", "lv_minor":"-1", "lv_kernel_major":"253", "lv_kernel_minor":"0", "lv_size":"4194304", "seg_count":"1", "data_percent":"{data}", "lv_tags":"{tags}"}}"#
        )
    }

    fn document(notice: &str, volumes: &[String]) -> String {
        let group = r#"{"vg_name":"vg", "vg_uuid":"u", "vg_size":"1069547520", "vg_free":"4194304", "pv_count":"1", "vg_missing_pv_count":"0"}"#;
        format!(
            "  {{\n \"report\": [\n{notice}\n {{\n \"vg\": [\n {group}\n ]\n ,\n \"lv\": [\n{}\n ]\n }}\n ]\n  }}\n",
            volumes.join(",\n")
        )
    }

    fn only_volume(attr: &str, data: &str) -> Volume {
        report(&document("", &[volume("a", attr, data, "")])).unwrap().groups.remove(0).volumes.remove(0)
    }

    #[test]
    fn notices_inside_the_json_are_passed_over() {
        let notices = "  Consider pruning vg VG archive with more then 1 MiB in 900 files.\n  \
                       WARNING: Device /dev/sdb has size of 1 sectors which is smaller than its PV.\n  \
                       One or more devices used as PVs in VG vg have changed sizes.";
        let report = report(&document(notices, &[])).unwrap();
        assert_eq!((report.groups[0].vg_size, report.groups[0].vg_free), (1_069_547_520, 4_194_304));
        assert!(report.errors.is_empty());
    }

    #[test]
    fn a_thin_pool_out_of_data_is_full() {
        assert_eq!(only_volume("twi-aotzD-", "100.00").pool_trouble(), Some("is full"));
        assert_eq!(only_volume("twi-aotz--", "99.99").pool_trouble(), None);
    }

    #[test]
    fn an_inactive_pool_has_no_percentage_rather_than_zero() {
        assert_eq!(only_volume("twi---tz--", "").data_percent, None);
    }

    #[test]
    fn a_decimal_comma_is_understood() {
        assert_eq!(only_volume("twi-aotz--", "37,01").data_percent, Some(37.01));
    }

    #[test]
    fn an_overflowed_snapshot_is_invalid() {
        assert!(only_volume("swi-I-s---", "100.00").is_invalid_snapshot());
        assert!(!only_volume("swi-a-s---", "0.00").is_invalid_snapshot());
    }

    #[test]
    fn a_bad_row_costs_only_itself() {
        let rows = [
            volume("a", "-wi-a-----", "", "un\"escaped"),
            volume("b", "-wi-a-----", "much", ""),
            volume("c", "-wi-a-----", "", ""),
        ];
        let report = report(&document("", &rows)).unwrap();
        assert_eq!(report.groups[0].volumes.iter().map(|v| &v.lv_name).collect::<Vec<_>>(), ["c"]);
        assert_eq!(report.errors.len(), 2);
        assert!(report.errors[1].contains("'much' is not a percentage"));
    }

    proptest! {
        #![proptest_config(crate::seeded())]
        #[test]
        fn output_cut_short_is_refused(share in 0.0..0.99) {
            let whole = document("", &[volume("a", "-wi-a-----", "", "")]);
            prop_assert!(report(&whole[..(whole.len() as f64 * share) as usize]).is_err());
        }
    }
}
