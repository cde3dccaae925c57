//! A size on the command line.

use crate::ganeti::config::Mebibytes;

/// As Ganeti takes a size.
pub fn mebibytes(text: &str) -> Result<u64, &'static str> {
    let size = Mebibytes::parse(text).map(|size| size.0).filter(|size| (1..1 << 40).contains(size));
    size.ok_or("expected a size such as 512M, 64G or 2T")
}
