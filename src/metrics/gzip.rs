//! Compressing an exposition, at the cost of only what has changed since the last one.
//!
//! Most metrics are the same from one scrape to the next. Each is deflated by itself and ends on a byte, so the
//! pieces can be kept, and laid end to end as one stream. Of the others, most have only new values.

use std::{borrow::Cow, collections::HashMap, io::Write, mem};

use flate2::{Compression, Crc, write::DeflateEncoder};

use super::{
    Format, Series,
    form::Form,
    series::{Change, Family},
};

/// RFC 1952: deflated, without a name or a time, on Unix.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];
/// RFC 1951: an empty block that is marked as the last.
const LAST_BLOCK: [u8; 2] = [3, 0];
/// Past 64 KiB of input the library slides its tables along, which takes longer than deflating does.
const LONGEST_RUN: usize = 63 << 10;

/// For the expositions of one format and profile.
pub struct Packer {
    format: Format,
    deflater: DeflateEncoder<Vec<u8>>,
    /// Each table, by the name of its first metric.
    last: HashMap<Cow<'static, str>, Vec<Kept>>,
}

struct Kept {
    family: Family,
    piece: Piece,
    /// Only of one whose values have changed, and so are likely to again.
    form: Option<Form>,
}

struct Piece {
    deflated: Vec<u8>,
    /// Of its text.
    sum: Crc,
}

impl Packer {
    pub fn new(format: Format) -> Self {
        Self { format, deflater: DeflateEncoder::new(Vec::new(), Compression::fast()), last: HashMap::new() }
    }

    pub fn gzip(&mut self, series: Series) -> Vec<u8> {
        let mut before = mem::take(&mut self.last);
        let size: usize = before.values().flatten().map(|old| old.piece.deflated.len()).sum();
        let (mut body, mut sum, mut text) = (Vec::with_capacity(size + 4096), Crc::new(), Vec::new());
        body.extend(HEADER);
        let mut append = |piece: &Piece| {
            body.extend(&piece.deflated);
            sum.combine(&piece.sum);
        };
        self.last.reserve(before.len());
        for table in series.tables() {
            let Some(first) = table.first() else { continue };
            let name = first.descriptor().name.clone();
            let old =
                before.remove(&name).filter(|old| old.first().is_some_and(|old| first.is_labelled_like(&old.family)));
            let mut old = old.into_iter().flatten();
            let kept: Vec<Kept> = table.into_iter().map(|family| self.pack(family, old.next(), &mut text)).collect();
            kept.iter().for_each(|kept| append(&kept.piece));
            self.last.insert(name, kept);
        }
        append(&self.deflate(self.format.end().as_bytes()));
        body.extend(LAST_BLOCK.into_iter().chain([sum.sum(), sum.amount()].into_iter().flat_map(u32::to_le_bytes)));
        body
    }

    /// `old` is labelled like `family`, and `text` is room to work in.
    fn pack(&mut self, family: Family, old: Option<Kept>, text: &mut Vec<u8>) -> Kept {
        text.clear();
        let (piece, form) = match old.map(|old| (family.change_since(&old.family), old)) {
            Some((Change::None, old)) => (old.piece, old.form),
            Some((Change::Values, Kept { form: Some(form), .. })) if form.fill(&family, text).is_some() => {
                (self.deflate(text), Some(form))
            }
            old => {
                let text = family.encode(self.format);
                let form = matches!(old, Some((Change::Values, _))).then(|| Form::of(&family, &text));
                (self.deflate(text.as_bytes()), form)
            }
        };
        Kept { family, piece, form }
    }

