//! Xen guests, from `xl` and from dom0's end of their disks and network cards.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    disks::StoreInputs,
    guest::{Guest, Migration, Presence, State, Usage},
    history::History,
    nics::Links,
    survey::{Instances, Survey, about},
};
use crate::{
    collectors::prelude::*,
    ganeti::Instance,
    host::{ErrorKind, Host},
    sources::xl::{self, Domain},
};

const BACKENDS: &str = "/sys/bus/xen-backend/devices";

pub struct Xen {
    pub xl: Input<xl::Xen>,
    pub stores: StoreInputs,
}

impl Collector for Xen {
    type Sample = Instances;
    type Earlier = History;

    fn describe(&self) -> (About, Spec) {
        let spec = Spec::live("inst-status-xen").excusable().when(|topology| topology.has_hypervisor("xen"));
        (about("State and resource use of Xen instances"), spec)
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Instances> {
        let xen = match cx.get(&self.xl) {
            Err(error) if matches!(error.kind, ErrorKind::Pending | ErrorKind::Absent) => return Err(error),
            xen => xen,
        };
        let errors = xen.as_ref().map_or_else(|error| vec![error.message.clone()], |xen| xen.errors.clone());
        let mut read_errors = xen.as_ref().map(|xen| xen.read_errors.clone()).unwrap_or_default();
        errors.iter().for_each(|cause| read_errors.note(Error::new(cause)));
        let links = read_errors.known(Links::read(&cx.host)).unwrap_or_default();
        let backends = read_errors.if_any(cx.host.list(BACKENDS)).unwrap_or_default();
        let allows_user_shutdown = read_errors.known(cx.topology.ssconf.allows_user_shutdown()) == Some(true);
        let mut found: BTreeMap<String, Presence> = BTreeMap::new();
        for domain in xen.iter().flat_map(|xen| xen.guests()) {
            let presence =
                presence(domain, allows_user_shutdown, || usage(&cx.host, domain, &links, &backends, &mut read_errors));
            // A reboot or a migration can give one instance two domains for a moment.
            let name = domain.instance().0;
            if found.get(name).is_none_or(Presence::is_over) {
                found.insert(name.to_owned(), presence);
            }
        }
        let otherwise = |instance: &Instance| match errors.first() {
            Some(cause) => Presence::Unreadable(cause.clone()),
            None => match cx.host.exists(&format!("/etc/xen/{}", instance.name)) {
                Ok(has_file) => Presence::Gone { is_cleaned_up: !has_file },
                Err(error) => Presence::Unreadable(error.message),
            },
        };
        let enabled = cx.topology.ssconf.lines("hypervisor_list")?.find(|name| name.starts_with("xen"));
        let (hypervisor, seen_at) = (enabled.unwrap_or("xen"), xen.as_ref().ok().map(|xen| xen.time));
        Ok(Survey {
            hypervisor,
            covers: Instance::is_xen,
            found,
            otherwise: &otherwise,
            is_complete: errors.is_empty(),
            read_errors,
            seen_at,
            kills: None,
        }
        .report(cx, &self.stores, earlier))
    }
}

/// The flags are independent of each other, so the most severe decides. The fifth is the reason for a shutdown: none
/// for power-off, reboot, suspend, crash, watchdog, or `S` for a soft reset.
fn presence(domain: &Domain, allows_user_shutdown: bool, usage: impl FnOnce() -> Usage) -> Presence {
    let passing = if domain.instance().1 { Migration::UnderWay } else { Migration::None };
    let (state, migration) = match domain.flags {
        [_, _, _, _, b'c' | b'w', _] => return Presence::Crashed,
        [_, _, _, _, _, b'd'] => return Presence::Changing(State::Dying),
        [_, _, _, b's', b's', _] => (State::Paused, Migration::Suspended),
        [_, _, _, b's', b'-', _] if allows_user_shutdown => return Presence::ShutDownByUser,
        [_, _, _, b's', _, _] => return Presence::Changing(State::Shutdown),
        [_, _, b'p', _, _, _] => (State::Paused, passing),
        [b'-', b'b', _, _, _, _] => (State::Blocked, passing),
        _ => (State::Running, passing),
    };
    // xl prints the CPU time from a 32-bit float, with one decimal.
    let nanoseconds = (domain.cpu_seconds * 1e9) as f32;
    let cpu_step = (f64::from(nanoseconds.next_up() - nanoseconds) / 1e9).max(0.1);
    Presence::Alive(Box::new(Guest {
        state,
        uuid: None,
        migration,
        usage: usage(),
        cpu_step,
        pid: None,
        domain_id: Some(domain.id),
        is_untracked: false,
        lacks_runtime_file: false,
    }))
}

fn usage(host: &Host, domain: &Domain, links: &Links, backends: &[String], read_errors: &mut PartialErrors) -> Usage {
    let (disk, card) = (format!("vbd-{}-", domain.id), format!("vif{}.", domain.id));
    let mut bytes = |backend: &str, file: &str| {
        let path = format!("{BACKENDS}/{backend}/statistics/{file}");
        let sectors = read_errors.if_any(host.read(&path))?.trim().parse::<u64>();
        read_errors.known(sectors.map_err(|_| Error::new(format!("{path} holds no number"))))?.checked_mul(SECTOR)
    };
    let own = backends.iter().filter(|backend| backend.starts_with(&disk));
    let parts = own.map(|backend| Some((backend.clone(), [bytes(backend, "rd_sect")?, bytes(backend, "wr_sect")?])));
    // If one disk cannot be read, there is no sum: a partial one would look like a counter reset.
    let backends = parts.collect::<Option<_>>().unwrap_or_default();
    let mut cards = BTreeMap::<usize, BTreeSet<String>>::new();
    for name in links.names() {
        if let Some(index) = name.strip_prefix(&card).and_then(|end| end.trim_end_matches("-emu").parse().ok()) {
            cards.entry(index).or_default().insert(name.to_owned());
        }
    }
    let usage = Usage {
        memory: Some(domain.memory_mib),
        vcpus: Some(domain.vcpus),
        cpu_seconds: Some(domain.cpu_seconds),
        started_at: domain.started_at,
        uptime_seconds: domain.started_at.map(|start| (host.now() - start) as u64),
        backends,
        ..Usage::default()
    };
    usage.with_nics(cards.into_iter().map(|(index, ends)| links.nic(index, Vec::from_iter(ends))).collect())
}
