//! The steps that leave an instance with one guest, on the node that Ganeti has on record.

use super::{Planner, actions::*, is_planned_by_instance};
use crate::{
    api::{
        Record,
        drbd::{Connection, DiskState, Role},
        facts::{Device, Guest, GuestState, Job, JobState},
        inventory::Instance,
    },
    cluster::{
        mirror::{Mirror, Side},
        model::{Life, Seen},
    },
    problem::{Topic, kinds},
    report::Code,
};

/// A guest, with its node.
type Placed<'a> = (&'a str, &'a Guest);

fn is_shared(instance: &Instance) -> bool {
    instance.disks.iter().all(|disk| !["drbd", "plain", "file", "unknown"].contains(&&*disk.template))
}

/// Whether a guest of this instance on `node` would use the instance's disks.
fn shares_disks(instance: &Instance, node: &str) -> bool {
    is_shared(instance) || instance.secondary.as_deref() == Some(node)
}

impl<'a> Planner<'a> {
    /// A step on the master for one instance.
    pub(super) fn for_instance(&mut self, action: Action, instance: &Instance, names: &[(&str, &str)]) {
        self.on_master(action, &[names, &[("instance", &instance.name)]].concat());
    }

    pub(super) fn instance(&mut self, instance: &'a Instance) {
        let (cluster, name, primary) = (self.cluster, &*instance.name, &*instance.primary);
        if !self.planned_instances.insert(name) {
            return;
        }
        if let Some(job) = cluster.job_at_work(name) {
            return self.on_master(WATCH_JOB, &[("job", &job.id.to_string())]);
        }
        let (own, strays) = (cluster.guest(primary, name), cluster.strays(instance));
        if !strays.is_empty() {
            self.hazards.insert(name, false);
        }
        self.node(primary);
        if self.master().is_some() {
            self.steps.doubt = self.doubt(instance);
            self.guests(instance, own, &strays);
            self.steps.doubt = None;
        }
    }

