//! Whether Ganeti's watcher runs, and which instances it has failed to restart.

use std::collections::BTreeMap;

use crate::{
    collectors::prelude::*,
    ganeti::{
        config::{AdminState, Config},
        watcher::{self, MAX_RESTARTS},
    },
    host::Host,
    metrics::Declared,
};

/// Three intervals of the watcher's cron job.
const SILENCE_MINUTES: u32 = 15;

#[derive(Clone, Default, Serialize)]
pub struct Watcher {
    paused: Option<bool>,
    paused_until: Option<i64>,
    groups: BTreeMap<String, Group>,
    /// The instances that the watcher is trying to restart, or has given up on.
    instances: BTreeMap<String, Restarts>,
    #[serde(skip)]
    pub findings: Findings,
}

#[derive(Clone, Serialize)]
struct Group {
    last_run: Option<f64>,
    running: bool,
}

#[derive(Clone, Serialize)]
struct Restarts {
    attempts: u32,
    gave_up: bool,
}

impl Watcher {
    pub fn read(host: &Host, config: &Config) -> Self {
        let (now, pause_end) = (host.now(), watcher::pause_end(host));
        let is_recent = |time: f64| now - time <= f64::from(SILENCE_MINUTES * 60);
        let mut this = Self::default();
        match &pause_end {
            Ok(end) => {
                this.paused_until = end.filter(|&end| end as f64 >= now);
                this.paused = Some(this.paused_until.is_some());
            }
            Err(error) => this.findings.push(Problem::unreadable(format_args!("watcher: {error}"))),
        }
        this.findings.extend(this.paused_until.map(|_| {
            Problem::new(&kinds::WATCHER_PAUSED, Subject::Cluster, "the watcher is paused")
                .with_remedy(&remedies::CONTINUE_WATCHER)
        }));
        let is_excused = pause_end.ok().flatten().is_some_and(|end| is_recent(end as f64));
        for (uuid, group) in config.nodegroups.iter() {
            let problem = |kind, cause: String| {
                Problem::new(
                    kind,
                    Subject::Group(group.name.clone()),
                    format_args!("watcher of group {}: {cause}", group.name),
                )
            };
            let run = match watcher::last_run(host, config, uuid) {
                Ok(run) => run,
                Err(error) => {
                    this.findings.push(problem(&UNREADABLE, error.message));
                    continue;
                }
            };
            let last_run = run.as_ref().map(|run| run.time);
            // Older counts may be from before a pause, or from this node's last time as the master.
            let recent = run.filter(|run| is_recent(run.time));
            this.groups.insert(group.name.clone(), Group { last_run, running: recent.is_some() });
            match recent {
                Some(run) => this.note_restarts(&run.restarts, config),
                None if is_excused => {}
                None => this.findings.push(
                    problem(&kinds::WATCHER_NOT_RUNNING, format!("no run has finished for {SILENCE_MINUTES} minutes"))
                        .with_remedy(&remedies::RUN_WATCHER),
                ),
            }
        }
        this
    }

    fn note_restarts(&mut self, restarts: &BTreeMap<String, u32>, config: &Config) {
        for (_, instance) in config.instances.iter().filter(|(_, instance)| instance.admin_state == AdminState::Up) {
            let Some(&count) = restarts.get(&instance.name) else { continue };
            let gave_up = count > MAX_RESTARTS;
            if gave_up {
                let cause = format_args!("the watcher gave up after {MAX_RESTARTS} restarts");
                self.findings.push(Problem::new(
                    &kinds::WATCHER_GAVE_UP,
                    Subject::Instance(instance.name.clone()),
                    cause,
                ));
            }
            self.instances.insert(instance.name.clone(), Restarts { attempts: count.min(MAX_RESTARTS), gave_up });
        }
    }

    pub fn metrics(&self, series: &mut Series) {
        series.add(&PAUSE, [], self);
        self.groups.iter().for_each(|(name, group)| series.add(&GROUP, [name], group));
        self.instances.iter().for_each(|(name, restarts)| series.add(&RESTARTS, [name], restarts));
    }
}

pub static TABLES: &[&dyn Declared] = &[&PAUSE, &GROUP, &RESTARTS];

static PAUSE: Table<Watcher, 0> = Table {
    labels: [],
    metrics: &[
        gauge("ganeti_watcher_paused", "Whether the watcher is paused.", |watcher| plain(watcher.paused)),
        gauge("ganeti_watcher_paused_until_timestamp_seconds", "When the pause ends. Only while paused.", |watcher| {
            plain(watcher.paused_until)
        }),
    ],
};

static GROUP: Table<Group, 1> = Table {
    labels: ["group"],
    metrics: &[
        gauge("ganeti_watcher_running", "Whether a run for the group has finished in the last 15 minutes.", |group| {
            plain(group.running)
        }),
        gauge("ganeti_watcher_last_run_timestamp_seconds", "When the last one on this master finished.", |group| {
            group.last_run
        }),
    ],
};

static RESTARTS: Table<Restarts, 1> = Table {
    labels: ["instance_name"],
    metrics: &[
        gauge(
            "ganeti_watcher_restart_attempts",
            "Restarts since the watcher last saw the instance running. Only for an instance that has any.",
            |restarts| plain(restarts.attempts),
        ),
        gauge("ganeti_watcher_gave_up", "Whether the watcher has stopped trying.", |restarts| plain(restarts.gave_up)),
    ],
};
