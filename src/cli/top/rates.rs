//! Rates, from two readings of a node.

use std::{ops::Add, rc::Rc};

use crate::api::load::{Guest, Io, Load, Traffic};

/// The last two readings that differ in their time.
#[derive(Default)]
pub struct Pair(Option<(f64, Rc<Load>)>, Option<(f64, Rc<Load>)>);

impl Pair {
    pub fn push(&mut self, time: f64, load: &Rc<Load>) {
        if self.1.as_ref().is_none_or(|(last, _)| *last != time) {
            self.0 = self.1.replace((time, load.clone()));
        }
    }

    pub fn span(&self) -> Option<Span<'_, Load>> {
        let ((start, old), (end, new)) = self.0.as_ref().zip(self.1.as_ref())?;
        (end > start).then(|| Span { old: &**old, new: &**new, seconds: end - start })
    }
}

/// Two readings of the same object, and the time between them.
pub struct Span<'a, T> {
    old: &'a T,
    new: &'a T,
    seconds: f64,
}

impl<'a, T> Span<'a, T> {
    pub fn part<U>(&self, find: impl Fn(&'a T) -> Option<&'a U>) -> Option<Span<'a, U>> {
        Some(Span { old: find(self.old)?, new: find(self.new)?, seconds: self.seconds })
    }

    /// The increase per second. `None` if the counter has decreased, since the time of its reset is unknown.
    pub fn rate(&self, counter: impl Fn(&T) -> Option<f64>) -> Option<f64> {
        Some((counter(self.new)? - counter(self.old)?) / self.seconds).filter(|rate| *rate >= 0.0)
    }
}

impl<'a> Span<'a, Load> {
    pub fn guest(&self, name: &str) -> Option<Span<'a, Guest>> {
        self.part(|load| load.guests.iter().find(|guest| guest.name == name))
    }
}

impl<'a> Span<'a, Guest> {
    pub fn device(&self, name: &str) -> Option<Block> {
        let io = self.part(|guest| {
            let beneath = guest.disks.iter().flat_map(|disk| &disk.beneath).map(|layer| &layer.io);
            guest.disks.iter().map(|disk| &disk.io).chain(beneath).flatten().find(|io| io.device == name)
        })?;
        let way = |counters: fn(&Io) -> (u64, u64, f64)| {
            Some(Transfers {
                count: io.rate(|io| Some(counters(io).0 as f64))?,
                bytes: io.rate(|io| Some(counters(io).1 as f64))?,
                seconds: io.rate(|io| Some(counters(io).2))?,
            })
        };
        Some(Block {
            read: way(|io| (io.reads, io.read_bytes, io.read_seconds))?,
            written: way(|io| (io.writes, io.written_bytes, io.write_seconds))?,
        })
    }

    pub fn nic(&self, devices: &[String]) -> Option<NicRates> {
        let nic = self.part(|guest| guest.nics.iter().find(|nic| nic.devices == devices)?.traffic.as_ref())?;
        let way = |counters: fn(&Traffic) -> [u64; 3]| {
            let [bytes, count, drops] = [0, 1, 2].map(|index| nic.rate(|nic| Some(counters(nic)[index] as f64)));
            Some(Packets { bytes: bytes?, count: count?, drops: drops? })
        };
        Some(NicRates {
            received: way(|nic| [nic.received_bytes, nic.received_packets, nic.received_drops])?,
            sent: way(|nic| [nic.sent_bytes, nic.sent_packets, nic.sent_drops])?,
        })
    }
}

#[derive(Clone, Copy)]
pub struct Block {
    pub read: Transfers,
    pub written: Transfers,
}

#[derive(Clone, Copy)]
pub struct Transfers {
    pub count: f64,
    pub bytes: f64,
    seconds: f64,
}

impl Transfers {
    /// The mean, in seconds.
    pub fn latency(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.seconds / self.count)
    }
}

impl Add for Transfers {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { count: self.count + other.count, bytes: self.bytes + other.bytes, seconds: self.seconds + other.seconds }
    }
}

#[derive(Clone, Copy)]
pub struct NicRates {
    pub received: Packets,
    pub sent: Packets,
}

#[derive(Clone, Copy)]
pub struct Packets {
    pub bytes: f64,
    pub count: f64,
    pub drops: f64,
}

/// `None` if there is no part, or one is unknown.
pub fn sum<T: Add<Output = T>>(parts: impl Iterator<Item = Option<T>>) -> Option<T> {
    parts.reduce(|a, b| Some(a? + b?))?
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cpu(readings: &[(f64, f64)]) -> Option<f64> {
        let mut pair = Pair::default();
        for &(time, seconds) in readings {
            let guest = Guest { cpu_seconds: Some(seconds), ..Guest::default() };
            pair.push(time, &Rc::new(Load { guests: vec![guest], ..Load::default() }));
        }
        pair.span()?.guest("")?.rate(|guest| guest.cpu_seconds)
    }

    #[test]
    fn a_rate_is_of_the_last_two_readings_that_differ() {
        assert_eq!(cpu(&[(0.0, 0.0), (10.0, 1.0), (14.0, 3.0), (14.0, 3.0)]), Some(0.5));
    }

    #[test]
    fn there_is_none_from_one_reading_a_restart_or_a_clock_set_back() {
        for readings in [&[(1.0, 1.0)][..], &[(1.0, 9.0), (2.0, 1.0)], &[(9.0, 1.0), (2.0, 2.0)]] {
            assert_eq!(cpu(readings), None);
        }
    }
}
