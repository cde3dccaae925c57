//! `/etc/default/ganeti-exporter`. Ganeti starts its daemons itself, so no init script reads it for us.

use crate::host::{Fault, Host, Optional, Result, excerpt, text};

pub const PATH: &str = "/etc/default/ganeti-exporter";
/// The second is the systemd unit's.
const VARIABLES: [&str; 2] = ["ARGS", "SERVICE_ARGS"];

/// The words of `ARGS`.
pub fn arguments(host: &Host) -> Result<Vec<String>> {
    let Some(bytes) = host.read_private(PATH, 64 << 10).optional()? else { return Ok(Vec::new()) };
    text::decode(&bytes).and_then(|text| parse(&text)).map_err(|fault| fault.context(PATH))
}

/// It is read with a shell's quoting, but no shell runs, so what only a shell could do is refused.
pub fn parse(text: &str) -> Result<Vec<String>> {
    let split = |text: &str| shlex::split(text).ok_or_else(|| Fault::new("a quote is not closed"));
    let mut arguments = Vec::new();
    for word in split(&text.replace("\r\n", "\n").replace('\r', "\n"))?.iter().filter(|word| *word != "export") {
        match word.split_once('=').filter(|(name, _)| VARIABLES.contains(name)) {
            Some(("ARGS", value)) if value.contains(['$', '`']) => {
                return Err(Fault::new("ARGS cannot use variables or commands: write the flags out"));
            }
            Some(("ARGS", value)) => arguments = split(value)?,
            Some(_) => {}
            None => {
                return Err(Fault::new(format!(
                    "expected ARGS=\"FLAGS\" in straight quotes, and found: {}",
                    excerpt(word)
                )));
            }
        }
    }
    Ok(arguments)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_comments_and_line_ends_read_as_in_a_shell() {
        let text = "# it's é\r\n\r\nexport ARGS=\"--a 'b c' \\\r\n  --d\" # why\r\nSERVICE_ARGS=--x\r\n";
        assert_eq!(parse(text).unwrap(), ["--a", "b c", "--d"]);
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
        fn quoted_words_come_back(words in proptest::collection::vec("[ -#%-_a-~é]{0,8}", 0..5)) {
            let value = shlex::try_join(words.iter().map(String::as_str)).unwrap();
            proptest::prop_assert_eq!(parse(&format!("ARGS={}", shlex::try_quote(&value).unwrap())).unwrap(), words);
        }
    }
}
