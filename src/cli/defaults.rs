//! `/etc/default/ganeti-exporter`. The daemon reads it itself, so it means the same whoever starts the daemon.

use crate::host::{Error, Host, Optional, Result, excerpt, text};

pub const PATH: &str = "/etc/default/ganeti-exporter";
/// A line from earlier packages, which remains in files that a site has edited. It only repeats the unit's port.
const SHIPPED: &str = "SERVICE_ARGS=--web.listen-address :1816";

/// The words of `ARGS`.
pub fn arguments(host: &Host) -> Result<Vec<String>> {
    let words = match host.read_private(PATH, 64 << 10).optional()? {
        Some(bytes) => text::decode(&bytes).and_then(|text| parse(&text)),
        None if host.resolve(PATH).is_some_and(|path| path.is_symlink()) => Err(Error::new("it is a broken link")),
        None => Ok(Vec::new()),
    };
    words.map_err(|error| error.context(PATH))
}

/// The words of `MOND_ARGS`, which Ganeti puts on the command line of the daemon that it starts.
pub fn mond_arguments(host: &Host) -> Result<Vec<String>> {
    let bytes = host.read_private("/etc/default/ganeti", 64 << 10).optional()?.unwrap_or_default();
    let words = shlex::split(&String::from_utf8_lossy(&bytes)).unwrap_or_default();
    let value = words.iter().rev().find_map(|word| word.strip_prefix("MOND_ARGS="));
    Ok(value.unwrap_or_default().split_whitespace().map(str::to_owned).collect())
}

/// Parses with shell quoting, but runs no shell. Rejects variables and commands, and anything that would silently drop
/// a flag, since that flag may be the one that requires a password.
pub fn parse(text: &str) -> Result<Vec<String>> {
    if text.trim().is_empty() {
        return Err(Error::new("it is empty: for no flags, write ARGS=\"\" or remove the file"));
    }
    let mut arguments = Vec::new();
    for word in split(&text.replace("\r\n", "\n").replace('\r', "\n"))? {
        let refusal = match word.split_once('=') {
            _ if ["export", SHIPPED, "SERVICE_ARGS="].contains(&&*word) => continue,
            Some(("ARGS", value)) if arguments.is_empty() => {
                arguments = flags(value)?;
                continue;
            }
            Some(("ARGS", _)) => "ARGS is set twice: put all flags into one".to_owned(),
            Some(("SERVICE_ARGS", _)) => "SERVICE_ARGS is not read: move its flags into ARGS".to_owned(),
            _ => format!("expected ARGS=\"FLAGS\" in straight quotes, and found: {}", excerpt(&word)),
        };
        return Err(Error::new(refusal));
    }
    Ok(arguments)
}

fn flags(value: &str) -> Result<Vec<String>> {
    if value.contains(['$', '`']) {
        return Err(Error::new("ARGS cannot use variables or commands: write the flags out"));
    }
    if let Some(comment) = value.split_whitespace().find(|word| word.starts_with('#')) {
        let comment = excerpt(comment);
        return Err(Error::new(format!("ARGS cannot hold a comment: move it out of the quotes, from {comment} on")));
    }
    let words = split(value)?;
    match words.iter().find(|word| word.rfind("--web.").is_some_and(|start| start > 0)) {
        Some(joined) => Err(Error::new(format!("ARGS needs a plain space before each flag: {}", excerpt(joined)))),
        None => Ok(words),
    }
}

fn split(text: &str) -> Result<Vec<String>> {
    shlex::split(text).ok_or_else(|| Error::new("a quote is not closed"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_comments_and_line_ends_read_as_in_a_shell() {
        let text = "# it's é\r\n\r\nexport ARGS=\"--a 'b c' \\\r\n  --d#e\" # why\r\n";
        assert_eq!(parse(text).unwrap(), ["--a", "b c", "--d#e"]);
    }

    #[test]
    fn what_would_be_misread_is_refused() {
        for text in ["ARG=\"--a\"", "ARGS = \"--a\"", "ARGS=--a --b", "ARGS=\"--a", "ARGS=\"$X\""] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::seeded())]
        #[test]
        fn quoted_words_come_back(words in proptest::collection::vec("[ -\"%-_a-~é]{0,8}", 0..5)) {
            let value = shlex::try_join(words.iter().map(String::as_str)).unwrap();
            proptest::prop_assert_eq!(parse(&format!("ARGS={}", shlex::try_quote(&value).unwrap())).unwrap(), words);
        }
    }
}
