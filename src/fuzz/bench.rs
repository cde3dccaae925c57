//! A recorded node on which one input can be replaced, and its readers run again without a cache or a thread.

use std::{
    borrow::Cow,
    collections::{BTreeMap, HashSet},
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
    time::Duration,
};

use crate::{
    collectors::{self, Options},
    ganeti::Topology,
    host::{Command, Error, Host, Recording, Result},
    metrics::{Format, Series},
    problem::Excuses,
    sampling::{Context, Value},
    sources::topology::TOPOLOGY,
};

type Results = Vec<(Cow<'static, str>, Result<Value>)>;

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Bench {
    host: Host,
    /// Inputs that the recording lacks.
    added: BTreeMap<String, Vec<u8>>,
    results: Results,
}

impl Bench {
    pub fn of(recording: &str) -> &'static Self {
        static KVM: LazyLock<Bench> = LazyLock::new(|| Bench::load(super::KVM));
        static XEN: LazyLock<Bench> = LazyLock::new(|| Bench::load(super::XEN));
        if recording == super::KVM { &KVM } else { &XEN }
    }

    fn load(recording: &str) -> Self {
        let fixture = |path: &str| std::fs::read(project("tests/fixtures").join(path)).unwrap();
        let added = [
            ("hspace.txt", fixture("htools/hspace-room-for-one.txt")),
            ("hcheck.txt", fixture(&format!("{recording}/ganeti/hcheck.txt"))),
            ("ceph-df.json", fixture("ceph-df.json")),
            ("/proc/pressure/io", fixture("debian13-kvm-master/root/proc/pressure/io")),
            ("/etc/fstab", b"/dev/vda / ext4 defaults 0 0\nserver:/a\\040b /srv nfs rw,hard\n".to_vec()),
        ];
        let mut recording = Recording::load(&project("tests/fixtures").join(recording)).unwrap();
        let usage = serde_json::json!({"real_path": "/srv/ganeti/file-storage", "total": 9, "used": 4, "available": 5});
        recording.keep_answer("statvfs/srv/ganeti/file-storage", &Ok(usage));
        let added: BTreeMap<_, _> = added.into_iter().map(|(name, bytes)| (name.to_owned(), bytes)).collect();
        let host = Host::replay(recording).with_files(added.clone());
        Self { results: run_table(&host, Vec::new(), |_| true), host, added }
    }

    pub fn original(&self, name: &str) -> Vec<u8> {
        let output = || self.host.run(&Command::new(name, "", &[])).map(|output| output.stdout);
        self.host.read_private(name, u64::MAX).or_else(|_| output()).unwrap()
    }

    pub fn run(&self, name: &str, bytes: &[u8], readers: &[&str]) -> Vec<Value> {
        let mut given = self.added.clone();
        given.insert(name.to_owned(), bytes.to_vec());
        let results =
            run_table(&self.host.clone().with_files(given), self.results.clone(), |job| readers.contains(&job));
        let read: Results = results.into_iter().filter(|(job, _)| readers.contains(&&**job)).collect();
        assert_eq!(read.len(), readers.len(), "not all of {readers:?} are in the table");
        read.into_iter().filter_map(|(_, result)| result.ok()).collect()
    }
}

fn run_table(host: &Host, mut results: Results, is_chosen: impl Fn(&str) -> bool) -> Results {
    for mut job in collectors::table(&Options::default()).into_iter().filter(|job| is_chosen(&job.spec.name)) {
        let result_of = |name: &str| match results.iter().find(|(own, _)| own == name) {
            Some((_, result)) => result.clone(),
            None => Err(Error::new("not read yet")),
        };
        let known = result_of(TOPOLOGY).ok().and_then(|value| value.downcast());
        let result = (job.run)(&Context {
            kept: Default::default(),
            wants_rerun: Default::default(),
            host: host.clone(),
            topology: known.unwrap_or_else(|| Arc::new(Topology::unknown(&Error::new("not read yet")))),
            thresholds: Arc::default(),
            inputs: job.spec.inputs.iter().map(|(name, _)| result_of(name)).collect(),
            timeout: Duration::from_secs(60),
            interval: Duration::from_secs(60),
            progress: Box::new(drop),
        });
        results.retain(|(name, _)| *name != job.spec.name);
        results.push((job.spec.name, result));
    }
    results
}

/// Returns the samples' JSON, messages and metrics. Panics on invalid JSON, and on an invalid or duplicate series.
pub fn check(values: &[Value]) -> String {
    let (mut said, mut series) = (String::new(), Series::default());
    let excuses = Excuses::default();
    for value in values {
        let Value::Sample(sample, problems) = value else { continue };
        let json = sample.json(&excuses, None).unwrap();
        said.push_str(json.get());
        said.extend(problems.iter().map(|problem| excuses.titled(problem).message));
        sample.series(&excuses, &mut series);
    }
    let exposition = series.encode(Format::OpenMetrics);
    let mut seen = HashSet::new();
    for line in exposition.split_terminator('\n').filter(|line| !line.starts_with("# HELP ") && *line != "# EOF") {
        let (identity, value) = line.rsplit_once(' ').unwrap_or_else(|| panic!("no value: {line:?}"));
        assert!(seen.insert(identity), "twice: {line:?}");
        if !line.starts_with("# TYPE ") {
            assert!(is_series(identity), "no series: {line:?}");
            assert!(value.parse::<f64>().is_ok_and(|value| !value.is_nan()), "no number: {line:?}");
        }
    }
    said + &exposition
}

/// Whether `text` is a metric name with optional labels, by the grammar of OpenMetrics.
fn is_series(text: &str) -> bool {
    let is_name = |name: &str| !name.is_empty() && name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_');
    let Some((name, mut rest)) = text.split_once('{') else { return is_name(text) };
    while rest != "}" {
        let Some((_, value)) = rest.split_once("=\"").filter(|(label, _)| is_name(label)) else { return false };
        let mut characters = value.chars();
        loop {
            match characters.next() {
                Some('"') => break,
                Some('\\') if !matches!(characters.next(), Some('\\' | '"' | 'n')) => return false,
                Some(_) => {}
                None => return false,
            }
        }
        rest = characters.as_str().strip_prefix(',').unwrap_or(characters.as_str());
    }
    is_name(name)
}
