//! Whether a running guest's taps are plugged into what its cards name: a bridge, Open vSwitch, or a route.

use std::collections::BTreeMap;

use super::{links::Links, routes::Routes};
use crate::{
    collectors::{instance::Item, prelude::*},
    ganeti::{
        Instance,
        config::{Nic, Switch},
        reason::{SETTLING, is_settling},
        runtime::Runtime,
    },
    host::Optional,
};

/// If this script exists, the site connects its guests' taps in its own way.
const SITE_SCRIPT: &str = "/etc/ganeti/kvm-vif-bridge";

/// Reads each switch's ports and the routes once for all guests.
pub struct Guests<'a> {
    cx: &'a Context,
    ports: BTreeMap<Switch, Option<Vec<String>>>,
    routes: Routes,
}

/// What a guest's cards lack.
#[derive(Default)]
struct Lack {
    /// A switch that has fewer of the guest's taps than it should.
    switch: Option<Switch>,
    routing: Vec<String>,
}

impl<'a> Guests<'a> {
    pub fn new(cx: &'a Context) -> Self {
        Self { cx, ports: BTreeMap::new(), routes: Routes::new(&cx.host) }
    }

    /// The cards that the guest runs with, and a problem if it is unplugged. Its taps are counted and not matched to
    /// its cards, since Ganeti does not renumber its files after hot-plugging.
    pub fn check(&mut self, instance: &Instance, item: &Item) -> Result<(Vec<Nic>, Option<Problem>)> {
        let (host, links) = (&self.cx.host, Links(&self.cx.host));
        let taps: Vec<&String> = item.usage.nics.iter().flat_map(|nic| &nic.devices).collect();
        let mut nics = instance.nics.clone().unwrap_or_default();
        let mut lack = if taps.is_empty() { Lack::default() } else { self.lack(&nics, &taps)? };
        if (lack.switch.is_some() || !lack.routing.is_empty())
            && !instance.is_xen()
            && let Some(runtime) = Runtime::read(host, &instance.name).optional()?
        {
            nics = runtime.nics;
            lack = self.lack(&nics, &taps)?;
        }
        let (switches, mut causes) = (switches(&nics), Vec::new());
        // With as many taps as cards, a routed card's tap is most likely at that card's place.
        let configured = instance.nics.as_deref().filter(|all| all.len() == taps.len());
        let is_routed = |index: usize| configured.is_some_and(|all| all[index].nicparams.is_routed());
        for (index, &tap) in taps.iter().enumerate() {
            let has_it = |switch: &&Switch| self.ports.get(switch).into_iter().flatten().flatten().any(|it| it == tap);
            // Xen does not record the cards that a guest started with, so there another bridge may be the right one.
            let is_misplugged =
                || Ok::<_, Error>(!links.has_master(tap)? || !instance.is_xen() && !host.exists(SITE_SCRIPT)?);
            match (&lack.switch, switches.iter().find(has_it)) {
                (Some(switch), None) if !is_routed(index) && is_misplugged()? => {
                    causes.push(format!("{tap} is not in its {switch}"))
                }
                (_, within) if links.is_switched_off(tap)? => {
                    causes.push(format!("{tap}{} is down", within.map(|it| format!(" in {it}")).unwrap_or_default()));
                }
                _ => {}
            }
        }
        causes.extend(lack.routing);
        let likely_operation = is_settling(host.now(), [instance.mtime, item.usage.started_at]).then_some(SETTLING);
        let problem = (!causes.is_empty()).then(|| {
            let cause = format_args!("unplugged: {}", causes.join(", "));
            Problem::new(&kinds::INSTANCE_UNPLUGGED, Subject::Instance(instance.name.clone()), cause)
        });
        Ok((nics, problem.map(|problem| problem.with_likely_operation(likely_operation))))
    }

    fn lack(&mut self, nics: &[Nic], taps: &[&String]) -> Result<Lack> {
        let (switches, mut lack) = (switches(nics), Lack::default());
        for switch in &switches {
            if !self.ports.contains_key(switch) {
                self.ports.insert(switch.clone(), Links(&self.cx.host).ports(switch)?);
            }
            let Some(ports) = &self.ports[switch] else { continue };
            let plugged = taps.iter().filter(|tap| ports.binary_search(tap).is_ok()).count();
            if plugged < switches.iter().filter(|other| other.device() == switch.device()).count() {
                lack.switch.get_or_insert_with(|| switch.clone());
            }
        }
        for (index, nic) in nics.iter().enumerate().filter(|(_, nic)| nic.nicparams.is_routed()) {
            let name = format!("route-{}-{index}", taps.first().map_or("", |tap| tap));
            match self.cx.host.probe(&name, || self.routes.fault(nic, taps)) {
                Err(error) if error.kind == crate::host::ErrorKind::Absent => {}
                fault => lack.routing.extend(fault?.map(|fault| format!("its routed card {index} {fault}"))),
            }
        }
        Ok(lack)
    }
}

/// One for each card that has one.
pub fn switches(nics: &[Nic]) -> Vec<Switch> {
    nics.iter().filter_map(|nic| nic.nicparams.switch()).collect()
}