    fn deflate(&mut self, text: &[u8]) -> Piece {
        let mut piece = Piece { deflated: Vec::new(), sum: Crc::new() };
        piece.sum.update(text);
        for run in text.chunks(LONGEST_RUN) {
            // Writing to memory cannot fail.
            drop(self.deflater.write_all(run).and_then(|()| self.deflater.flush()));
            piece.deflated.extend_from_slice(self.deflater.get_ref());
            // What follows will refer to nothing before it.
            drop(self.deflater.reset(Vec::new()));
        }
        piece
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use flate2::bufread::GzDecoder;
    use proptest::prelude::*;

    use super::*;
    use crate::metrics::{Declaration, Descriptor, Table, Type, counter, gauge};

    static PAIRS: Table<[Option<f64>; 2], 2> = Table {
        labels: ["a", "b"],
        metrics: &[counter("x_total", "The first.", |pair| pair[0]), gauge("y", "The second.", |pair| pair[1])],
    };

    type Row = (String, String, [Option<f64>; 2]);

    /// `outside` is a text file's metric: its name, its help, and the name of its label.
    fn series(rows: &[Row], outside: &[(String, String, String)]) -> Series {
        let mut series = Series::default();
        rows.iter().for_each(|(a, b, pair)| series.add(&PAIRS, [a, b], pair));
        for (name, help, label) in outside.iter().cloned() {
            let kind = if name.ends_with("_total") { Type::Counter } else { Type::Gauge };
            let metrics = vec![Descriptor { name: name.into(), kind, help: help.into() }];
            series.add_declared(&Declaration { labels: vec![label.into()], metrics }, &["v".to_owned()], 1.0);
        }
        series
    }

    fn inflate(body: &[u8]) -> String {
        let (mut decoder, mut text) = (GzDecoder::new(body), String::new());
        decoder.read_to_string(&mut text).unwrap();
        assert!(decoder.into_inner().is_empty());
        text
    }

    #[test]
    fn a_metric_of_several_runs_is_whole() {
        let rows: Vec<Row> =
            (0..9000).map(|number| (number.to_string(), "b".to_owned(), [Some(f64::from(number)), None])).collect();
        let text = inflate(&Packer::new(Format::Prometheus).gzip(series(&rows, &[])));
        assert_eq!((text.lines().count(), text.lines().last()), (9002, Some(r#"x_total{a="999",b="b"} 999"#)));
    }

    /// The third is written into the form of the second.
    #[test]
    fn values_that_keep_changing_stay_with_their_labels() {
        let mut packer = Packer::new(Format::Prometheus);
        for (first, second, expected) in [
            (Some(1.0), Some(2.0), "p 2, q 1"),
            (Some(3.0), Some(2.0), "p 2, q 3"),
            (Some(1000.0), Some(0.5), "p 0.5, q 1000"),
            (None, Some(7.0), "p 7"),
            (None, Some(8.0), "p 8"),
            (Some(9.0), None, "q 9"),
        ] {
            let rows = [("q", first), ("p", second)].map(|(a, value)| (a.to_owned(), "} 5".to_owned(), [None, value]));
            let lines: String =
                expected.split(", ").map(|row| format!("y{{a=\"{}\n", row.replace(' ', "\",b=\"} 5\"} "))).collect();
            assert_eq!(
                inflate(&packer.gzip(series(&rows, &[]))),
                format!("# HELP y The second.\n# TYPE y gauge\n{lines}")
            );
        }
    }

    fn value() -> impl Strategy<Value = Option<f64>> {
        prop::option::weighted(0.8, prop::sample::select(&[0.0, 1.0, -2.0, 0.25, 1e30, f64::INFINITY][..]))
    }

    proptest! {
        #![proptest_config(crate::seeded())]
        /// There are so few choices that one exposition is often nearly the one before.
        #[test]
        fn what_is_kept_never_shows(
            scrapes in prop::collection::vec((
                prop::collection::vec(("( )?", "\n?", [value(), value()]), 0..3),
                prop::collection::vec(("z(_total)?", "[hi]", "[kl]"), 0..3),
            ), 1..16),
            format in prop::sample::select(&[Format::Prometheus, Format::OpenMetrics][..]),
        ) {
            let mut packer = Packer::new(format);
            for (rows, outside) in &scrapes {
                prop_assert_eq!(inflate(&packer.gzip(series(rows, outside))), series(rows, outside).encode(format));
            }
        }
    }
}
