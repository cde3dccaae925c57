//! The Ganeti that is installed on this node, which may differ from the master's.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    ganeti::Topology,
    host::{Error, Host, Optional, Result, Stat, excerpt},
    sampling::{Context, Source, Spec},
};

const INSTALLATION: &str = "installation";

/// `share` is a symlink, which `gnt-cluster upgrade` points to the new version.
const CONSTANTS: &str = "/etc/ganeti/share/ganeti/_constants.py";

/// Ganeti's build-time constants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Installation {
    pub release: String,
    pub os_search_path: Option<Vec<String>>,
    pub socat: Option<String>,
    pub luxid_user: Option<String>,
    pub export_dir: Option<String>,
}

pub struct Reader;

#[derive(Default)]
pub struct Earlier {
    stat: Option<Stat>,
    last: Arc<Option<Installation>>,
}

impl Source for Reader {
    /// `None` if Ganeti's code is not visible, as in a container that mounts only some of the node's directories.
    type Value = Option<Installation>;
    type Earlier = Earlier;

    fn spec(&self) -> Spec {
        Spec::slow(INSTALLATION, 60).when(Topology::is_ganeti_node).watching(&["/etc/ganeti"])
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<Option<Installation>>> {
        let found = cx.host.probe(INSTALLATION, || {
            let stat = cx.host.stat(CONSTANTS).optional()?;
            let found = if stat == earlier.stat {
                (*earlier.last).clone()
            } else {
                stat.map(|_| read(&cx.host)).transpose()?
            };
            earlier.stat = stat;
            Ok(found)
        })?;
        if found != *earlier.last {
            earlier.last = Arc::new(found);
        }
        Ok(earlier.last.clone())
    }
}

/// Each constant is on one line, and those that are needed are also JSON.
fn read(host: &Host) -> Result<Installation> {
    let bytes = host.read_private(CONSTANTS, 4 << 20)?;
    let text = String::from_utf8_lossy(&bytes);
    let value = |name: &str| text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" = "));
    let string = |name| serde_json::from_str::<String>(value(name)?).ok().map(|text| excerpt(&text));
    Ok(Installation {
        release: string("RELEASE_VERSION").ok_or_else(|| Error::new(format!("{CONSTANTS} names no release")))?,
        os_search_path: value("OS_SEARCH_PATH").and_then(|list| serde_json::from_str(list).ok()),
        socat: string("SOCAT_PATH"),
        luxid_user: string("LUXID_USER"),
        export_dir: string("EXPORT_DIR"),
    })
}
