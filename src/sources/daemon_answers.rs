//! Whether the running daemons respond. No probe here leaves a line in their logs.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use crate::{
    ganeti::{self, RUN_DIR, Role, Topology, confd},
    host::{Error, ErrorKind, Host, Optional, Result, reach},
    sampling::{Context, Source, Spec},
};

/// By daemon, a description of the hang, or `None` if there is none. An error means that the probe itself failed.
pub type ProbeResults = Vec<(&'static str, Result<Option<String>>)>;

const PROBE_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Prober;

#[derive(Default)]
pub struct Earlier {
    /// The length of noded's accept queue, and since when it has not shrunk.
    backlog: Option<(u32, Duration)>,
    last: Arc<ProbeResults>,
}

impl Source for Prober {
    type Value = ProbeResults;
    type Earlier = Earlier;

    fn spec(&self) -> Spec {
        Spec { timeout: 5 * PROBE_TIMEOUT, ..Spec::slow("daemon-answers", 30).when(Topology::is_ganeti_node) }
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<ProbeResults>> {
        let (host, role) = (&cx.host, cx.topology.role());
        let mut all = ProbeResults::new();
        let mut ask = |name, ask: &mut dyn FnMut() -> Result<Option<String>>| {
            all.push((name, host.probe(&format!("daemon-{name}"), ask)));
        };
        ask("noded", &mut || earlier.noded(cx));
        if matches!(role, Ok(Role::Master | Role::Candidate)) {
            ask("confd", &mut || own_confd(host, &cx.topology));
        }
        if role == Ok(Role::Master) {
            ask("wconfd", &mut || probe_socket(host, "ganeti-wconfd"));
            ask("luxid", &mut || probe_socket(host, "ganeti-query"));
        }
        all.retain(|(_, answer)| !answer.as_ref().is_err_and(|error| error.kind == ErrorKind::Absent));
        if all != *earlier.last {
            earlier.last = Arc::new(all);
        }
        Ok(earlier.last.clone())
    }
}

impl Earlier {
    /// noded logs every connection, with a traceback if it carries no request. So this does not connect, but checks in
    /// the kernel's accept queue whether noded accepts the connections of others, such as the watcher.
    fn noded(&mut self, cx: &Context) -> Result<Option<String>> {
        let host = &cx.host;
        let pid = ganeti::read_pid(host, &format!("{RUN_DIR}/ganeti-noded.pid")).optional()?.flatten();
        let listeners = pid.map(|pid| host.listeners_of(pid)).transpose()?.unwrap_or_default();
        let (waiting, now) = (listeners.iter().map(|listener| listener.waiting).max().unwrap_or(0), host.elapsed());
        let since = self.backlog.filter(|(before, _)| *before <= waiting).map_or(now, |(_, since)| since);
        self.backlog = (waiting > 0).then_some((waiting, since));
        cx.rerun_if(waiting > 0 && now - since < PROBE_TIMEOUT);
        Ok((waiting > 0 && now - since >= PROBE_TIMEOUT).then(|| "it leaves connections waiting".to_owned()))
    }
}

fn own_confd(host: &Host, topology: &Topology) -> Result<Option<String>> {
    let ip = topology.node_name.as_deref().ok().and_then(|name| topology.ssconf.address_of(name));
    let Some((client, ip)) = confd::Client::new(host).optional()?.zip(ip) else { return Ok(None) };
    let is_silent = client.is_silent(SocketAddr::new(ip, confd::PORT))?;
    Ok(is_silent.then(|| format!("a query to {ip} gets no reply")))
}

fn probe_socket(host: &Host, socket: &str) -> Result<Option<String>> {
    use std::io::ErrorKind::{ConnectionRefused, ConnectionReset, NotFound, TimedOut};
    let path = format!("{RUN_DIR}/socket/{socket}");
    match reach::probe_socket(&host.resolve(&path).unwrap_or_default(), PROBE_TIMEOUT) {
        Err(error) if error.kind() == TimedOut => Ok(Some(format!("it takes no connection on {path}"))),
        // It is not running, or not listening yet.
        Err(error) if matches!(error.kind(), NotFound | ConnectionRefused | ConnectionReset) => Ok(None),
        answer => answer.map(|()| None).map_err(|error| Error::io(format_args!("cannot connect to {path}"), &error)),
    }
}
