//! When `hspace` is worth running again.
//!
//! It places one instance after another, so it is costly where there is much room, and there an old count will do.

use std::{ops::RangeInclusive, time::Duration};

use crate::{
    collectors::prelude::*,
    ganeti::{
        config::Config,
        htools::{self, Figures},
    },
    host::own,
};

/// A count stands for one more round for each such time that it took. With rounds of 30 minutes that is 0.1 % of a core.
const CPU_OF_A_ROUND: f64 = 1.8;
const LONGEST_TERM: Duration = Duration::from_hours(24);

pub struct Count {
    pub figures: Result<Figures>,
    /// Seconds since the epoch.
    pub time: f64,
    term: Term,
}

impl Count {
    /// Gives `last` again while that stands.
    pub fn after(mut last: Option<Self>, cx: &Context) -> Self {
        let config = cx.topology.known_config();
        if let Some(last) = last.take_if(|last| config.is_some_and(|config| last.term.spend(config, cx.host.elapsed())))
        {
            return last;
        }
        let spent = || own::Usage::read().map_or(0.0, |usage| usage.children_cpu_seconds);
        let (before, time, made) = (spent(), cx.host.now(), cx.host.elapsed());
        let figures = htools::hspace(&cx.host, cx.limit);
        let room = figures.as_ref().ok().and_then(|figures| figures.get("ALLOC_INSTANCES").ok());
        Self { figures, time, term: Term::new(config.unwrap_or(&Config::default()), room, spent() - before, made) }
    }
}

/// For how long a count stands, and on what.
struct Term {
    rounds: u32,
    /// On a monotonic clock.
    end: Duration,
    /// Without its instances.
    config: Config,
    instances: RangeInclusive<usize>,
}

impl Term {
    fn new(config: &Config, room: Option<usize>, cpu_seconds: f64, now: Duration) -> Self {
        let (cluster, nodegroups, nodes) = (config.cluster.clone(), config.nodegroups.clone(), config.nodes.clone());
        let (count, play) = (config.instances.iter().count(), room.map_or(usize::MAX, |room| room / 10));
        Self {
            rounds: (cpu_seconds / CPU_OF_A_ROUND) as u32,
            end: now + LONGEST_TERM,
            config: Config { cluster, nodegroups, nodes, ..Config::default() },
            instances: count.saturating_sub(play)..=count.saturating_add(play),
        }
    }

    /// Whether it covers one more round.
    fn spend(&mut self, new: &Config, now: Duration) -> bool {
        let Some(left) = self.rounds.checked_sub(1) else { return false };
        self.rounds = left;
        let old = &self.config;
        now < self.end
            && (&old.cluster, &old.nodegroups, &old.nodes) == (&new.cluster, &new.nodegroups, &new.nodes)
            && self.instances.contains(&new.instances.iter().count())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ganeti::config::Node;

    fn with_instances(count: usize) -> Config {
        let mut config = Config::default();
        let instance = r#"{"name": "a", "primary_node": "n", "hypervisor": "kvm", "admin_state": "up"}"#;
        (0..count)
            .for_each(|number| config.instances.insert(number.to_string(), serde_json::from_str(instance).unwrap()));
        config
    }

    /// Of a count that has found room for 100 beside 20 instances.
    fn rounds(cpu_seconds: f64, later: &Config) -> usize {
        let mut term = Term::new(&with_instances(20), Some(100), cpu_seconds, Duration::ZERO);
        (1..).take_while(|&round| term.spend(later, round * Duration::from_mins(30))).count()
    }

    #[test]
    fn a_count_stands_for_as_many_rounds_as_it_has_paid_for_and_less_than_a_day() {
        assert_eq!([0.1, 2.0, 42.0, 300.0].map(|seconds| rounds(seconds, &with_instances(20))), [0, 1, 23, 47]);
    }

    #[test]
    fn a_new_node_ends_it_and_so_does_a_tenth_of_the_room() {
        assert_eq!([9, 10, 30, 31].map(|count| rounds(4.0, &with_instances(count))), [0, 2, 2, 0]);
        let mut grown = with_instances(20);
        grown.nodes.insert("new".to_owned(), Node::default());
        assert_eq!(rounds(4.0, &grown), 0);
    }
}
