//! This node's own copy of the configuration: ssconf and, on a master candidate, `config.data`.

use std::sync::Arc;

use crate::{
    ganeti::{
        DATA_DIR, RUN_DIR, Ssconf,
        config::{self, Config},
    },
    host::{Host, Result, Stat},
    sampling::{Context, Source, Spec},
};

/// A machine that has any of these should be a node.
const GANETI_DIRS: [&str; 3] = [DATA_DIR, RUN_DIR, "/etc/ganeti"];

pub struct Files {
    pub ssconf: Arc<Ssconf>,
    pub node_name: Result<String>,
    pub config: Result<Arc<Config>>,
}

pub struct Reader {
    /// Overrides the host name.
    pub given_name: Option<String>,
}

#[derive(Default)]
pub struct Earlier {
    /// The last result, and the `stat` of `config.data` just before it was read.
    last: Option<(Arc<Files>, Result<Stat>)>,
    /// The `stat` of each ssconf file just before it was read.
    ssconf_stats: Vec<Result<Stat>>,
}

impl Earlier {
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
}

impl Source for Reader {
    type Value = Files;
    type Earlier = Earlier;

    fn spec(&self) -> Spec {
        Spec::live("ganeti-files").watching(&[DATA_DIR])
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<Files>> {
        let ssconf = earlier.ssconf(&cx.host);
        let node_name = match &self.given_name {
            Some(name) => ssconf.find_node(name),
            None => cx.host.read("/proc/sys/kernel/hostname").and_then(|name| ssconf.find_node(name.trim())),
        };
        let stat = cx.host.stat(config::PATH);
        let last = earlier.last.as_ref().filter(|(_, last_stat)| *last_stat == stat).map(|(files, _)| files);
        // A failed read is retried even if the file is unchanged, since the cause may lie elsewhere.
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
        earlier.last = Some((files.clone(), stat));
        Ok(files)
    }
}
