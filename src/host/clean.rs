//! Sanitises outside text for labels, messages and terminals: limits its length, and replaces control characters.
//!
//! [`Host`](super::Host) passes the text that it reads through here, so its callers need not.

use std::{
    borrow::Cow,
    io::{self, BufRead, BufReader, Cursor, Read},
};

use serde::de::DeserializeOwned;

/// The longest name, line or JSON string, in characters.
const LIMIT: usize = 1024;
/// The longest piece of outside text that a message quotes.
const QUOTE_LIMIT: usize = 300;
/// The keys of JSON strings that stay as they are, since they are parsed further and never shown: a network's
/// address maps, and a plugin's report in a recording.
const VERBATIM: [&[u8]; 3] = [br#""reservations""#, br#""ext_reservations""#, br#""text""#];

/// Whether `c` is a control character or a line separator, or would reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

pub fn printable(c: char) -> char {
    if is_unprintable(c) { char::REPLACEMENT_CHARACTER } else { c }
}

/// How many leading bytes are printable ASCII. All input passes through here, so it checks eight bytes at a time.
fn plain_length(bytes: &[u8]) -> usize {
    const EACH: u64 = u64::MAX / 0xff;
    let (words, rest) = bytes.as_chunks();
    for (index, word) in words.iter().map(|word| u64::from_le_bytes(*word)).enumerate() {
        // Sets the top bit of the first byte that is below a space or above a tilde.
        let odd = (word | word.wrapping_sub(0x20 * EACH) | word.wrapping_add(EACH)) & (0x80 * EACH);
        if odd != 0 {
            return 8 * index + odd.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + rest.iter().take_while(|byte| (b' '..=b'~').contains(byte)).count()
}

fn is_plain(bytes: &[u8]) -> bool {
    bytes.len() <= LIMIT && plain_length(bytes) == bytes.len()
}

fn is_plain_json(bytes: &[u8]) -> bool {
    is_plain(bytes) && !bytes.contains(&b'\\')
}

fn bounded(mut characters: impl Iterator<Item = char>, limit: usize) -> String {
    let start: String = characters.by_ref().take(limit).map(printable).collect();
    if characters.next().is_some() { start + "…" } else { start }
}

/// Sanitises one name or one line. A NUL becomes a space, since DRBD 8.3 prints one in place of a space.
pub fn line(text: &str) -> Cow<'_, str> {
    if is_plain(text.as_bytes()) {
        return text.into();
    }
    bounded(text.chars().map(|c| if matches!(c, '\t' | '\n' | '\r' | '\0') { ' ' } else { c }), LIMIT).into()
}

/// Sanitises a message of several lines.
pub fn paragraph(text: &str) -> String {
    let (start, rest) = text.split_at(text.char_indices().nth(LIMIT).map_or(text.len(), |(index, _)| index));
    lines(start.as_bytes()) + if rest.is_empty() { "" } else { "…" }
}

/// Sanitises `text`, and shortens it to one line that a message can quote.
pub fn excerpt(text: &str) -> String {
    bounded(text.split_whitespace().flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1), QUOTE_LIMIT)
}

/// Sanitises a file or a program's output. Invalid UTF-8 becomes U+FFFD.
pub fn lines(bytes: &[u8]) -> String {
    plain_lines(bytes).unwrap_or_else(|| any_lines(&String::from_utf8_lossy(bytes)))
}

/// The fast path for nearly all input: printable ASCII, tabs and newlines. `None` for anything else.
fn plain_lines(bytes: &[u8]) -> Option<String> {
    let (mut clean, mut start, mut place) = (bytes.to_vec(), 0, 0);
    loop {
        place += plain_length(&bytes[place..]);
        match bytes.get(place) {
            _ if place - start > LIMIT => return None,
            None => return String::from_utf8(clean).ok(),
            Some(b'\n') => start = place + 1,
            Some(b'\t') => clean[place] = b' ',
            Some(_) => return None,
        }
        place += 1;
    }
}

fn any_lines(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    for whole in text.split_inclusive('\n') {
        match whole.strip_suffix('\n') {
            Some(ended) => clean.extend([&*line(ended.strip_suffix('\r').unwrap_or(ended)), "\n"]),
            None => clean.push_str(&line(whole)),
        }
    }
    clean
}

/// Parses JSON, and sanitises each string with [`line`].
pub fn json<T: DeserializeOwned>(bytes: &[u8]) -> serde_json::Result<T> {
    if is_plain_json(bytes.trim_ascii()) {
        return serde_json::from_slice(bytes);
    }
    let mut clean = Vec::with_capacity(bytes.len());
    Json::of(bytes).read_to_end(&mut clean).map_err(serde_json::Error::io)?;
    serde_json::from_slice(&clean)
}

/// Like [`json`], but streams a document that is too large to hold in memory.
pub fn json_from<T: DeserializeOwned>(source: impl BufRead) -> serde_json::Result<T> {
    serde_json::from_reader(BufReader::new(Json::of(source)))
}

/// A reader that sanitises JSON piece by piece. A piece is everything up to the end of the next string.
struct Json<R> {
    source: R,
    piece: Cursor<Vec<u8>>,
    follows_verbatim_key: bool,
}

impl<R: BufRead> Json<R> {
    fn of(source: R) -> Self {
        Self { source, piece: Cursor::default(), follows_verbatim_key: false }
    }

    fn next_piece(&mut self) -> io::Result<()> {
        self.piece.set_position(0);
        let piece = self.piece.get_mut();
        piece.clear();
        let start = self.source.read_until(b'"', piece)?.saturating_sub(1);
        let is_escaped = |piece: &[u8]| piece.iter().rev().skip(1).take_while(|&&byte| byte == b'\\').count() % 2 == 1;
        while self.source.read_until(b'"', piece)? > 0 && is_escaped(piece) {}
        let (before, string) = piece.split_at(start);
        let is_verbatim = self.follows_verbatim_key && before.trim_ascii() == b":";
        self.follows_verbatim_key = VERBATIM.contains(&string);
        // An invalid string is passed on unchanged, for the parser to refuse.
        if !(is_verbatim || is_plain_json(string))
            && let Ok(text) = serde_json::from_slice::<String>(string)
        {
            piece.truncate(start);
            serde_json::to_writer(piece, &line(&text))?;
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Json<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.fill_buf()?.is_empty() {
            self.next_piece()?;
        }
        self.piece.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn an_excerpt_is_one_short_line_without_escapes() {
        assert_eq!(excerpt("  a\n\tb\x1b[0m\u{202e}\n"), "a b\u{fffd}[0m\u{fffd}");
        assert_eq!(excerpt(&"é".repeat(1000)).chars().count(), 301);
    }

    #[test]
    fn any_byte_is_judged_in_any_place() {
        for (byte, place, others) in (0..=255).flat_map(|byte| (0..18).map(move |n| (byte, n / 2, b" ~"[n % 2]))) {
            let mut bytes = [others; 9];
            bytes[place] = byte;
            let expected = if byte == b' ' || byte.is_ascii_graphic() { 9 } else { place };
            assert_eq!(plain_length(&bytes), expected, "{bytes:?}");
        }
    }

    #[test]
    fn the_limit_holds_where_nothing_else_is_amiss() {
        for (length, end) in [(1024, ""), (1025, "…")] {
            let (given, expected) = ("7".repeat(length), "7".repeat(1024) + end);
            assert_eq!(lines(format!("a\tb\n{given}\n{given}").as_bytes()), format!("a b\n{expected}\n{expected}"));
            assert_eq!(lines(given.replace('7', "\t").as_bytes()), expected.replace('7', " "));
            assert_eq!(json::<String>(format!("\"{given}\"").as_bytes()).unwrap(), expected);
        }
    }

    #[test]
    fn one_control_character_is_found_in_any_spelling() {
        assert_eq!(lines(b"a\x7f\n"), "a\u{fffd}\n");
        for text in ["\"\x7f\"", r#""\u001b""#, "\"\u{9b}\""] {
            assert_eq!(json::<String>(text.as_bytes()).unwrap(), "\u{fffd}");
        }
    }

    #[test]
    fn lines_stay_lines_and_a_missing_end_stays_missing() {
        assert_eq!(lines(b"a\tb\r\n\xc3\xa9\x1b\xff\n\nr--\0"), "a b\né\u{fffd}\u{fffd}\n\nr-- ");
        assert_eq!(lines(("7".repeat(5000) + "\n8\n").as_bytes()), "7".repeat(1024) + "…\n8\n");
    }

    #[test]
    fn keys_and_values_of_json_are_cleaned_but_for_address_maps() {
        let long = "1".repeat(2000);
        let given = json!({"a\u{1b}": ["b\n\"\\", "\u{9b}é", "reservations", long], "reservations": long});
        let expected =
            json!({"a\u{fffd}": ["b \"\\", "\u{fffd}é", "reservations", "1".repeat(1024) + "…"], "reservations": long});
        assert_eq!(json::<Value>(given.to_string().as_bytes()).unwrap(), expected);
        assert_eq!(json_from::<Value>(BufReader::with_capacity(3, given.to_string().as_bytes())).unwrap(), expected);
    }

    proptest! {
        #![proptest_config(crate::seeded())]
        #[test]
        fn cleaning_neither_breaks_nor_mends_json(text in r#"\[("[a\\"é]{0,4}",?){0,3}\]?"#) {
            prop_assert_eq!(json::<Value>(text.as_bytes()).ok(), serde_json::from_str::<Value>(&text).ok());
        }
    }
}
