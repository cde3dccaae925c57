//! A site's own collectors. `docs/plugins.md` has the contract.

mod claims;
mod family;
mod json;
mod nagios;
mod prometheus;
mod report;

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use self::{
    claims::{Claim, Claims},
    family::Family,
    report::{FIGURE, Report, TEXTFILE},
};
use crate::{
    collectors::prelude::*,
    host::{
        ErrorKind, Optional, clean,
        plugin::{DIRECTORY, Format, Output, TEXTFILES},
    },
    metrics::Declared,
    sampling::{Member, Parent, Task},
};

static TABLES: [&dyn Declared; 2] = [&TEXTFILE, &FIGURE];

pub const NAME: &str = "plugins";
/// What editors and package managers leave beside a file, and notes for people.
const IGNORED_ENDS: [&str; 9] = ["~", ".bak", ".swp", ".tmp", ".new", ".md", ".txt", ".disabled", ".orig"];

/// Lists the directory. Each plugin in it becomes a collector of its own.
pub struct Plugins {
    built_in: BTreeSet<String>,
    claims: Arc<Claims>,
}

impl Plugins {
    pub fn beside(table: &[Task]) -> Self {
        let tables = table.iter().filter_map(|task| task.about.as_ref()).flat_map(|about| &about.tables).chain(&TABLES);
        let metrics = tables.flat_map(|table| table.declaration().metrics);
        let families = metrics.map(|metric| family::stem(&metric.name).to_owned()).collect();
        let names = table.iter().map(|task| &*task.spec.name).chain([NAME, "all"]);
        Self { built_in: names.map(str::to_owned).collect(), claims: Arc::new(Claims::beside(families)) }
    }
}

impl Collector for Plugins {
    type Sample = PluginList;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "The site's own plugins",
            tables: TABLES.to_vec(),
        };
        (about, Spec::slow(NAME, 60).watching(&[DIRECTORY, TEXTFILES]))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<PluginList> {
        let [own, textfiles] = [DIRECTORY, TEXTFILES].map(|directory| cx.host.list(directory).optional());
        let (own, textfiles) = match (own?, textfiles?) {
            (None, None) => return Err(Error::of_kind(ErrorKind::Absent, format!("there is no {DIRECTORY}"))),
            (own, textfiles) => (own.into_iter().flatten(), textfiles.into_iter().flatten()),
        };
        let textfiles = textfiles.filter(|file| file.ends_with(".prom")).map(|file| (TEXTFILES, file));
        let mut plugins: Vec<Plugin> = Vec::new();
        for (directory, file) in
            own.map(|file| (DIRECTORY, file)).chain(textfiles).filter(|(_, file)| !is_ignored(file))
        {
            let shown = clean::line(&file).into_owned();
            let is_taken =
                |name: &str| self.built_in.contains(name) || plugins.iter().any(|plugin| plugin.name == name);
            let stem = file.rsplit_once('.').map_or(&*file, |(stem, _)| stem);
            // Text files were named for node_exporter, so more characters are allowed, and a taken name keeps `.prom`.
            let is_textfile = file.ends_with(".prom");
            let stem = if is_textfile && is_taken(stem) { &file } else { stem };
            let fits = |c: u8| c.is_ascii_alphanumeric() || b"-_".contains(&c) || is_textfile && b".@:".contains(&c);
            let refusal = if !stem.bytes().all(fits) || shown != file {
                Some("its name may hold only letters, digits, - and _".to_owned())
            } else if is_taken(stem) {
                Some(format!("the name {stem} is taken"))
            } else {
                None
            };
            plugins.push(Plugin {
                name: if refusal.is_some() { format!("plugin:{}", excerpt(&file)) } else { stem.to_owned() },
                version: format!("{:?}", cx.host.stat(&format!("{directory}/{file}"))),
                directory,
                file: shown,
                refusal,
                pace: (cx.interval, cx.timeout),
                claims: self.claims.clone(),
            });
        }
        self.claims.keep(|name| plugins.iter().any(|plugin| plugin.name == name));
        Ok(PluginList { plugins })
    }
}

fn is_ignored(file: &str) -> bool {
    file.starts_with(['.', '#'])
        || file.starts_with("README")
        || [".dpkg-", ".rpm", ".prom."].iter().any(|part| file.contains(part)) && !file.ends_with(".prom")
        || IGNORED_ENDS.iter().any(|end| file.ends_with(end))
}

#[derive(Clone, Serialize)]
pub struct PluginList {
    plugins: Vec<Plugin>,
}

impl Sample for PluginList {
    const LISTS: &[List] = &[List::of::<Plugin>("plugins")];

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, _: &mut Series) {}
}

impl Parent for Plugins {
    fn members(roster: &PluginList) -> Vec<Member> {
        let member = |plugin: &Plugin| Member {
            key: format!("{}/{}", plugin.directory, plugin.file),
            version: plugin.version.clone(),
            task: Task::collector(plugin.clone()),
        };
        roster.plugins.iter().map(member).collect()
    }
}

#[derive(Clone, Serialize, JsonSchema)]
struct Plugin {
    name: String,
    file: String,
    #[serde(skip)]
    directory: &'static str,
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
    type Sample = Report;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About { category: None, kind: ReportKind::Status, summary: "A plugin", tables: vec![] };
        let (interval, timeout) = self.pace;
        (about, Spec { interval, timeout, ..Spec::slow(self.name.clone(), 0) })
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Report> {
        if let Some(cause) = &self.refusal {
            return Err(Error::new(format!("{} is refused: {cause}", excerpt(&self.file))));
        }
        let (mut report, format) = cx.host.ask_plugin(self.directory, &self.file, |output| {
            parse(output, &self.file, &self.name, cx.host.now()).map_err(|error| error.context(&self.file))
        })?;
        let stems = report.families.iter().map(|family| family.stem().to_owned()).collect();
        let series = report.families.iter().flat_map(Family::series).collect();
        self.claims.take(&self.name, Claim { stems, is_shared: format == Format::Prometheus, series })?;
        let clash = |family: &Family| {
            let (rival, name) = (family.series().find_map(|one| self.claims.rival(&self.name, one))?, family.name());
            Some(Problem::unreadable(format_args!(
                "{} and {rival} have the same series of {name}, and only one is served",
                self.name
            )))
        };
        if let Some(problem) = report.families.iter().find_map(clash) {
            report.findings.push(problem);
            report.heading.kind = ReportKind::Status;
        }
        Ok(report)
    }
}

pub fn parse(output: &Output, file: &str, name: &str, now: f64) -> Result<(Report, Format)> {
    let (Output { text, written, exit_code }, format) = (output, Format::of(file, &output.text));
    let report = match format {
        Format::Json => json::parse(text, name, written.map(|written| now - written))?,
        Format::Prometheus => {
            Report { textfile: written.map(|time| (file.to_owned(), time)), ..prometheus::parse(text)? }
        }
        Format::Nagios => nagios::parse(text, name, *exit_code)?,
    };
    Ok((report, format))
}