    /// What is unknown, and could make a change to the instance harmful.
    fn doubt(&self, instance: &'a Instance) -> Option<String> {
        let cluster = self.cluster;
        let is_unknown = |node: &str| matches!(cluster.guest(node, &instance.name), Seen::Unknown);
        let may_run_unseen = match is_shared(instance) {
            true => cluster.nodes.keys().copied().any(is_unknown),
            false => instance.secondary.as_deref().is_some_and(is_unknown) && !self.is_undisputed(instance),
        };
        let is_cut_off = |(job, state): (&Job, JobState)| state == JobState::Failed && job.state != JobState::Failed;
        let doubts = [
            (
                may_run_unseen || is_unknown(&instance.primary),
                "A node that could use its disks does not say what it runs. Make sure that it does not run this guest.",
            ),
            (self.may_be_outvoted(), MAY_BE_OUTVOTED),
            (
                cluster.jobs(&instance.name).any(is_cut_off),
                "A job was at work on it when the master went silent. Make sure that it has ended.",
            ),
        ];
        let doubts: Vec<&str> = doubts.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt)).collect();
        Some(doubts.join(" ")).filter(|doubt| !doubt.is_empty())
    }

    /// The primary's own ends show that nobody else uses the disks, and that both copies are good.
    fn is_undisputed(&self, instance: &'a Instance) -> bool {
        let is_alone = |end: &Device| {
            end.is_linked()
                && matches!(
                    (&end.roles, &end.disks),
                    (Some([_, Role::Secondary]), Some([DiskState::UpToDate, DiskState::UpToDate]))
                )
        };
        instance.secondary.is_some()
            && self.cluster.ends(instance).all(|(_, [end, _])| end.known().is_some_and(is_alone))
    }

    /// `own` is the guest on the primary.
    fn guests(&mut self, instance: &'a Instance, own: Seen<&'a Guest>, strays: &[Placed<'a>]) {
        let (cluster, name, primary) = (self.cluster, &*instance.name, &*instance.primary);
        let own = match own {
            Seen::Unknown if cluster.life(primary) == Life::Dead && strays.is_empty() => return self.lost(instance),
            Seen::Unknown if strays.is_empty() && cluster.life(primary) != Life::Answers => return,
            Seen::Unknown if strays.is_empty() => return self.runbook(kinds::INSTANCE_UNSETTLED.name),
            Seen::Unknown => {
                return match strays {
                    [(node, _)] if cluster.life(primary) == Life::Dead && shares_disks(instance, node) => {
                        self.clean_up(ADOPT_APART, instance, node);
                    }
                    _ => self.runbook(kinds::INSTANCE_MISPLACED.name),
                };
            }
            own => own.known(),
        };
        self.make_usable(primary);
        // A failover leaves a guest behind on a node that is offline or cut off. One that runs is never ended for one
        // that is paused.
        let is_apart =
            cluster.ends(instance).any(|(_, ends)| !ends.iter().all(|end| end.known().is_some_and(Device::is_linked)));
        let is_left_behind = |(node, stray): &&Placed<'_>| match own.map(|own| own.state) {
            _ if !shares_disks(instance, node) => true,
            Some(GuestState::Crashed) => cluster.is_offline(node),
            Some(GuestState::Paused) if stray.state == GuestState::Running => false,
            Some(_) => is_apart || cluster.is_offline(node),
            None => false,
        };
        let (left_behind, rivals): (Vec<_>, Vec<_>) = strays.iter().partition(is_left_behind);
        left_behind.into_iter().for_each(|stray| self.end(stray, END_STRAY, instance, primary));
        let is_ended = match (own.filter(|guest| guest.state.is_alive()), &rivals[..]) {
            (Some(guest), []) => self.in_place(instance, guest),
            (Some(guest), [rival]) => self.twice(instance, guest, *rival),
            (None, []) => self.down(instance),
            (None, [(node, _)]) => {
                self.clean_up(if is_apart { ADOPT_APART } else { ADOPT }, instance, node);
                !is_apart
            }
            _ => {
                self.runbook(kinds::INSTANCE_RUNS_TWICE.name);
                false
            }
        };
        if !is_ended || !strays.is_empty() {
            self.hazards.insert(name, is_ended && self.steps.doubt.is_none());
        }
    }

    /// `why` may name `other`, the node whose guest stays.
    fn end(&mut self, (node, guest): Placed<'a>, why: &'static str, instance: &Instance, other: &str) {
        self.on_guest([KILL, DESTROY].map(|action| Action { why, ..action }), (node, guest), instance, other);
    }

    /// `actions` are for KVM and for Xen, where a migration renames the domain, so that only its id is certain.
    fn on_guest(&mut self, [kvm, xen]: [Action; 2], (node, guest): Placed<'a>, instance: &Instance, other: &str) {
        let id = guest.pid.or(guest.domain_id).map(|id| id.to_string()).unwrap_or_default();
        let names = [("id", &*id), ("instance", &instance.name), ("node", other)];
        self.steps.add(if guest.pid.is_some() { kvm } else { xen }, node, &names);
    }

    /// Ganeti asks every online node where the guest runs, and gives up if one does not answer.
    fn clean_up(&mut self, action: Action, instance: &Instance, target: &str) {
        self.make_usable(target);
        for node in self.cluster.nodes.values().filter(|node| !node.is_offline) {
            self.make_usable(node.name);
        }
        let words = if is_shared(instance) { SHARED_CLEANUP_WORDS } else { action.words };
        self.for_instance(Action { words, ..action }, instance, &[("node", target)]);
    }

    /// Returns whether the watcher can do no harm afterwards, as do the next two.
    fn twice(&mut self, instance: &'a Instance, own: &'a Guest, (node, rival): Placed<'a>) -> bool {
        let is_source = rival.is_incoming && own.started_at.zip(rival.started_at).is_some_and(|(own, its)| own <= its);
        let (own, rival) = ((&*instance.primary, own), (node, rival));
        match (is_source, own.1.state, rival.1.state) {
            (true, GuestState::Running, GuestState::Paused) => {
                self.clean_up(ABORT_MIGRATION, instance, node);
                return true;
            }
            (_, GuestState::Paused, GuestState::Running) => self.end(own, END_PAUSED, instance, node),
            (_, GuestState::Running, GuestState::Paused) => self.end(rival, END_PAUSED, instance, own.0),
            _ => {
                for (node, _) in [own, rival].into_iter().filter(|(_, guest)| guest.pid.is_some()) {
                    self.steps.add(ASK_QEMU, node, &[("instance", &instance.name)]);
                }
                let (later, earlier) = if own.1.started_at > rival.1.started_at { (own, rival) } else { (rival, own) };
                self.end(later, END_LATECOMER, instance, earlier.0);
            }
        }
        self.clean_up(CLEANUP_AFTER_KILL, instance, node);
        true
    }

    /// The guest is on its primary, and is not known to be anywhere else.
    fn in_place(&mut self, instance: &'a Instance, guest: &'a Guest) -> bool {
        let cluster = self.cluster;
        let has_wrong_roles = cluster.ends(instance).any(|(_, ends)| Mirror::of(ends) == Mirror::WrongRoles);
        let is_connected = |(_, [end, _]): (_, [Seen<&Device>; 2])| end.known().is_some_and(Device::is_linked);
        if has_wrong_roles && cluster.ends(instance).all(is_connected) {
            instance.secondary.iter().for_each(|node| self.clean_up(CLEANUP, instance, node));
        } else {
            self.disks(instance, true);
        }
        if guest.state != GuestState::Paused || !instance.should_run {
            if self.problems_of(instance).any(|record| record.kind == kinds::INSTANCE_RUNTIME_MISSING.name) {
                self.for_instance(REBOOT, instance, &[]);
            }
        } else if has_wrong_roles {
            self.for_instance(RESTART_PAUSED, instance, &[]);
        } else if self.was_paused_by_migration(instance, guest) {
            guest.pid.iter().for_each(|_| self.steps.add(ASK_QEMU, &instance.primary, &[("instance", &instance.name)]));
            self.for_instance(RESTART_IF_MIGRATED, instance, &[]);
        } else if cluster.knows_the_jobs() && self.has_good_data(instance) && !self.is_open_elsewhere(instance) {
            self.on_guest([RESUME_KVM, RESUME_XEN], (&instance.primary, guest), instance, "");
        } else {
            self.runbook(kinds::INSTANCE_PAUSED.name);
        }
        true
    }

    /// Whether a migration of this guest failed not long before its node noticed the pause.
    fn was_paused_by_migration(&self, instance: &Instance, guest: &Guest) -> bool {
        let pause = self.problems_of(instance).find(|record| record.kind == kinds::INSTANCE_PAUSED.name);
        let noticed = pause.and_then(|record| record.since).map(|since| since as f64);
        let fits = |ended| guest.started_at.is_none_or(|it| it < ended) && noticed.is_none_or(|it| it - ended < 3600.0);
        let mut jobs = self.cluster.jobs(&instance.name);
        jobs.any(|(job, state)| state == JobState::Failed && job.moves_guest() && job.ended_at.is_none_or(fits))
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

    /// Whether either end shows that the secondary has a disk open for writing.
    fn is_open_elsewhere(&self, instance: &'a Instance) -> bool {
        let roles = |end: Seen<&'a Device>| end.known().and_then(|end| end.roles.as_ref());
        self.cluster.ends(instance).any(|(_, [own, other])| {
            matches!(roles(own), Some([_, Role::Primary])) || matches!(roles(other), Some([Role::Primary, _]))
        })
    }

    /// The guest is not known to run anywhere.
    fn down(&mut self, instance: &'a Instance) -> bool {
        let cluster = self.cluster;
        if !instance.should_run || !self.has_good_data(instance) {
            self.disks(instance, false);
            return !instance.should_run;
        }
        let (is_open, is_undisputed) = (self.is_open_elsewhere(instance), self.is_undisputed(instance));
        let secondary = instance.secondary.as_deref();
        let is_away = secondary.is_some_and(|node| cluster.life(node) == Life::Dead);
        // A node that lives can be asked, which is better than a guess.
        if secondary.is_some_and(|node| !self.make_usable(node)) && !is_away && !is_undisputed {
            return false;
        }
        let has_changes =
            |end: Seen<&Device>| end.known().is_some_and(|it| !it.is_linked() && it.out_of_sync_kib > Some(0));
        let may_be_newer = cluster.ends(instance).any(|(_, [_, end])| has_changes(end));
        if may_be_newer {
            let doubt = "The secondary is cut off, and has changes. Starting on the primary throws them away.";
            self.steps.doubt = Some(doubt.to_owned());
        }
        if is_open {
            self.for_instance(CLOSE_DISKS, instance, &[]);
        }
        let has_lost_disk = cluster.ends(instance).any(|(_, ends)| matches!(Mirror::of(ends), Mirror::LostDisk(_)));
        if has_lost_disk || is_away {
            self.disks(instance, false);
        }
        let mut nodes = secondary.into_iter().chain([&*instance.primary]);
        match !has_lost_disk && !is_undisputed && nodes.any(|node| self.has_broken_storage(instance, node)) {
            true => self.runbook(kinds::INSTANCE_DOWN.name),
            false => self.for_instance(START, instance, &[]),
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
        if cluster.nodes.get(secondary).and_then(|node| node.config).is_some_and(|config| config.drained) {
            self.on_master(UNDRAIN_NODE, &[("node", secondary)]);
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
