//! `gnt-backup export`: the exports that lie on this node, and on the master also those that the jobs tell of.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::{
    api::facts::Export,
    collectors::prelude::*,
    ganeti::{
        config::{self, Config},
        queue::{Done, Followed, JobStatus},
    },
    host::{FileKind, Host, Optional},
    sources::installation::Installation,
    words::span,
};

/// Debian's and Ganeti's own default, for when its build-time constants are not visible.
const USUAL_DIRS: [&str; 2] = ["/var/lib/ganeti/export", "/srv/ganeti/export"];

pub struct Backups {
    pub installation: Input<Option<Installation>>,
}

/// What the jobs have said, by the instance's UUID. It outlives the jobs' files.
#[derive(Default)]
pub struct Jobs {
    followed: Followed,
    good: HashMap<String, f64>,
    /// With the job's id.
    failed: HashMap<String, (f64, u64)>,
    running: BTreeSet<String>,
}

impl Collector for Backups {
    type Sample = State;
    type Earlier = Jobs;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "The exports on the node. Master: each instance's last good export, and those that failed or are overdue",
            tables: vec![&BACKUP, &OVERDUE],
        };
        (about, Spec::slow("backups", 120).when(Topology::is_ganeti_node))
    }

    fn collect(&self, cx: &Context, jobs: &mut Jobs) -> Result<State> {
        let installation = cx.get(&self.installation).unwrap_or_default();
        let dirs = installation
            .as_ref()
            .as_ref()
            .and_then(|it| it.export_dir.as_deref())
            .map_or(USUAL_DIRS.to_vec(), |dir| vec![dir]);
        let (mut state, mut read_errors) = (State::default(), PartialErrors::default());
        let found = cx.host.probe("exports", || exports(&cx.host.unrecorded(), &dirs)).or_else(Error::unless_absent);
        state.exports = read_errors.known(found).unwrap_or_default();
        state.exports.iter().for_each(|export| _ = state.last_good.insert(export.instance.clone(), export.time));
        // `cluster` and `jobs` report a configuration and a queue that cannot be read.
        match cx.topology.whole_config() {
            _ if !cx.topology.is_master() => *jobs = Jobs::default(),
            Ok(config) if jobs.catch_up(cx, config) == Ok(true) => {
                config
                    .instances
                    .iter()
                    .for_each(|(uuid, instance)| state.judge(config, uuid, instance, jobs, cx.host.now()));
            }
            _ => {}
        }
        state.findings.extend(read_errors.iter().map(Problem::unreadable));
        Ok(state)
    }
}

/// Ganeti fills `NAME.new`, writes `config.ini` last, and then renames the directory. That file holds secrets.
fn exports(host: &Host, dirs: &[&str]) -> Result<Vec<Export>> {
    let mut all = Vec::new();
    for dir in dirs {
        for name in host.list(dir).optional()?.into_iter().flatten().filter(|name| !name.ends_with(".new")) {
            let path = format!("{dir}/{name}/config.ini");
            if host.stat(&format!("{dir}/{name}")).is_ok_and(|stat| stat.kind == FileKind::Directory)
                && let Some(bytes) = host.read_private(&path, 1 << 20).optional()?
            {
                let text = String::from_utf8_lossy(&bytes);
                let time = text.lines().find_map(|line| line.strip_prefix("timestamp = ")?.trim().parse::<u32>().ok());
                let time =
                    time.map_or_else(|| host.stat(&path).map(|stat| stat.mtime.floor()), |time| Ok(time.into()))?;
                all.push(Export { instance: name, time });
            }
        }
    }
    Ok(all)
}

impl Jobs {
    /// False if the archive is too large for one run, and a later job may yet change the verdict.
    fn catch_up(&mut self, cx: &Context, config: &Config) -> Result<bool> {
        let (pause_at, mut has_more) = (cx.host.elapsed() + cx.timeout / 2, true);
        while has_more && cx.host.elapsed() <= pause_at {
            self.running.clear();
            has_more = self.followed.read(&cx.host, "OP_BACKUP_EXPORT", |id, job| {
                for Done { step, status, .. } in job.done(id, Some(config)).into_iter().filter(|done| done.is_backup) {
                    let Some((uuid, _)) = step.instances.first().and_then(|name| config.instance_named(name)) else {
                        continue;
                    };
                    match (status, step.ended) {
                        (JobStatus::Success, Some(end)) => _ = self.good.insert(uuid.to_owned(), end),
                        (JobStatus::Error, Some(end)) => _ = self.failed.insert(uuid.to_owned(), (end, id)),
                        _ => self.running.extend(step.is_under_way(cx.host.now()).then(|| uuid.to_owned())),
                    }
                }
            })?;
        }
        self.good.retain(|uuid, _| config.instances.get(uuid).is_some());
        self.failed.retain(|uuid, _| config.instances.get(uuid).is_some());
        Ok(!has_more)
    }
}

#[derive(Clone, Default, Serialize)]
pub struct State {
    pub exports: Vec<Export>,
    /// By instance, in seconds since the epoch.
    last_good: BTreeMap<String, f64>,
    /// With the most seconds between two backups.
    #[serde(skip)]
    overdue: Vec<(String, u64)>,
    #[serde(skip)]
    findings: Findings,
}

impl State {
    fn judge(&mut self, config: &Config, uuid: &str, instance: &config::Instance, jobs: &Jobs, now: f64) {
        let (name, made) = (&instance.name, instance.ctime.unwrap_or_default());
        // What is older than the instance is of an earlier one with its name.
        let times = self.last_good.remove(name).into_iter().chain(jobs.good.get(uuid).copied());
        let good = times.filter(|time| *time >= made.floor()).reduce(f64::max);
        self.last_good.extend(good.map(|time| (name.clone(), time.floor())));
        let mut raise =
            |kind, cause: String| self.findings.push(Problem::new(kind, Subject::Instance(name.clone()), cause));
        if let Some((_, job)) = jobs.failed.get(uuid).filter(|(time, _)| *time > good.unwrap_or(made)) {
            raise(&kinds::BACKUP_FAILED, format!("its last export, job {job}, has failed"));
        }
        let is_overdue = |most: &u64| now - good.unwrap_or(made) > *most as f64 && !jobs.running.contains(uuid);
        if let Some(most) = config.backup_interval(instance).filter(is_overdue) {
            raise(&kinds::BACKUP_OVERDUE, format!("no good export in the last {} is on record", span(most as f64)));
            self.overdue.push((name.clone(), most));
        }
    }
}

impl Sample for State {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.last_good.iter().for_each(|(name, time)| series.add(&BACKUP, [name], time));
        self.overdue.iter().for_each(|(name, most)| series.add(&OVERDUE, [name], most));
    }
}

static BACKUP: Table<f64, 1> = Table {
    labels: ["instance_name"],
    metrics: &[gauge(
        "ganeti_instance_backup_timestamp_seconds",
        "When its last good export ended, of those that lie on this node and, on the master, of those in the jobs.",
        |&time| Some(time),
    )],
};

static OVERDUE: Table<u64, 1> = Table {
    labels: ["instance_name"],
    metrics: &[gauge(
        "ganeti_instance_backup_interval_seconds",
        "The most time between two backups, by its tag. Only while the master knows of none that new.",
        |&most| plain(most),
    )],
};
