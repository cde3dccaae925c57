//! The client's side of TLS.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature},
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, client::TlsStream};

use crate::host::{
    Error, Result, text,
    tls::{self, Validity},
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    pub ca_file: Option<PathBuf>,
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    pub server_name: Option<String>,
}

pub struct Tls {
    config: ClientConfig,
    trust: Arc<Trust>,
    server_name: Option<String>,
}

impl Tls {
    pub fn new(options: &Options) -> Result<Self> {
        let provider = tls::algorithms();
        let certificates = match &options.ca_file {
            Some(path) => certificates(path)?,
            None => rustls_native_certs::load_native_certs().certs,
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates.iter().cloned());
        let trust = Arc::new(Trust { certificates, roots, algorithms: provider.signature_verification_algorithms });
        let unusable = |error| Error::new(format!("cannot set up TLS: {error}"));
        let builder = ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()
            .map_err(unusable)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Verifier { trust: trust.clone(), names: Vec::new() }));
        let mut config = match options.cert_file.as_ref().zip(options.key_file.as_ref()) {
            None => builder.with_no_client_auth(),
            Some((cert, key)) => {
                let no_key = |_| Error::new(format!("{} holds no PEM key without a passphrase", key.display()));
                let key = PrivateKeyDer::from_pem_slice(text::read(key)?.as_bytes()).map_err(no_key)?;
                builder.with_client_auth_cert(self::certificates(cert)?, key).map_err(unusable)?
            }
        };
        // A resumed session skips the check of names, which differ from node to node.
        config.resumption = rustls::client::Resumption::disabled();
        Ok(Self { config, trust, server_name: options.server_name.clone() })
    }

    /// The peer's certificate must be for one of `names`: sites issue them for a node's name or for its address.
    pub async fn connect(&self, stream: TcpStream, names: &[&str]) -> io::Result<TlsStream<TcpStream>> {
        let names = self.server_name.as_deref().into_iter().chain(names.iter().copied());
        let names: Vec<_> = names.filter_map(|name| ServerName::try_from(name.to_owned()).ok()).collect();
        let first = names.first().cloned().ok_or_else(|| io::Error::other("no certificate can have that name"))?;
        let mut config = self.config.clone();
        config.dangerous().set_certificate_verifier(Arc::new(Verifier { trust: self.trust.clone(), names }));
        TlsConnector::from(Arc::new(config)).connect(first, stream).await
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let none = || Error::new(format!("{} holds no PEM certificate", path.display()));
    tls::certificates(&text::read(path)?).ok_or_else(none)
}

#[derive(Debug)]
struct Trust {
    certificates: Vec<CertificateDer<'static>>,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

/// rustls's own checks, for one of several names. Like curl, and unlike rustls, it also accepts a
/// peer whose certificate is itself a trusted one, as a self-signed one from `openssl req` is.
#[derive(Debug)]
struct Verifier {
    trust: Arc<Trust>,
    names: Vec<ServerName<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let (parsed, trust) = (ParsedCertificate::try_from(own)?, &self.trust);
        if trust.certificates.contains(own) {
            check_dates(own, now)?;
        } else {
            verify_server_cert_signed_by_trust_anchor(&parsed, &trust.roots, intermediates, now, trust.algorithms.all)?;
        }
        let checks = self.names.iter().map(|name| verify_server_name(&parsed, name));
        checks.reduce(|earlier, later| later.or(earlier)).ok_or(CertificateError::NotValidForName)??;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.trust.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.trust.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.trust.algorithms.supported_schemes()
    }
}

fn check_dates(certificate: &CertificateDer<'_>, now: UnixTime) -> Result<(), CertificateError> {
    let validity = Validity::of(certificate).ok_or(CertificateError::BadEncoding)?;
    match now.as_secs() {
        now if now < validity.not_before => Err(CertificateError::NotValidYet),
        now if now > validity.not_after => Err(CertificateError::Expired),
        _ => Ok(()),
    }
}
