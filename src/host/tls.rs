//! What every use of TLS and certificates here has in common.

use std::sync::{Arc, Mutex};

use base64::{Engine, engine::general_purpose::STANDARD};
use rustls::{
    crypto::CryptoProvider,
    pki_types::{CertificateDer, pem::PemObject},
};
use schemars::JsonSchema;
use serde::Serialize;
use x509_cert::{
    Certificate,
    der::{Decode, Encode},
};

#[expect(deprecated, reason = "ring has no post-quantum key exchange, but is small and simple to build")]
pub fn algorithms() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// The certificates in `pem`. `None` if there is none or one is garbled: the parser's error might quote a key.
pub fn certificates(pem: &str) -> Option<Vec<CertificateDer<'static>>> {
    let all = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>();
    all.ok().filter(|all| !all.is_empty())
}

pub fn is_self_signed(certificate: &CertificateDer<'_>) -> bool {
    Certificate::from_der(certificate)
        .is_ok_and(|all| all.tbs_certificate().issuer() == all.tbs_certificate().subject())
}

/// A certificate that has the validity of the first in `pem`, and no name, key or signature.
pub fn only_validity(pem: &str) -> Option<String> {
    const SERIAL: &[u8] = &[0x02, 1, 1];
    const ED25519: &[u8] = &[0x30, 5, 0x06, 3, 43, 101, 112];
    const NO_NAME: &[u8] = &[0x30, 0];
    const NO_BITS: &[u8] = &[0x03, 1, 0];
    // Each is shorter than 128 bytes, so its length takes one.
    let sequence = |parts: &[&[u8]]| [vec![0x30, parts.concat().len() as u8], parts.concat()].concat();
    let validity =
        Certificate::from_der(certificates(pem)?.first()?).ok()?.tbs_certificate().validity().to_der().ok()?;
    let signed = sequence(&[SERIAL, ED25519, NO_NAME, &validity, NO_NAME, &sequence(&[ED25519, NO_BITS])]);
    let text = STANDARD.encode(sequence(&[&signed, ED25519, NO_BITS]));
    let (first, second) = text.split_at_checked(64)?;
    Some(format!("-----BEGIN CERTIFICATE-----\n{first}\n{second}\n-----END CERTIFICATE-----\n"))
}

/// The certificate that this daemon serves with, if any, and the path of its file.
pub type Served = Arc<Mutex<Option<(Validity, String)>>>;

/// Seconds since the epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Validity {
    pub not_before: u64,
    pub not_after: u64,
}

impl Validity {
    pub fn of(certificate: &CertificateDer<'_>) -> Option<Self> {
        let certificate = Certificate::from_der(certificate).ok()?;
        let validity = certificate.tbs_certificate().validity();
        Some(Self {
            not_before: validity.not_before.to_unix_duration().as_secs(),
            not_after: validity.not_after.to_unix_duration().as_secs(),
        })
    }
}
