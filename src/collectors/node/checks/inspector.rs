//! What each check of the node works with.

use std::{fmt::Display, path::Path};

use crate::{
    api::Fact,
    collectors::prelude::*,
    ganeti::{
        DATA_DIR,
        config::{self, Config},
        reason::is_settling,
    },
    host::{FileKind, Host, Optional, clean},
    problem::Kind,
    sources::installation::Installation,
};

/// One check of the node. If it fails, the others still run.
pub type Check = fn(&mut Inspector<'_>) -> Result<()>;

pub struct Inspector<'a> {
    pub host: &'a Host,
    pub topology: &'a Topology,
    pub config: &'a Config,
    pub uuid: &'a str,
    pub node: &'a config::Node,
    pub installation: Option<&'a Installation>,
    pub flaws: Vec<[String; 3]>,
    pub facts: Vec<Fact>,
}

impl<'a> Inspector<'a> {
    pub fn new(cx: &'a Context, installation: Option<&'a Installation>) -> Result<Self> {
        let (host, topology) = (&cx.host, &*cx.topology);
        let (config, uuid) = topology.locate()?;
        let node = topology.node().ok_or_else(|| Error::new("the configuration lacks this node"))?;
        Ok(Self { host, topology, config, uuid, node, installation, flaws: Vec::new(), facts: Vec::new() })
    }

    pub fn report(&mut self, kind: &Kind, subject: &str, cause: impl Display) {
        let report = [kind.name, subject, &cause.to_string()].map(|text| clean::line(text).into_owned());
        if !self.flaws.contains(&report) {
            self.flaws.push(report);
        }
    }

    /// Whether a missing `path` means that the node lacks it. A root without Ganeti installed (a container) has only
    /// some of the node's directories, and Ganeti's own may lack the secrets.
    pub fn can_see(&self, path: &str) -> Result<bool> {
        let parent = Path::new(path).parent().and_then(Path::to_str).unwrap_or("/");
        Ok(self.installation.is_some() || !path.starts_with(DATA_DIR) && self.host.exists(parent)?)
    }

    /// Whether there is certainly nothing of this kind at `path`.
    pub fn lacks(&self, path: &str, kind: FileKind) -> Result<bool> {
        match self.host.stat(path).optional()? {
            Some(stat) => Ok(stat.kind != kind),
            None => self.can_see(path),
        }
    }

    /// Reads a file that people may edit. It is not recorded.
    pub fn text(&self, path: &str) -> Result<Option<String>> {
        Ok(self.host.read_private(path, 16 << 20).optional()?.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// Ganeti changes a node's role first, and then its keys and files, one by one on each node.
    pub fn is_changing(&self, node: &config::Node) -> bool {
        is_settling(self.host.now(), [node.mtime])
    }

    pub fn has_enabled(&self, template: &str) -> bool {
        self.config.cluster.enabled_disk_templates.iter().any(|name| name == template)
    }
}

/// The lines of a list file, as Ganeti reads it: without blank lines and comments.
pub fn entries(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}
