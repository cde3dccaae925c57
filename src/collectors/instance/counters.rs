//! Keeps a guest's counters from falling when one of its cards or disks is unplugged. To Prometheus a fall is a reset,
//! after which it counts the whole value again.

use crate::api::load::{Io, Traffic};

pub type Figures = [f64; 6];

/// The counters of a guest's cards, or of its disks, by their index. Unplugging one moves the later ones down.
#[derive(Default)]
pub struct Counters(Vec<Place>);

#[derive(Clone, Default)]
struct Place {
    /// Empty once no device is at this index.
    device: String,
    last: Figures,
    /// What earlier devices have counted here, less what this one had counted before it came.
    offset: Figures,
}

fn each(figure: impl FnMut(usize) -> f64) -> Figures {
    std::array::from_fn(figure)
}

impl Counters {
    /// Takes each device's index, name and figures.
    pub fn update<'a>(&mut self, devices: impl IntoIterator<Item = (usize, &'a str, Figures)>) {
        let devices: Vec<_> = devices.into_iter().collect();
        let continues = |place: &Place, name: &str, now: &Figures| {
            place.device == name && (0..6).all(|at| now[at] >= place.last[at])
        };
        let is_same =
            |(index, name, now): &(usize, &str, Figures)| self.0.get(*index).is_some_and(|it| continues(it, name, now));
        let in_use = self.0.iter().filter(|place| !place.device.is_empty()).count();
        if in_use != devices.len() || !devices.iter().all(is_same) {
            let before = self.0.clone();
            self.0.iter_mut().for_each(|place| place.device.clear());
            for (index, name, now) in &devices {
                self.0.resize(self.0.len().max(index + 1), Place::default());
                let counted =
                    before.iter().find(|old| continues(old, name, now)).map(|old| old.last).unwrap_or_default();
                let Place { device, last, offset } = &mut self.0[*index];
                (*device, *offset) = ((*name).to_owned(), each(|at| offset[at] + (last[at] - counted[at])));
            }
        }
        devices.into_iter().for_each(|(index, _, now)| self.0[index].last = now);
    }

    pub fn at(&self, index: usize) -> Figures {
        self.0.get(index).map(|place| each(|at| place.last[at] + place.offset[at])).unwrap_or_default()
    }

    /// With the devices that are gone.
    pub fn sum(&self) -> Figures {
        each(|at| (0..self.0.len()).map(|index| self.at(index)[at]).sum())
    }
}

pub fn of_traffic(it: &Traffic) -> Figures {
    [it.received_bytes, it.sent_bytes, it.received_packets, it.sent_packets, it.received_drops, it.sent_drops]
        .map(|count| count as f64)
}

pub fn traffic(figures: Figures) -> Traffic {
    let [received_bytes, sent_bytes, received_packets, sent_packets, received_drops, sent_drops] =
        figures.map(|count| count as u64);
    Traffic { received_bytes, received_packets, received_drops, sent_bytes, sent_packets, sent_drops }
}

pub fn of_io(io: &Io) -> Figures {
    [
        io.read_bytes as f64,
        io.written_bytes as f64,
        io.reads as f64,
        io.writes as f64,
        io.read_seconds,
        io.write_seconds,
    ]
}

pub fn set_io(io: &mut Io, figures: Figures) {
    [io.read_bytes, io.written_bytes, io.reads, io.writes, _, _] = figures.map(|count| count as u64);
    [_, _, _, _, io.read_seconds, io.write_seconds] = figures;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_byte_counts_once_while_cards_come_go_and_move_down() {
        let mut counters = Counters::default();
        let mut step = |cards: &[(&str, f64)]| {
            counters.update(cards.iter().enumerate().map(|(index, (name, bytes))| (index, *name, [*bytes; 6])));
            [counters.at(0)[0], counters.sum()[0]]
        };
        assert_eq!(step(&[("tap1", 5000.0), ("tap2", 100.0)]), [5000.0, 5100.0]);
        assert_eq!(step(&[("tap2", 107.0)]), [5007.0, 5107.0], "the first is unplugged");
        assert_eq!(step(&[("tap2", 110.0), ("tap1", 2.0)]), [5010.0, 5112.0], "another takes its name");
        assert_eq!(step(&[("tap2", 110.0), ("tap1", 1.0)]), [5010.0, 5113.0], "and is made anew");
        assert_eq!(step(&[]), [5010.0, 5113.0]);
    }
}
