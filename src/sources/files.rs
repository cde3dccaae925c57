//! This node's own copy of the configuration: ssconf and, on a master candidate, `config.data`.

use std::sync::Arc;

use crate::{
    ganeti::{
        DATA_DIR, RUN_DIR, Ssconf,
        config::{self, Config},
    },
    host::{Host, Result, Stat},
    sampling::{Context, Input, Source, Spec},
};

pub const FILES: Input<Files> = Input::named("ganeti-files");

/// A machine that has any of these should be a node.
const GANETI_DIRS: [&str; 3] = [DATA_DIR, RUN_DIR, "/etc/ganeti"];

pub struct Files {
    pub ssconf: Arc<Ssconf>,
    pub node_name: Result<String>,
    pub config: Result<Arc<Config>>,
}

pub struct Reader {
    given_name: Option<String>,
    /// The last result, and what `config.data` looked like just before it was read.
    last: Option<(Arc<Files>, Result<Stat>)>,
    /// The same for the ssconf files.
    ssconf_stats: Vec<Result<Stat>>,
}

impl Reader {
    pub fn new(given_name: Option<String>) -> Self {
        Self { given_name, last: None, ssconf_stats: Vec::new() }
    }

    fn ssconf(&mut self, host: &Host) -> Arc<Ssconf> {
        let before = std::mem::replace(&mut self.ssconf_stats, Ssconf::stats(host));
        match &self.last {
            Some((last, _)) if before == self.ssconf_stats && last.ssconf.is_whole() => last.ssconf.clone(),
            _ => {
                let ssconf = Ssconf::read(host);
                let is_installed = || GANETI_DIRS.iter().any(|dir| host.exists(dir) != Ok(false));
                Arc::new(if !ssconf.exists() && is_installed() { Ssconf::lost() } else { ssconf })
            }
        }
    }

    fn node_name(&self, host: &Host, ssconf: &Ssconf) -> Result<String> {
        match &self.given_name {
            Some(name) => ssconf.find_node(name),
            None => ssconf.find_node(host.read("/proc/sys/kernel/hostname")?.trim()),
        }
    }
}

impl Source for Reader {
    type Value = Files;

    fn spec(&self) -> Spec {
        Spec::live(FILES.name).watching(&[DATA_DIR])
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<Files>> {
        let ssconf = self.ssconf(&cx.host);
        let node_name = self.node_name(&cx.host, &ssconf);
        let stat = cx.host.stat(config::PATH);
        let last = self.last.as_ref().filter(|(_, last_stat)| *last_stat == stat).map(|(files, _)| files);
        // A failure is tried again, since its cause may lie outside the file.
        let config = match last.map(|files| &files.config) {
            Some(Ok(config)) => Ok(config.clone()),
            _ => stat.clone().and_then(|_| Config::read(&cx.host)).map(Arc::new),
        };
        let files = match last {
            Some(last)
                if last.ssconf == ssconf
                    && last.node_name == node_name
                    && last.config.as_ref().err() == config.as_ref().err() =>
            {
                last.clone()
            }
            _ => Arc::new(Files { ssconf, node_name, config }),
        };
        self.last = Some((files.clone(), stat));
        Ok(files)
    }
}
