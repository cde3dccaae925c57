//! Ganeti's certificates. Most share their file with a private key, which is never parsed or recorded.

use rustls::pki_types::CertificateDer;

use super::DATA_DIR;
use crate::host::{
    Error, Host, Result,
    tls::{self, Validity},
};

const SIZE_LIMIT: u64 = 1 << 20;
const BEGIN: &str = "-----BEGIN CERTIFICATE-----";
const END: &str = "-----END CERTIFICATE-----";

/// The first certificate in `NAME.pem`, which is the one that Ganeti uses.
pub fn read(host: &Host, name: &str) -> Result<(Validity, CertificateDer<'static>)> {
    let path = format!("{DATA_DIR}/{name}.pem");
    let bytes = host.read_private(&path, SIZE_LIMIT)?;
    let text = String::from_utf8_lossy(&bytes);
    let parse =
        |block| tls::certificates(block)?.into_iter().next().and_then(|first| Some((Validity::of(&first)?, first)));
    let (block, found) = first_block(&text).and_then(|block| Some((block, parse(block)?))).unzip();
    host.record_as(&path, || block.map(|block| format!("{block}\n").into_bytes()).unwrap_or_default());
    found.ok_or_else(|| Error::new(format!("{path} holds no readable certificate")))
}

fn first_block(text: &str) -> Option<&str> {
    let rest = &text[text.find(BEGIN)?..];
    Some(&rest[..rest.find(END)? + END.len()]).filter(|block| !block.contains("KEY-----"))
}
