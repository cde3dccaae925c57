//! Each guest's network path: its tap, its bridge, the uplink, and the bonds beneath.

mod links;

use std::collections::{BTreeMap, BTreeSet};

use self::links::Links;
use crate::{
    collectors::{
        instance::{Instances, Item},
        prelude::*,
    },
    ganeti::{
        Instance, kvm,
        reason::{SETTLING, is_settling},
    },
    host::{Optional, clean},
    sampling::PerTopologyCache,
    words::some_of,
};

/// If this script exists, the site connects its guests' taps in its own way.
const SITE_SCRIPT: &str = "/etc/ganeti/kvm-vif-bridge";

pub struct Network {
    pub instances: [Input<Instances>; 2],
}

#[derive(Default)]
pub struct Earlier {
    /// The highest count seen of each bridge's uplinks, and of each bond's members.
    most_seen: BTreeMap<String, usize>,
    needed: PerTopologyCache<BTreeSet<String>>,
}

impl Collector for Network {
    type Sample = Wiring;
    type Earlier = Earlier;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "The taps of guests, their bridges and uplinks, and the bonds beneath them and DRBD",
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
        let mut ports = BTreeMap::new();
        let mut users = BTreeMap::<String, Vec<Subject>>::new();
        for &(instance, item) in &guests {
            let Some((bridges, problem)) = read_errors.known(plugs(cx, instance, item, &mut ports)) else { continue };
            wiring.findings.extend(problem);
            for bridge in bridges {
                users.entry(bridge).or_default().push(Subject::Instance(instance.name.clone()));
            }
        }
        let mut carried = BTreeMap::<String, Vec<Subject>>::new();
        let needed = earlier.needed.of(&cx.topology, || needed_bridges(&cx.topology));
        for bridge in needed.iter().chain(users.keys()).collect::<BTreeSet<_>>() {
            let users = users.get(bridge).cloned().unwrap_or_default();
            let Some((problem, beneath)) = read_errors.known(earlier.bridge(&links, bridge, &users)) else { continue };
            wiring.findings.extend(problem);
            wiring.bridges.push(bridge.clone());
            let affected = users.iter().cloned().chain([Subject::Part(bridge.clone())]).filter(|_| !users.is_empty());
            beneath.into_iter().for_each(|device| carried.entry(device).or_default().extend(affected.clone()));
        }
        let mirrors = cx.topology.disks().filter(|(instance, disk)| instance.disks_active && disk.peer_node.is_some());
        let mirrors: Vec<Subject> = mirrors.map(|(instance, disk)| instance.subject_of(disk)).collect();
        let address = cx.topology.node().and_then(|node| node.secondary_ip.as_deref()?.parse().ok());
        if let Some(address) = address.filter(|_| !mirrors.is_empty()) {
            let beneath = links.device_of(address).and_then(|device| links.with_lower(device));
            for device in read_errors.known(beneath).into_iter().flatten() {
                carried.entry(device).or_default().extend(mirrors.iter().cloned());
            }
        }
        for (device, affects) in carried {
            wiring.findings.extend(read_errors.known(earlier.bond(&links, &device, affects)).flatten());
        }
        wiring.findings.extend(read_errors.iter().map(Problem::unreadable));
        Ok(wiring)
    }
}

impl Earlier {
    /// Records `count`, and returns whether the device has had more uplinks or members before.
    fn has_lost_some(&mut self, device: &str, count: usize) -> bool {
        let most = self.most_seen.entry(device.to_owned()).or_default();
        *most = count.max(*most);
        count < *most
    }

    /// The bridge's problem, if any, and the devices beneath it.
    fn bridge(&mut self, links: &Links, name: &str, users: &[Subject]) -> Result<(Option<Problem>, BTreeSet<String>)> {
        let problem = |kind, how: &str| {
            Problem::new(kind, Subject::Part(name.to_owned()), format_args!("bridge {name} {how}"))
                .affecting(users.to_vec())
        };
        if links.is_no_bridge(name)? {
            let kind = if users.is_empty() { &kinds::BRIDGE_MISSING } else { &kinds::BRIDGE_DOWN };
            return Ok((Some(problem(kind, "is missing")), BTreeSet::new()));
        }
        let mut uplinks = links.ports(name)?.unwrap_or_default();
        uplinks.retain(|port| !["tap", "vif", "gnt.com."].iter().any(|start| port.starts_with(start)));
        let dead = uplinks.iter().map(|uplink| links.is_dead(uplink)).collect::<Result<Vec<bool>>>()?;
        let has_had_one = self.has_lost_some(name, uplinks.len()) || !uplinks.is_empty();
        let how = match users {
            [] => None,
            _ if links.is_switched_off(name)? => Some("is down".to_owned()),
            _ if !has_had_one || dead.contains(&false) => None,
            _ if uplinks.is_empty() => Some("has lost its uplink".to_owned()),
            _ => Some(format!("has lost its uplink: {} has no link", clean::line(&some_of(&uplinks)))),
        };
        Ok((how.map(|how| problem(&kinds::BRIDGE_DOWN, &how)), links.with_lower(uplinks)?))
    }

