//! Ganeti's certificates. Most share their file with a private key, which is never parsed or recorded.

use rustls::pki_types::{CertificateDer, pem::PemObject};
use schemars::JsonSchema;
use serde::Serialize;
use x509_cert::{Certificate, der::Decode};

use super::DATA_DIR;
use crate::host::{Fault, Host, Result};

const SIZE_LIMIT: u64 = 1 << 20;
const BEGIN: &str = "-----BEGIN CERTIFICATE-----";
const END: &str = "-----END CERTIFICATE-----";

/// Seconds since the epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Validity {
    pub not_before: u64,
    pub not_after: u64,
}

/// The validity of the first certificate in `NAME.pem`, which is the one that Ganeti uses.
pub fn read(host: &Host, name: &str) -> Result<Validity> {
    let path = format!("{DATA_DIR}/{name}.pem");
    let bytes = host.read_private(&path, SIZE_LIMIT)?;
    let text = String::from_utf8_lossy(&bytes);
    let found = first_block(&text).and_then(|block| Some((block, parse(block)?)));
    host.record_as(&path, || found.map(|(block, _)| format!("{block}\n").into_bytes()).unwrap_or_default());
    // A parser's own error might quote a line of the key.
    found.map(|(_, validity)| validity).ok_or_else(|| Fault::new(format!("{path} holds no readable certificate")))
}

fn first_block(text: &str) -> Option<&str> {
    let rest = &text[text.find(BEGIN)?..];
    Some(&rest[..rest.find(END)? + END.len()]).filter(|block| !block.contains("KEY-----"))
}

fn parse(block: &str) -> Option<Validity> {
    let certificate = Certificate::from_der(&CertificateDer::from_pem_slice(block.as_bytes()).ok()?).ok()?;
    let validity = certificate.tbs_certificate().validity();
    Some(Validity {
        not_before: validity.not_before.to_unix_duration().as_secs(),
        not_after: validity.not_after.to_unix_duration().as_secs(),
    })
}
