//! A site's own collectors. `docs/plugins.md` has the contract.

pub mod report;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use crate::{
    collectors::prelude::*,
    host::{FaultKind, clean, plugin::DIRECTORY},
    sampling::{Job, Leader, Member},
};

pub const NAME: &str = "plugins";
/// What editors and package managers leave beside a file, and notes for people.
const IGNORED_ENDS: [&str; 9] = ["~", ".bak", ".swp", ".tmp", ".new", ".md", ".txt", ".disabled", ".orig"];

/// Lists the directory. Each plugin in it becomes a collector of its own.
pub struct Plugins {
    built_in: BTreeSet<String>,
    claims: Arc<Claims>,
}

/// The owner of each metric family: nobody for the built-in ones, else the plugin that came first.
struct Claims(Mutex<BTreeMap<String, Option<String>>>);

impl Claims {
    fn take(&self, plugin: &str, families: Vec<&str>) -> Result<()> {
        let mut owners = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = families
            .iter()
            .find_map(|&family| Some((family, owners.get(family).filter(|owner| owner.as_deref() != Some(plugin))?)));
        if let Some((family, owner)) = taken {
            return Err(Fault::new(format!(
                "the metric {family} is taken by {}",
                owner.as_deref().unwrap_or("ganeti-exporter")
            )));
        }
        owners.retain(|_, owner| owner.as_deref() != Some(plugin));
        owners.extend(families.into_iter().map(|family| (family.to_owned(), Some(plugin.to_owned()))));
        Ok(())
    }

    fn keep(&self, is_present: impl Fn(&str) -> bool) {
        let mut owners = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        owners.retain(|_, owner| owner.as_deref().is_none_or(&is_present));
    }
}

impl Plugins {
    pub fn beside(table: &[Job]) -> Self {
        let tables = table.iter().filter_map(|job| job.about.as_ref()).flat_map(|about| &about.tables);
        let metrics = tables.flat_map(|table| table.declaration().metrics);
        let families = metrics.map(|metric| (report::family(&metric.name).to_owned(), None)).collect();
        let names = table.iter().map(|job| &*job.spec.name).chain([NAME, "all"]);
        Self { built_in: names.map(str::to_owned).collect(), claims: Arc::new(Claims(Mutex::new(families))) }
    }
}

impl Collector for Plugins {
    type Sample = Roster;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "The site's own plugins",
            tables: vec![],
            problems: report::KINDS.to_vec(),
        };
        (about, Spec::slow(NAME, 60).watching(&[DIRECTORY]))
    }

    fn collect(&mut self, cx: &Context) -> Result<Roster> {
        let files = cx.host.list(DIRECTORY).map_err(|fault| match fault.kind {
            FaultKind::Missing => Fault { kind: FaultKind::Absent, ..fault },
            _ => fault,
        })?;
        let mut plugins: Vec<Plugin> = Vec::new();
        for file in files.into_iter().filter(|file| !is_ignored(file)) {
            let shown = clean::line(&file).into_owned();
            let stem = file.rsplit_once('.').map_or(&*file, |(stem, _)| stem);
            let refusal = if !stem.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-' || c == b'_') || shown != file
            {
                Some("its name may hold only letters, digits, - and _".to_owned())
            } else if self.built_in.contains(stem) || plugins.iter().any(|plugin| plugin.name == stem) {
                Some(format!("the name {stem} is taken"))
            } else {
                None
            };
            plugins.push(Plugin {
                name: if refusal.is_some() { format!("plugin:{}", excerpt(&file)) } else { stem.to_owned() },
                version: format!("{:?}", cx.host.stat(&format!("{DIRECTORY}/{file}"))),
                file: shown,
                refusal,
                pace: (cx.interval, cx.limit),
                claims: self.claims.clone(),
            });
        }
        self.claims.keep(|name| plugins.iter().any(|plugin| plugin.name == name));
        Ok(Roster { plugins })
    }
}

fn is_ignored(file: &str) -> bool {
    file.starts_with(['.', '#'])
        || file.starts_with("README")
        || file.contains(".dpkg-")
        || IGNORED_ENDS.iter().any(|end| file.ends_with(end))
}

#[derive(Clone, Serialize)]
pub struct Roster {
    plugins: Vec<Plugin>,
}

impl Sample for Roster {
    const LISTS: &[List] = &[List::of::<Plugin>("plugins")];

    fn metrics(&self, _: &mut Series) {}
}

impl Leader for Plugins {
    fn members(roster: &Roster) -> Vec<Member> {
        let member = |plugin: &Plugin| Member {
            key: plugin.file.clone(),
            version: plugin.version.clone(),
            job: Job::collector(plugin.clone()),
        };
        roster.plugins.iter().map(member).collect()
    }
}

#[derive(Clone, Serialize, JsonSchema)]
struct Plugin {
    name: String,
    file: String,
    #[serde(skip)]
    version: String,
    #[serde(skip)]
    refusal: Option<String>,
    /// Its interval and its time limit.
    #[serde(skip)]
    pace: (Duration, Duration),
    #[serde(skip)]
    claims: Arc<Claims>,
}

impl Collector for Plugin {
    type Sample = report::Report;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "A plugin",
            tables: vec![],
            problems: report::KINDS.to_vec(),
        };
        let (interval, limit) = self.pace;
        (about, Spec { interval, limit, ..Spec::slow(self.name.clone(), 0) })
    }

    fn collect(&mut self, cx: &Context) -> Result<report::Report> {
        if let Some(cause) = &self.refusal {
            return Err(Fault::new(format!("{} is refused: {cause}", excerpt(&self.file))));
        }
        let report = cx.host.ask_plugin(&self.file, |output| {
            let age = output.written.map(|written| cx.host.now() - written);
            report::parse(&output.text, &self.name, age).map_err(|fault| fault.context(&self.file))
        })?;
        self.claims.take(&self.name, report.families())?;
        Ok(report)
    }
}
