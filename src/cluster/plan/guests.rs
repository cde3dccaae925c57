//! The steps that leave an instance with one guest, on the node that Ganeti has on record.

use super::{Planner, actions::*, is_planned_by_instance};
use crate::{
    api::{
        Record,
        drbd::{Connection, DiskState, Role},
        facts::{Device, Guest, GuestState, JobState},
        inventory::Instance,
    },
    cluster::{
        mirror::{Mirror, Side},
        model::{Life, Seen},
    },
    problem::{Risk, Topic, kinds},
    report::Code,
};

/// A guest, with its node.
type Placed<'a> = (&'a str, &'a Guest);

const IN_DOUBT: &str = "A node that could be running this guest, or have newer data, gives no answer or is cut off. Make sure of \
    that first, or two guests may ruin the disks.";
const MAY_BE_OUTVOTED: &str =
    "Too few nodes answer to confirm this master. Make sure that no other has taken over, and moved the instance.";

fn is_shared(instance: &Instance) -> bool {
    instance.disks.iter().all(|disk| !["drbd", "plain", "file", "unknown"].contains(&&*disk.template))
}

/// Whether a guest of this instance on `node` would use the instance's disks.
fn shares_disks(instance: &Instance, node: &str) -> bool {
    is_shared(instance) || instance.secondary.as_deref() == Some(node)
}

/// The primary's own end shows that nobody else uses the disk, and that both copies are good.
fn is_undisputed(end: Seen<&Device>) -> bool {
    end.known().is_some_and(|end| {
        end.is_linked()
            && matches!(end.roles, Some([_, Role::Secondary]))
            && end.disks == Some([DiskState::UpToDate, DiskState::UpToDate])
    })
}

impl<'a> Planner<'a> {
    /// A step on the master for one instance.
    pub(super) fn for_instance(&mut self, action: Action, instance: &Instance, names: &[(&str, &str)]) {
        let changes = !action.words.starts_with("gnt-instance info");
        let action = match changes && action.risk != Risk::Data && self.may_be_outvoted() {
            true => Action { risk: Risk::Data, why: MAY_BE_OUTVOTED, ..action },
            false => action,
        };
        self.on_master(action, &[names, &[("instance", &instance.name)]].concat());
    }

    pub(super) fn instance(&mut self, instance: &'a Instance) {
        let (cluster, name, primary) = (self.cluster, &*instance.name, &*instance.primary);
        if !self.planned_instances.insert(name) {
            return;
        }
        if let Some((job, _)) = cluster.jobs(name).find(|(_, it)| matches!(it, JobState::Running | JobState::Overrun)) {
            return self.on_master(WATCH_JOB, &[("job", &job.id.to_string())]);
        }
        let (own, strays) = (cluster.guest(primary, name), cluster.strays(instance));
        if !strays.is_empty() {
            self.hazards.insert(name, false);
        }
        self.node(primary);
        if self.master().is_none() {
            return;
        }
        let own = match own {
            Seen::Unknown if cluster.life(primary) == Life::Dead && strays.is_empty() => return self.lost(instance),
            Seen::Unknown if strays.is_empty() && cluster.life(primary) != Life::Answers => return,
            Seen::Unknown if strays.is_empty() => return self.runbook(kinds::INSTANCE_UNSETTLED.name),
            Seen::Unknown => return self.runbook(kinds::INSTANCE_MISPLACED.name),
            own => own.known(),
        };
        self.make_usable(primary);
        // A guest on an offline node was left behind by a failover, if the primary has had the guest since.
        let is_left_behind = |node: &str| !shares_disks(instance, node) || cluster.is_offline(node) && own.is_some();
        let (left_behind, rivals): (Vec<_>, Vec<_>) = strays.iter().partition(|(node, _)| is_left_behind(node));
        left_behind.into_iter().for_each(|stray| self.end(stray, END_STRAY, instance, primary));
        let is_ended = match (own.filter(|guest| guest.state.is_alive()), &rivals[..]) {
            (Some(guest), []) => self.in_place(instance, guest),
            (Some(guest), [rival]) => self.twice(instance, guest, *rival),
            (None, []) => self.down(instance, own.is_some()),
            (None, [(node, _)]) => {
                self.make_usable(node);
                self.unless_in_doubt(ADOPT, instance, self.is_in_doubt(instance, false));
                true
            }
            _ => {
                self.runbook(kinds::INSTANCE_RUNS_TWICE.name);
                false
            }
        };
        if !is_ended || !strays.is_empty() {
            self.hazards.insert(name, is_ended);
        }
    }

