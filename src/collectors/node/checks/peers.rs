//! Whether a master candidate reaches the other nodes of its group, on both their addresses.

use std::{
    collections::BTreeMap,
    io::ErrorKind,
    net::{IpAddr, SocketAddr},
    thread,
    time::Duration,
};

use super::Checked;
use crate::{
    collectors::prelude::*,
    host::{Connection, reach::Pinger},
};

pub const NAME: &str = "peer-checks";
const NODED_PORT: u16 = 1811;
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);
/// An address that ignores pings but answers a TCP connection is not probed again for this long.
const CONNECT_BACKOFF: Duration = Duration::from_mins(30);

pub struct Peers;

#[derive(Default)]
pub struct Earlier {
    /// When each address that ignores pings last answered a TCP connection.
    connected_at: BTreeMap<IpAddr, Duration>,
}

#[derive(PartialEq)]
enum Answer {
    Ping,
    Connection,
    None,
}

/// Ganeti's own test is a TCP connection, which leaves a traceback in noded's log. So a ping is tried first.
fn ask(address: IpAddr) -> Answer {
    if Pinger::new(address).and_then(|pinger| pinger.ping(PROBE_TIMEOUT)).is_ok() {
        return Answer::Ping;
    }
    match Connection::open(SocketAddr::new(address, NODED_PORT), PROBE_TIMEOUT) {
        Err(error) if error.kind() != ErrorKind::ConnectionRefused => Answer::None,
        _ => Answer::Connection,
    }
}

impl Collector for Peers {
    type Sample = Checked;
    type Earlier = Earlier;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Candidates: whether the other nodes of the group can be reached",
            tables: vec![],
        };
        let applies = |topology: &Topology| {
            topology.can_be_verified() && topology.node().is_some_and(|node| node.master_candidate)
        };
        (about, Spec::slow(NAME, 60).when(applies))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Checked> {
        let ((config, this), now) = (cx.topology.locate()?, cx.host.elapsed());
        earlier.connected_at.retain(|_, at| now - *at < CONNECT_BACKOFF);
        let group = cx.topology.node().and_then(|node| node.group.as_ref());
        let others =
            config.nodes.iter().filter(|(uuid, node)| *uuid != this && !node.offline && node.group.as_ref() == group);
        let addresses = others.flat_map(|(_, node)| {
            [&node.primary_ip, &node.secondary_ip]
                .into_iter()
                .filter_map(|ip| Some((ip.as_deref()?.parse().ok()?, &node.name)))
        });
        let due: BTreeMap<IpAddr, &String> =
            addresses.filter(|(ip, _)| !earlier.connected_at.contains_key(ip)).collect();
        let silent: Vec<(IpAddr, String)> = cx.host.probe(NAME, || {
            let answers: Vec<_> = thread::scope(|scope| {
                let asking: Vec<_> =
                    due.keys().map(|&ip| thread::Builder::new().spawn_scoped(scope, move || ask(ip))).collect();
                asking.into_iter().map(|thread| thread.ok()?.join().ok()).collect()
            });
            let with =
                |wanted: Answer| due.iter().zip(&answers).filter(move |(_, answer)| answer.as_ref() == Some(&wanted));
            earlier.connected_at.extend(with(Answer::Connection).map(|((ip, _), _)| (*ip, now)));
            Ok(with(Answer::None).map(|((ip, name), _)| (*ip, (*name).clone())).collect())
        })?;
        let problem = |(ip, name)| {
            Problem::new(&kinds::PEER_UNREACHABLE, Subject::Peer(name), format_args!("{ip} cannot be reached"))
        };
        Ok(Checked { findings: silent.into_iter().map(problem).collect(), facts: Vec::new() })
    }
}
