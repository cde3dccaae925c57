//! Small facts from `/proc` that several collectors need.

use crate::host::{Fault, Result};

/// The kernel ends every line. A last line without its end may have lost digits, unless its last
/// figure is 0, which starts no longer number.
pub fn is_cut_short(text: &str) -> bool {
    !(text.ends_with('\n') || text.ends_with(" 0") || text.ends_with(":0"))
}

/// The figure after `key` in a file of `key: figure` lines, such as `meminfo` (in KiB).
pub fn field(text: &str, path: &str, key: &str) -> Result<u64> {
    let line = text.split_inclusive('\n').find_map(|line| line.strip_prefix(key)?.strip_prefix(':'));
    let figure = line
        .filter(|rest| rest.ends_with('\n') || rest.ends_with("kB"))
        .and_then(|rest| rest.split_whitespace().next());
    figure.and_then(|figure| figure.parse().ok()).ok_or_else(|| Fault::new(format!("{path} has no readable {key}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_is_matched_whole_and_not_when_cut_short() {
        let text = "Active(anon): 1 kB\nActive:   2 kB\nCached: 34";
        assert_eq!(field(text, "meminfo", "Active").unwrap(), 2);
        assert_eq!(field(text, "meminfo", "Cached").unwrap_err().message, "meminfo has no readable Cached");
    }
}
