//! Whether a master candidate reaches `noded` on the other nodes of its group, at both their addresses.

use std::{
    collections::BTreeMap,
    io::ErrorKind,
    net::{IpAddr, SocketAddr},
    thread,
    time::Duration,
};

use super::Checked;
use crate::{collectors::prelude::*, host::reach};

pub const NAME: &str = "peer-checks";
const NODED_PORT: u16 = 1811;
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);

pub struct Peers;

/// As for `gnt-cluster verify`, a refusal is an answer: that node reports its own `noded`.
fn is_silent(address: IpAddr) -> bool {
    reach::tcp_port(SocketAddr::new(address, NODED_PORT), PROBE_TIMEOUT)
        .is_err_and(|error| error.kind() != ErrorKind::ConnectionRefused)
}

impl Collector for Peers {
    type Sample = Checked;
    type Earlier = ();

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

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Checked> {
        let (config, this) = cx.topology.locate()?;
        let group = cx.topology.node().and_then(|node| node.group.as_ref());
        let others =
            config.nodes.iter().filter(|(uuid, node)| *uuid != this && !node.offline && node.group.as_ref() == group);
        let addresses = others.flat_map(|(_, node)| {
            [&node.primary_ip, &node.secondary_ip]
                .into_iter()
                .filter_map(|ip| Some((ip.as_deref()?.parse().ok()?, &node.name)))
        });
        let addresses: BTreeMap<IpAddr, &String> = addresses.collect();
        let silent: Vec<(IpAddr, String)> = cx.host.probe(NAME, || {
            thread::scope(|scope| {
                let ask = |(&ip, &name): (&IpAddr, &&String)| {
                    let name = name.clone();
                    thread::Builder::new().spawn_scoped(scope, move || is_silent(ip).then_some((ip, name)))
                };
                let asking: Vec<_> = addresses.iter().map(ask).collect();
                Ok(asking.into_iter().filter_map(|thread| thread.ok()?.join().ok()?).collect())
            })
        })?;
        let problem = |(ip, name)| {
            Problem::new(&kinds::PEER_UNREACHABLE, Subject::Peer(name), format_args!("{ip} cannot be reached"))
        };
        Ok(Checked { findings: silent.into_iter().map(problem).collect(), facts: Vec::new() })
    }
}