    /// Whether a node that could use its disks has not said that it does not. An offline node does not count if the
    /// primary has had the guest since.
    fn is_in_doubt(&self, instance: &Instance, has_run_on_primary: bool) -> bool {
        let is_unknown = |node: &str| {
            node != instance.primary
                && matches!(self.cluster.guest(node, &instance.name), Seen::Unknown)
                && !(has_run_on_primary && self.cluster.is_offline(node))
        };
        match is_shared(instance) {
            true => self.cluster.nodes.keys().copied().any(is_unknown),
            false => instance.secondary.as_deref().is_some_and(is_unknown),
        }
    }

    fn unless_in_doubt(&mut self, action: Action, instance: &Instance, is_in_doubt: bool) {
        let action = if is_in_doubt { Action { risk: Risk::Data, why: IN_DOUBT, ..action } } else { action };
        self.for_instance(action, instance, &[]);
    }

    /// `why` may name `other`, the node whose guest stays.
    fn end(&mut self, (node, guest): Placed<'a>, why: &'static str, instance: &Instance, other: &str) {
        let pid = guest.pid.map(|pid| pid.to_string());
        let action = Action { why, ..if pid.is_some() { KILL } else { DESTROY } };
        let names = [("pid", pid.as_deref().unwrap_or_default()), ("instance", &instance.name), ("node", other)];
        self.steps.add(action, node, &names);
    }

    /// Returns whether the watcher can do no harm afterwards, as do the next two.
    fn twice(&mut self, instance: &'a Instance, own: &'a Guest, (node, rival): Placed<'a>) -> bool {
        self.make_usable(node);
        let is_source = rival.is_incoming && own.started_at.zip(rival.started_at).is_some_and(|(own, its)| own <= its);
        let (own, rival) = ((&*instance.primary, own), (node, rival));
        match (is_source, own.1.state, rival.1.state) {
            (true, GuestState::Running, GuestState::Paused) if !self.is_in_doubt(instance, true) => {
                self.for_instance(ABORT_MIGRATION, instance, &[("node", node)]);
                return true;
            }
            (true, GuestState::Paused, GuestState::Running) => self.end(own, END_SOURCE, instance, node),
            _ => {
                for (node, _) in [own, rival].into_iter().filter(|(_, guest)| guest.pid.is_some()) {
                    self.steps.add(ASK_QEMU, node, &[("instance", &instance.name)]);
                }
                let (later, earlier) = if own.1.started_at > rival.1.started_at { (own, rival) } else { (rival, own) };
                self.end(later, END_LATECOMER, instance, earlier.0);
            }
        }
        self.for_instance(CLEANUP_AFTER_KILL, instance, &[]);
        true
    }

    /// The guest is on its primary, and is not known to be anywhere else.
    fn in_place(&mut self, instance: &'a Instance, guest: &Guest) -> bool {
        let cluster = self.cluster;
        let has_wrong_roles = cluster.ends(instance).any(|(_, ends)| Mirror::of(ends) == Mirror::WrongRoles);
        let is_connected = |(_, [end, _]): (_, [Seen<&Device>; 2])| end.known().is_some_and(Device::is_linked);
        if has_wrong_roles && cluster.ends(instance).all(is_connected) {
            instance.secondary.iter().for_each(|node| _ = self.make_usable(node));
            self.unless_in_doubt(CLEANUP, instance, self.is_in_doubt(instance, false));
        } else {
            self.disks(instance, true);
        }
        let is_ours = instance.secondary.is_some() && cluster.ends(instance).all(|(_, [end, _])| is_undisputed(end));
        let is_in_doubt = !is_ours && self.is_in_doubt(instance, true);
        if guest.state != GuestState::Paused || !instance.should_run {
            if self.problems_of(instance).any(|record| record.kind == kinds::INSTANCE_RUNTIME_MISSING.name) {
                self.unless_in_doubt(REBOOT, instance, is_in_doubt);
            }
        } else if has_wrong_roles || cluster.has_migration(&instance.name, &[JobState::Failed]) {
            self.unless_in_doubt(RESTART_PAUSED, instance, is_in_doubt);
        } else if !is_in_doubt && cluster.knows_the_jobs() && (is_ours || self.has_good_data(instance)) {
            let pid = guest.pid.map(|pid| pid.to_string());
            let names = [("pid", pid.as_deref().unwrap_or_default()), ("instance", &instance.name)];
            self.steps.add(if pid.is_some() { RESUME_KVM } else { RESUME_XEN }, &instance.primary, &names);
        } else {
            self.runbook(kinds::INSTANCE_PAUSED.name);
        }
        true
    }

