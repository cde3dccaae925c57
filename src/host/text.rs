//! Decodes text files in the encodings that editors save.

use std::{borrow::Cow, path::Path};

use encoding_rs::{Encoding, UTF_8};

use super::{Error, Result, files};

const SIZE_LIMIT: u64 = 1 << 20;

/// Reads one of the exporter's own settings, key or password files. Root paths and recordings do not apply to them.
pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&files::read(path, SIZE_LIMIT)?)?.into_owned())
}

/// Reads UTF-8, or UTF-16 with a byte-order mark. Anything else is refused, since a legacy code
/// page can only be guessed.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| Error::new("the text is not UTF-8: save it as UTF-8"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marked_encodings_read_like_plain_utf8() {
        assert_eq!(decode(b"\xef\xbb\xbfa\xc3\xa9").unwrap(), "aé");
        assert_eq!(decode(b"\xff\xfea\0\xe9\0").unwrap(), "aé");
        assert_eq!(decode(b"\xfe\xff\0a\0\xe9").unwrap(), "aé");
    }

    #[test]
    fn unmarked_encodings_are_refused() {
        assert!(decode(b"caf\xe9").is_err());
        assert!(decode(b"a\0b\0").is_err());
    }
}
