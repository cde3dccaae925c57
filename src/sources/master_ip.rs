//! Whether the master answers where its clients look for it: ping and SSH on the master IP, and RAPI.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize};

use crate::{
    ganeti::{self, RUN_DIR, Topology},
    host::{Error, Host, Optional, Result, excerpt, reach},
    sampling::{Context, Source, Spec, Value},
};

const PING_LIMIT: Duration = Duration::from_secs(3);
const RAPI_PORT: u16 = 5080;
/// The failure of a ping that is answered, and not by the master.
pub const ELSEWHERE: &str = "another machine has the master IP";

/// By service. An error means that the probe itself failed.
pub type Answers = [(&'static str, Result<Answer>); 3];

#[derive(Clone, Serialize, Deserialize)]
pub struct Answer {
    pub address: String,
    /// Why the service counts as dead.
    pub failure: Option<String>,
    pub seconds: f64,
}

pub struct Prober;

impl Source for Prober {
    type Value = Answers;
    type Earlier = ();

    /// Each run leaves a line in the logs of sshd and RAPI, hence the long interval.
    fn spec(&self) -> Spec {
        // A new master takes its address some seconds after its role.
        let recheck_after = |answers: &Value| {
            let has_failed = answers.downcast::<Answers>()?[0].1.as_ref().is_ok_and(|ping| ping.failure.is_some());
            has_failed.then_some(Duration::from_secs(10))
        };
        Spec { recheck_after, ..Spec::slow("master-ip", 60).when(Topology::is_master) }
    }

    fn read(&self, cx: &Context, (): &mut ()) -> Result<Arc<Answers>> {
        let (host, topology, timeout) = (&cx.host, &cx.topology, cx.timeout / 3);
        let text = topology.ssconf.value("master_ip")?;
        let ip: IpAddr =
            text.parse().map_err(|_| Error::new(format!("ssconf_master_ip holds no address: {}", excerpt(text))))?;
        let params = topology.known_config().zip(topology.node()).map(|(config, node)| config.node_params(node));
        let ssh_port = params.and_then(|params| params.ssh_port);
        let ping = || {
            let pinger = reach::Pinger::new(ip).map_err(|e| Error::io("cannot open an ICMP socket", &e))?;
            // A site's own script may have the address translated before it reaches the node.
            let must_own =
                topology.known_config().is_some_and(|config| config.cluster.use_external_mip_script != Some(true));
            Ok(timed(host, ip, || match pinger.ping(PING_LIMIT.min(timeout)) {
                Ok(()) if must_own && !reach::is_own(ip) => Err(io::Error::other(ELSEWHERE)),
                answer => answer,
            }))
        };
        let ssh = || {
            let address = SocketAddr::new(ip, ssh_port.ok_or_else(|| Error::new("the node's ssh_port is not known"))?);
            Ok(timed(host, address, || reach::ssh(address, timeout)))
        };
        let rapi = || Ok(Rapi::running(host)?.unwrap_or_default().ask(host, ip, timeout));
        let services: [(_, &(dyn Fn() -> Result<Answer> + Sync)); 3] =
            [("ping", &ping), ("ssh", &ssh), ("rapi", &rapi)];
        Ok(Arc::new(thread::scope(|scope| {
            let start = |(name, ask)| (name, scope.spawn(move || host.probe(&format!("master-{name}"), ask)));
            let panicked = |_| Err(Error::new("the probe panicked, which is a bug in ganeti-exporter"));
            services.map(start).map(|(name, thread)| (name, thread.join().unwrap_or_else(panicked)))
        })))
    }
}

fn timed(host: &Host, address: impl ToString, ask: impl FnOnce() -> io::Result<()>) -> Answer {
    let start = host.elapsed();
    let failure = ask().err().map(|error| excerpt(&error.to_string()));
    Answer { address: address.to_string(), failure, seconds: host.elapsed().saturating_sub(start).as_secs_f64() }
}

/// Where RAPI listens. The default is Ganeti's own.
#[derive(Debug, Default, PartialEq)]
struct Rapi {
    /// `None` if it is not known.
    bind: Option<IpAddr>,
    port: Option<u16>,
    is_plain: bool,
}

impl Rapi {
    /// Reads the running daemon's arguments. `/etc/default/ganeti` only gives those of the next start.
    fn running(host: &Host) -> Result<Option<Self>> {
        let pid = ganeti::read_pid(host, &format!("{RUN_DIR}/ganeti-rapi.pid")).optional()?.flatten();
        let line = pid.map(|pid| host.read_private(&format!("/proc/{pid}/cmdline"), 1 << 20).optional()).transpose()?;
        let mut rapi = line.flatten().and_then(|line| Self::from_command_line(&String::from_utf8_lossy(&line)));
        // With `--interface`, RAPI binds to that interface's first address.
        if let Some((rapi, pid)) = rapi.as_mut().filter(|rapi| rapi.bind.is_none()).zip(pid) {
            rapi.bind = host.listeners_of(pid)?.first().map(|listener| listener.address.ip());
        }
        Ok(rapi)
    }

    fn from_command_line(line: &str) -> Option<Self> {
        let mut words = line.split('\0').skip_while(|word| !word.ends_with("ganeti-rapi"));
        words.next()?;
        let mut rapi = Self { bind: Some(Ipv4Addr::UNSPECIFIED.into()), ..Self::default() };
        while let Some(word) = words.next() {
            let split = if word.starts_with("--") { word.split_once('=') } else { word.split_at_checked(2) };
            let (option, attached) = split.unwrap_or((word, ""));
            let mut value = || Some(attached).filter(|value| !value.is_empty()).or_else(|| words.next());
            match option {
                "-b" | "--bind" => rapi.bind = value()?.parse().ok(),
                "-i" | "--interface" => rapi.bind = None,
                "-p" | "--port" => rapi.port = value()?.parse().ok(),
                "--no-ssl" => rapi.is_plain = true,
                _ => {}
            }
        }
        Some(rapi)
    }

    fn ask(&self, host: &Host, master_ip: IpAddr, timeout: Duration) -> Answer {
        let at = |ip| {
            let address = SocketAddr::new(ip, self.port.unwrap_or(RAPI_PORT));
            // The watcher's own test: 401 shows that it is alive.
            timed(host, address, || match reach::http_get(address, !self.is_plain, "/version", timeout)? {
                (401, _) => Ok(()),
                (200, body) if body.trim_ascii() == b"2" => Ok(()),
                (200, _) => Err(io::Error::other("/version did not answer 2")),
                (status, _) => Err(io::Error::other(format!("/version answered with HTTP status {status}"))),
            })
        };
        match self.bind {
            Some(ip) if ip.is_unspecified() => at(master_ip),
            Some(ip) => at(ip),
            None => {
                let loopback =
                    if master_ip.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() };
                Some(at(master_ip)).filter(|answer| answer.failure.is_none()).unwrap_or_else(|| at(loopback))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rapis_options_are_read_in_every_spelling() {
        let read = |line: &str| Rapi::from_command_line(&line.replace(' ', "\0"));
        let expected = Some(Rapi { bind: "::1".parse().ok(), port: Some(80), is_plain: true });
        assert_eq!(read("python3 /usr/sbin/ganeti-rapi -b ::1 --no-ssl --port=80 "), expected);
        assert_eq!(read("ganeti-rapi --require-authentication --bind ::1 -p80 --no-ssl"), expected);
        assert_eq!(read("ganeti-rapi -i eth0"), Some(Rapi::default()));
        assert_eq!(read("sshd -p 22"), None, "a stale pid file");
    }
}