    fn bond(&mut self, links: &Links, name: &str, affects: Vec<Subject>) -> Result<Option<Problem>> {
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

/// The bridges that `gnt-cluster verify` requires: the default one, and those of the group's instances.
fn needed_bridges(topology: &Topology) -> BTreeSet<String> {
    let Some((config, node)) = topology.known_config().zip(topology.node()) else { return BTreeSet::new() };
    let is_of_group = |uuid: &str| config.nodes.get(uuid).is_some_and(|other| other.group == node.group);
    let instances = config.instances.iter().filter(|(_, instance)| is_of_group(&instance.primary_node));
    let nics = instances.flat_map(|(_, instance)| instance.nics.get().into_iter().flatten());
    let (mut own, default): (Vec<_>, _) = (nics.map(|nic| &nic.nicparams).collect(), Default::default());
    own.dedup();
    own.into_iter().chain([&default]).filter_map(|own| config.nic_params(own).bridge().map(str::to_owned)).collect()
}

type Ports = BTreeMap<String, Option<Vec<String>>>;

/// The bridges that a guest needs, and a problem if it is unplugged. Its taps are counted and not matched to its NICs,
/// since Ganeti does not renumber its files after hot-plugging.
fn plugs(cx: &Context, instance: &Instance, item: &Item, ports: &mut Ports) -> Result<(Vec<String>, Option<Problem>)> {
    let links = Links(&cx.host);
    let taps: Vec<&String> = item.usage.nics.iter().flat_map(|nic| &nic.devices).collect();
    let mut lacking = |bridges: &[String]| -> Result<Option<String>> {
        for bridge in bridges {
            if !ports.contains_key(bridge) {
                let none = links.is_no_bridge(bridge)?.then(Vec::new);
                ports.insert(bridge.clone(), links.ports(bridge)?.or(none));
            }
            let plugged =
                ports[bridge].as_ref().map(|all| taps.iter().filter(|tap| all.binary_search(tap).is_ok()).count());
            if plugged.is_some_and(|count| count < bridges.iter().filter(|other| *other == bridge).count()) {
                return Ok(Some(bridge.clone()));
            }
        }
        Ok(None)
    };
    let mut bridges = instance.bridges();
    let mut short = if taps.is_empty() { None } else { lacking(&bridges)? };
    if short.is_some()
        && !instance.is_xen()
        && let Some(nics) = kvm::running_nics(&cx.host, &instance.name).optional()?
    {
        bridges = nics.iter().filter_map(|nic| nic.bridge().map(str::to_owned)).collect();
        short = lacking(&bridges)?;
    }
    let mut causes = Vec::new();
    for tap in taps {
        let is_in = |bridge: &String| ports.get(bridge).and_then(Option::as_ref).is_some_and(|all| all.contains(tap));
        // Xen does not record the NICs that a guest started with, so there another bridge may be the right one.
        let is_misplugged =
            || Ok::<_, Error>(!links.has_master(tap)? || !instance.is_xen() && !cx.host.exists(SITE_SCRIPT)?);
        match &short {
            Some(bridge) if !bridges.iter().any(is_in) && is_misplugged()? => {
                causes.push(format!("{tap} is not in its bridge {bridge}"))
            }
            _ if links.is_switched_off(tap)? => {
                let bridge = bridges.iter().find(|bridge| is_in(bridge)).map(|bridge| format!(" in bridge {bridge}"));
                causes.push(format!("{tap}{} is down", bridge.unwrap_or_default()));
            }
            _ => {}
        }
    }
    let likely_operation = is_settling(cx.host.now(), [instance.mtime, item.usage.started_at]).then_some(SETTLING);
    let problem = || {
        Problem::new(
            &kinds::INSTANCE_UNPLUGGED,
            Subject::Instance(instance.name.clone()),
            format_args!("unplugged: {}", causes.join(", ")),
        )
    };
    Ok((bridges, (!causes.is_empty()).then(|| problem().with_likely_operation(likely_operation))))
}

#[derive(Clone, Default, Serialize)]
pub struct Wiring {
    /// Those that were read, of the ones that instances need.
    #[serde(skip)]
    pub bridges: Vec<String>,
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
