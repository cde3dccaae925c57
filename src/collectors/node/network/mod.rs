//! Each guest's network path: its tap, its switch or route, the uplink, and the bonds beneath.

mod guests;
mod links;
mod routes;

use std::collections::{BTreeMap, BTreeSet};

use self::{guests::Guests, links::Links, routes::Routes};
pub use self::{guests::switches, links::is_guests};
use crate::{
    collectors::{
        instance::{Instances, Item},
        prelude::*,
    },
    ganeti::{Instance, config::Switch},
    host::clean,
    sampling::{Kept, PerTopologyCache},
    words::some_of,
};

pub struct Network {
    pub instances: [Input<Instances>; 2],
}

impl Collector for Network {
    type Sample = Wiring;
    type Earlier = PerTopologyCache<BTreeSet<Switch>>;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "The taps of guests, their bridges, switches or routes, the uplinks, and the bonds beneath them and DRBD",
            tables: vec![],
        };
        let applies = |node: &Topology| node.can_be_verified() && node.is_vm_capable();
        (about, Spec::live("network").excusable().when(applies))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Wiring> {
        let (links, mut wiring, mut read_errors) = (Links(&cx.host), Wiring::default(), PartialErrors::default());
        if !links.are_visible()? {
            return Ok(wiring);
        }
        let samples: Vec<_> = self.instances.iter().filter_map(|input| cx.get(input).ok()).collect();
        let running = samples.iter().flat_map(|sample| &sample.instances).filter(|item| item.running == Some(true));
        let guests: Vec<(&Instance, &Item)> = running
            .filter_map(|item| Some((cx.topology.local_instance(&item.name).filter(|one| one.is_primary)?, item)))
            .collect();
        let (mut checker, mut users, mut routed) =
            (Guests::new(cx), BTreeMap::<Switch, Vec<Subject>>::new(), Vec::new());
        for &(instance, item) in &guests {
            let Some((nics, problem)) = read_errors.known(checker.check(instance, item)) else { continue };
            let subject = || Subject::Instance(instance.name.clone());
            wiring.findings.extend(problem);
            guests::switches(&nics).into_iter().for_each(|switch| users.entry(switch).or_default().push(subject()));
            routed.extend(nics.iter().any(|nic| nic.nicparams.is_routed()).then(subject));
        }
        let mut carried = BTreeMap::<String, Vec<Subject>>::new();
        let needed = earlier.of(&cx.topology, || needed_switches(&cx.topology));
        for switch in needed.iter().chain(users.keys()).collect::<BTreeSet<_>>() {
            let users = users.get(switch).cloned().unwrap_or_default();
            let Some((problem, beneath, works)) = read_errors.known(Wires(&cx.kept).switch(&links, switch, &users))
            else {
                continue;
            };
            wiring.findings.extend(problem);
            wiring.bridges.insert(switch.name.clone(), works);
            let affected =
                users.iter().cloned().chain([Subject::Part(switch.name.clone())]).filter(|_| !users.is_empty());
            beneath.into_iter().for_each(|device| carried.entry(device).or_default().extend(affected.clone()));
        }
        let mirrors = cx.topology.disks().filter(|(instance, disk)| instance.disks_active && disk.peer_node.is_some());
        let mirrors: Vec<Subject> = mirrors.map(|(instance, disk)| instance.subject_of(disk)).collect();
        let (node, routes) = (cx.topology.node(), Routes::new(&cx.host));
        let own = node.into_iter().flat_map(|node| [(&node.secondary_ip, &mirrors), (&node.primary_ip, &routed)]);
        for (address, users) in own.filter(|(_, users)| !users.is_empty()) {
            let Some(address) = address.as_deref().and_then(|ip| ip.parse().ok()) else { continue };
            let way = routes.device_of(address).and_then(|device| device.map(|it| links.way_from(&it)).transpose());
            for device in read_errors.known(way).flatten().into_iter().flat_map(|way| way.devices) {
                carried.entry(device).or_default().extend(users.iter().cloned());
            }
        }
        for (device, affects) in carried {
            wiring.findings.extend(read_errors.known(Wires(&cx.kept).bond(&links, &device, affects)).flatten());
        }
        wiring.findings.extend(read_errors.iter().map(Problem::unreadable));
        Ok(wiring)
    }
}

/// Judges switches and bonds by how many uplinks and members each has had since the boot.
struct Wires<'a>(&'a Kept);

