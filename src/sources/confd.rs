//! The configuration from a master candidate, where this node has none of its own or an old one.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use super::files::{FILES, Files};
use crate::{
    ganeti::{
        confd::{self, Client},
        remote::{Fetch, Remote},
    },
    host::{Fault, Host, Result},
    sampling::{Context, Input, Source, Spec},
};

/// `None` while the node's own `config.data` is the newest known. A fault means that it is not,
/// or that there is none.
pub const CONFD: Input<Option<Remote>> = Input::named("confd");

/// Overrides where confd is looked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Address {
    pub ip: Option<IpAddr>,
    pub port: Option<u16>,
}

#[derive(Default)]
pub struct Reader {
    address: Address,
    /// The highest serial number that a candidate has offered.
    newest: Option<u64>,
    last: Arc<Option<Remote>>,
}

impl Reader {
    pub fn new(address: Address) -> Self {
        Self { address, ..Self::default() }
    }

    /// A node's own confd serves its own file, and so has nothing to add to it.
    fn candidates(&self, files: &Files, name: &str) -> Result<Vec<SocketAddr>> {
        let at = |ip| SocketAddr::new(ip, self.address.port.unwrap_or(confd::PORT));
        if let Some(ip) = self.address.ip {
            return Ok(vec![at(ip)]);
        }
        let own = files.ssconf.address_of(name).filter(|_| files.config.is_ok());
        let all = files.ssconf.lines("master_candidates_ips")?.filter_map(|line| line.parse().ok());
        Ok(all.filter(|ip| Some(*ip) != own).map(at).collect())
    }

    fn ask(&mut self, host: &Host, files: &Files) -> Result<Option<Remote>> {
        let own = files.config.as_ref().ok().map(|config| config.serial_no);
        let node_name = files.node_name.as_deref().map_err(Fault::clone)?;
        let (client, candidates) = (Client::new(host)?, self.candidates(files, node_name)?);
        let before = self.newest;
        let offers = client.survey(&candidates, before.max(own), own.is_none() || own < before)?;
        let Some(&offer) = offers.iter().max_by_key(|offer| offer.serial_no) else { return Ok(None) };
        // When all agree on an older one, the configuration was restored from a backup.
        if before > Some(offer.serial_no) && offers.len() < candidates.len() {
            return Err(Fault::new("the master candidates that answer have an old configuration"));
        }
        self.newest = Some(offer.serial_no);
        // A change reaches the candidates one by one, so a file is old only if it stays behind.
        if own >= Some(offer.serial_no) || before.is_some() && own >= before {
            return Ok(None);
        }
        let fetch = Fetch { host, client: &client, offer, ssconf: &files.ssconf, node_name };
        fetch.run((*self.last).as_ref()).map(Some)
    }
}

impl Source for Reader {
    type Value = Option<Remote>;

    fn spec(&self) -> Spec {
        Spec::slow(CONFD.name, 5).needing(FILES)
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<Option<Remote>>> {
        let files = cx.get(FILES)?;
        let own = files.config.as_ref().ok().map(|config| config.serial_no);
        let remote = cx.host.probe(CONFD.name, || match self.ask(&cx.host, &files) {
            Err(_) if own.is_some() && own >= self.newest => Ok(None),
            result => result,
        })?;
        let config = |remote: &Option<Remote>| remote.as_ref().map(|remote| Arc::as_ptr(&remote.config));
        if config(&remote) != config(&self.last) {
            self.last = Arc::new(remote);
        }
        Ok(self.last.clone())
    }
}