    fn problems_of(&self, instance: &Instance) -> impl Iterator<Item = &'a Record> {
        self.by_instance.get(&*instance.name).into_iter().flatten().copied()
    }

    /// Nothing that is known speaks against the primary's view of the disks.
    fn has_good_data(&self, instance: &'a Instance) -> bool {
        self.cluster.ends(instance).all(|(_, ends)| match Mirror::of(ends) {
            Mirror::NoGoodCopy | Mirror::SplitBrain | Mirror::SecondaryNewer | Mirror::Changing => false,
            Mirror::Unknown => match ends[Side::Primary as usize] {
                Seen::Known(end) => end.disks.as_ref().is_some_and(|disks| disks.contains(&DiskState::UpToDate)),
                end => matches!(end, Seen::Absent),
            },
            _ => true,
        })
    }

    /// Whether the node reports that a volume or a directory of the instance is missing or has failed.
    pub(super) fn has_broken_storage(&self, instance: &Instance, node: &str) -> bool {
        self.problems_of(instance).any(|record| {
            let topic = kinds::named(&record.kind).map(|kind| kind.about);
            matches!(topic, Some(Topic::Disk | Topic::VolumeGroup | Topic::Storage))
                && record.code == Code::Failed
                && record.node.as_deref() == Some(node)
                && !is_planned_by_instance(record)
        })
    }

    /// The guest is not known to run anywhere.
    fn down(&mut self, instance: &'a Instance, has_crashed: bool) -> bool {
        let cluster = self.cluster;
        if !instance.should_run || !self.has_good_data(instance) {
            self.disks(instance, false);
            return !instance.should_run;
        }
        let (mut is_open, mut is_ours, mut may_be_newer) = (false, instance.secondary.is_some(), false);
        for (_, [own, other]) in cluster.ends(instance) {
            let is_primary = |end: Seen<&Device>, side| {
                end.known().and_then(|it| it.roles.as_ref()?.get(side)) == Some(&Role::Primary)
            };
            is_open |= is_primary(own, 1) || is_primary(other, 0);
            is_ours &= is_undisputed(own);
            may_be_newer |= other.known().is_some_and(|end| !end.is_linked() && end.out_of_sync_kib > Some(0));
        }
        let secondary = instance.secondary.as_deref().filter(|node| !cluster.is_offline(node));
        let is_usable = secondary.is_none_or(|node| self.make_usable(node) || cluster.life(node) == Life::Dead);
        let is_in_doubt = !is_ours && self.is_in_doubt(instance, has_crashed);
        if is_in_doubt && (is_open || !is_usable) {
            return false;
        }
        if is_open {
            self.for_instance(CLOSE_DISKS, instance, &[]);
        }
        let has_lost_disk = cluster.ends(instance).any(|(_, ends)| matches!(Mirror::of(ends), Mirror::LostDisk(_)));
        let is_broken = |node: &str| self.has_broken_storage(instance, node);
        let is_blocked =
            !has_lost_disk && !is_ours && (is_broken(&instance.primary) || secondary.is_some_and(is_broken));
        if has_lost_disk || secondary.is_none_or(|node| cluster.life(node) == Life::Dead) {
            self.disks(instance, false);
        }
        match is_blocked {
            true => self.runbook(kinds::INSTANCE_DOWN.name),
            false => self.unless_in_doubt(START, instance, is_in_doubt || may_be_newer),
        }
        !may_be_newer
    }

    /// Its primary is dead.
    fn lost(&mut self, instance: &'a Instance) {
        let (cluster, names) = (self.cluster, [("node", &*instance.primary)]);
        if !instance.should_run {
            return;
        }
        cluster.nodes.get(&*instance.primary).into_iter().for_each(|node| self.make_sure_it_is_off(node));
        let Some(secondary) = instance.secondary.as_deref() else {
            return self.for_instance(if is_shared(instance) { FAILOVER_SHARED } else { AWAIT_NODE }, instance, &names);
        };
        let ends: Vec<Seen<&Device>> = cluster.ends(instance).map(|(_, [_, end])| end).collect();
        let is_bad = |end: &Seen<&Device>| match end {
            Seen::Known(end) => !matches!(end.disks, Some([DiskState::UpToDate, _])),
            end => matches!(end, Seen::Unknown),
        };
        let was_replicating =
            |end: &Seen<&Device>| end.known().is_some_and(|end| end.connection != Some(Connection::StandAlone));
        if !self.make_usable(secondary) && cluster.life(secondary) != Life::Dead {
            return;
        }
        if ends.iter().any(is_bad) || ends.len() < instance.disks.len() || self.has_broken_storage(instance, secondary)
        {
            return self.for_instance(AWAIT_NODE, instance, &names);
        }
        self.for_instance(
            if ends.iter().all(was_replicating) { FAILOVER } else { FAILOVER_TO_OLD_DATA },
            instance,
            &names,
        );
        if self.has_spare_node(instance) {
            self.for_instance(LEAVE_DEAD_NODE, instance, &names);
        }
    }
}
