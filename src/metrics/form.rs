//! A metric's text with its values left blank, so that new ones can be filled in without writing the labels again.

use super::{encode::as_whole, series::Family};

pub struct Form {
    text: Vec<u8>,
    /// The row of each series, and where its value belongs.
    blanks: Vec<(usize, usize)>,
}

impl Form {
    /// `whole` is the text of `family`.
    pub fn of(family: &Family, whole: &str) -> Self {
        let (mut text, mut lines) = (Vec::with_capacity(whole.len()), whole.split_inclusive('\n'));
        // HELP and TYPE.
        lines.by_ref().take(2).for_each(|line| text.extend(line.as_bytes()));
        let blank = |(row, line): (usize, &str)| {
            text.extend(line.trim_end_matches(|c| c != ' ').as_bytes());
            (row, text.len())
        };
        let blanks = family.rows().zip(lines).map(blank).collect();
        text.shrink_to_fit();
        Self { text, blanks }
    }

    /// Appends the text of a family that has the same series. Fails on an infinite value, which only the library spells.
    pub fn fill(&self, family: &Family, out: &mut Vec<u8>) -> Option<()> {
        let mut start = 0;
        for &(row, end) in &self.blanks {
            out.extend_from_slice(&self.text[start..end]);
            let value = family.value(row);
            match as_whole(value) {
                Some(whole) => out.extend_from_slice(itoa::Buffer::new().format(whole).as_bytes()),
                None if value.is_finite() => out.extend_from_slice(dtoa::Buffer::new().format_finite(value).as_bytes()),
                None => return None,
            }
            out.push(b'\n');
            start = end;
        }
        Some(())
    }
}
