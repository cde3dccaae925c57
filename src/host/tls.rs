//! What every use of TLS and certificates here has in common.

use rustls::{
    crypto::CryptoProvider,
    pki_types::{CertificateDer, pem::PemObject},
};
use schemars::JsonSchema;
use serde::Serialize;
use x509_cert::{Certificate, der::Decode};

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