impl Wires<'_> {
    /// Records `count`, and returns whether the device has had more uplinks or members before.
    fn has_lost_some(&self, device: &str, count: usize) -> bool {
        count < self.0.highest(device, count)
    }

    /// The switch's problem, if any, the devices beneath it, and whether it would serve a guest.
    fn switch(
        &self,
        links: &Links,
        switch: &Switch,
        users: &[Subject],
    ) -> Result<(Option<Problem>, BTreeSet<String>, bool)> {
        let problem = |kind, how: &str| {
            Problem::new(kind, Subject::Part(switch.name.clone()), format_args!("{switch} {how}"))
                .affecting(users.to_vec())
        };
        if links.is_missing(switch)? {
            let kind = if users.is_empty() { &kinds::BRIDGE_MISSING } else { &kinds::BRIDGE_DOWN };
            return Ok((Some(problem(kind, "is missing")), BTreeSet::new(), false));
        }
        let way = links.way_from(switch.device())?;
        let has_had_one = self.has_lost_some(&switch.name, way.ends.len()) || !way.ends.is_empty();
        let how = match way.dead.is_empty() {
            // Open vSwitch forwards while its own port is down.
            _ if !switch.is_open_vswitch && links.is_switched_off(&switch.name)? => Some("is down".to_owned()),
            _ if !has_had_one || way.works => None,
            true => Some("has lost its uplink".to_owned()),
            false => {
                Some(format!("has lost its uplink: {} has no link", clean::line(&some_of(&Vec::from_iter(way.dead)))))
            }
        };
        let works = how.is_none();
        Ok((how.filter(|_| !users.is_empty()).map(|how| problem(&kinds::BRIDGE_DOWN, &how)), way.devices, works))
    }

    fn bond(&self, links: &Links, name: &str, affects: Vec<Subject>) -> Result<Option<Problem>> {
        let Some(members) = links.members(name)? else { return Ok(None) };
        let (mut dead, mut unused) = (Vec::new(), Vec::new());
        for member in &members {
            unused.extend(links.is_outside_aggregate(name, member).then(|| member.clone()));
            dead.extend(links.is_dead_member(member)?.then(|| member.clone()));
        }
        let (is_short, is_down) =
            (self.has_lost_some(name, members.len()), dead.len() == members.len() || links.is_dead(name)?);
        let (kind, how) = match &dead[..] {
            _ if is_down => {
                (if affects.is_empty() { &kinds::BOND_DEGRADED } else { &kinds::BOND_DOWN }, "is down".to_owned())
            }
            [_, ..] => (&kinds::BOND_DEGRADED, format!("has lost a member: {} has no link", some_of(&dead))),
            [] if !unused.is_empty() => (
                &kinds::BOND_DEGRADED,
                format!("has lost a member: {} is outside the active aggregate", some_of(&unused)),
            ),
            [] if is_short => (&kinds::BOND_DEGRADED, "has lost a member".to_owned()),
            [] => return Ok(None),
        };
        let name = clean::line(name).into_owned();
        Ok(Some(Problem::new(kind, Subject::Part(name.clone()), format_args!("bond {name} {how}")).affecting(affects)))
    }
}

/// The default one, and those of the group's instances. `gnt-cluster verify` requires the bridges among them.
fn needed_switches(topology: &Topology) -> BTreeSet<Switch> {
    let Some((config, node)) = topology.known_config().zip(topology.node()) else { return BTreeSet::new() };
    let is_of_group = |uuid: &str| config.nodes.get(uuid).is_some_and(|other| other.group == node.group);
    let instances = config.instances.iter().filter(|(_, instance)| is_of_group(&instance.primary_node));
    let nics = instances.flat_map(|(_, instance)| instance.nics.get().into_iter().flatten());
    let (mut own, default): (Vec<_>, _) = (nics.map(|nic| &nic.nicparams).collect(), Default::default());
    own.dedup();
    own.into_iter().chain([&default]).filter_map(|own| config.nic_params(own).switch()).collect()
}

#[derive(Clone, Default, Serialize)]
pub struct Wiring {
    /// Whether each works, of those that instances need and that were read.
    #[serde(skip)]
    pub bridges: BTreeMap<String, bool>,
    #[serde(skip)]
    pub findings: Findings,
}

impl Sample for Wiring {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, _: &mut Series) {}
}
