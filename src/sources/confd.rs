//! The configuration from a master candidate, where this node has none of its own or an old one.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use super::files::Files;
use crate::{
    ganeti::{
        confd::{self, Client},
        remote::{Fetch, Remote},
    },
    host::{Error, Host, Result},
    sampling::{Context, Input, Source, Spec},
};

const CONFD: &str = "confd";

/// Overrides where confd is looked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Address {
    pub ip: Option<IpAddr>,
    pub port: Option<u16>,
}

pub struct Reader {
    pub address: Address,
    pub files: Input<Files>,
}

#[derive(Default)]
pub struct Earlier {
    /// The highest serial number that a candidate has offered.
    newest: Option<u64>,
    last: Arc<Option<Remote>>,
    /// The cluster's key. A cluster that is made anew under its old name has another, and counts its serial anew.
    key: Vec<u8>,
}

impl Address {
    /// The addresses to ask. If this node has a `config.data`, its own confd serves the same file, and is skipped.
    fn candidates(&self, files: &Files, name: &str) -> Result<Vec<SocketAddr>> {
        let at = |ip| SocketAddr::new(ip, self.port.unwrap_or(confd::PORT));
        if let Some(ip) = self.ip {
            return Ok(vec![at(ip)]);
        }
        let own = files.ssconf.address_of(name).filter(|_| files.config.is_ok());
        let all = files.ssconf.lines("master_candidates_ips")?.filter_map(|line| line.parse().ok());
        Ok(all.filter(|ip| Some(*ip) != own).map(at).collect())
    }
}

impl Earlier {
    fn ask(&mut self, host: &Host, address: Address, files: &Files) -> Result<Option<Remote>> {
        let own = files.config.as_ref().ok().map(|config| config.serial_no);
        let node_name = files.node_name.as_deref().map_err(Error::clone)?;
        let (client, candidates) = (Client::new(host)?, address.candidates(files, node_name)?);
        if self.key != client.key {
            *self = Self { key: client.key.clone(), ..Self::default() };
        }
        let before = self.newest;
        let offers = client.survey(&candidates, before.max(own), own.is_none() || own < before)?;
        let Some(&offer) = offers.iter().max_by_key(|offer| offer.serial_no) else { return Ok(None) };
        // An older serial number is accepted only if all candidates answer: then a backup was restored.
        if before > Some(offer.serial_no) && offers.len() < candidates.len() {
            return Err(Error::new("the master candidates that answer have an old configuration"));
        }
        self.newest = Some(offer.serial_no);
        // A change reaches the candidates one by one, so our file is stale only if it is behind the previous run too.
        if own >= Some(offer.serial_no) || before.is_some() && own >= before {
            return Ok(None);
        }
        let fetch = Fetch { host, client: &client, offer, ssconf: &files.ssconf, node_name };
        fetch.run((*self.last).as_ref()).map(Some)
    }
}

impl Source for Reader {
    /// `None` while the node's own `config.data` is the newest known. An error means that it is not, or that there
    /// is none.
    type Value = Option<Remote>;
    type Earlier = Earlier;

    fn spec(&self) -> Spec {
        Spec::slow(CONFD, 5)
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<Option<Remote>>> {
        let files = cx.get(&self.files)?;
        let own = files.config.as_ref().ok().map(|config| config.serial_no);
        let remote = cx.host.probe(CONFD, || match earlier.ask(&cx.host, self.address, &files) {
            Err(_) if own.is_some() && own >= earlier.newest => Ok(None),
            result => result,
        })?;
        let config = |remote: &Option<Remote>| remote.as_ref().map(|remote| Arc::as_ptr(&remote.config));
        if config(&remote) != config(&earlier.last) {
            earlier.last = Arc::new(remote);
        }
        Ok(earlier.last.clone())
    }
}
