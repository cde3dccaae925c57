//! `tls_server_config`, in terms of rustls.

use std::{io, net::IpAddr, path::Path, sync::Arc};

use rustls::{
    RootCertStore, ServerConfig, SupportedProtocolVersion,
    crypto::{CryptoProvider, ring as provider},
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{WebPkiClientVerifier, danger::ClientCertVerifier},
    version::{TLS12, TLS13},
};
use tokio::net::TcpStream;
use tokio_rustls::{TlsAcceptor, server::TlsStream};
use x509_cert::{
    Certificate,
    der::Decode,
    ext::pkix::{SubjectAltName, name::GeneralName},
};

use super::file::{REQUIRED, TlsSettings, given};
use crate::host::{Error, Result, excerpt, text, tls};

const OPTIONAL: &str = "VerifyClientCertIfGiven";
const NOT_TLS: &[u8] = b"HTTP/1.0 400 Bad Request\r\n\r\nThis port speaks HTTPS.\n";

/// The certificates and the key, as text.
#[derive(PartialEq)]
pub struct Pems {
    cert: String,
    /// The file that `cert` is from.
    cert_file: String,
    key: String,
    client_ca: Option<String>,
}

impl Pems {
    /// Relative paths are resolved against the directory of `config_file`.
    pub fn read(settings: &TlsSettings, config_file: &Path) -> Result<Self> {
        let beside = |file: &str| config_file.parent().unwrap_or(config_file).join(file);
        let read = |key: &str, inline, file| match (given(inline), given(file)) {
            (Some(_), Some(_)) => Err(Error::new(format!("give {key} or {key}_file, not both"))),
            (None, Some(file)) => {
                text::read(&beside(file)).map(Some).map_err(|error| error.context(format_args!("{key}_file")))
            }
            (inline, None) => Ok(inline.map(str::to_owned)),
        };
        let lacks = |key| Error::new(format!("tls_server_config needs {key}_file or {key}"));
        Ok(Self {
            cert: read("cert", &settings.cert, &settings.cert_file)?.ok_or_else(|| lacks("cert"))?,
            cert_file: given(&settings.cert_file).map_or(config_file.to_owned(), beside).to_string_lossy().into_owned(),
            key: read("key", &settings.key, &settings.key_file)?.ok_or_else(|| lacks("key"))?,
            client_ca: read("client_ca", &settings.client_ca, &settings.client_ca_file)?,
        })
    }

    /// Of the certificate in the chain that ends first.
    pub fn validity(&self) -> Option<(tls::Validity, String)> {
        let all = tls::certificates(&self.cert)?;
        Some((all.iter().filter_map(tls::Validity::of).min_by_key(|it| it.not_after)?, self.cert_file.clone()))
    }
}

pub struct Tls {
    acceptor: TlsAcceptor,
    allowed_sans: Option<Vec<String>>,
}

impl Tls {
    pub fn new(settings: &TlsSettings, pems: &Pems) -> Result<Self> {
        let algorithms = Arc::new(algorithms(settings)?);
        let key = PrivateKeyDer::from_pem_slice(pems.key.as_bytes())
            .map_err(|_| Error::new("the key is not a PEM private key without a passphrase"))?;
        let mut config = ServerConfig::builder_with_provider(algorithms.clone())
            .with_protocol_versions(&versions(settings)?)
            .map_err(|e| Error::new(format!("min_version, max_version and cipher_suites leave nothing to use: {e}")))?
            .with_client_cert_verifier(verifier(settings, pems, algorithms)?)
            .with_single_cert(certificates("cert", &pems.cert)?, key)
            .map_err(|error| match error {
                rustls::Error::InconsistentKeys(_) => Error::new("the key does not belong to the certificate"),
                error => Error::new(format!("cannot use the certificate and its key: {error}")),
            })?;
        config.ignore_client_order = settings.prefer_server_cipher_suites.unwrap_or(true);
        Ok(Self { acceptor: Arc::new(config).into(), allowed_sans: settings.client_allowed_sans.clone() })
    }

    pub async fn accept(&self, stream: TcpStream) -> io::Result<TlsStream<TcpStream>> {
        let mut first = [0];
        stream.peek(&mut first).await?;
        if first[0].is_ascii_uppercase() {
            // Closing with the request unread would reset the connection, and lose the reply.
            stream.try_read(&mut vec![0; 8 << 10])?;
            stream.try_write(NOT_TLS)?;
            return Err(io::Error::other("plain HTTP on a TLS port"));
        }
        let stream = self.acceptor.accept(stream).await?;
        if let Some(allowed) = &self.allowed_sans {
            let own = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
            let names = own.and_then(alternative_names).unwrap_or_default();
            if !names.iter().any(|name| allowed.contains(name)) {
                return Err(io::Error::other(format!("none of {names:?} is in client_allowed_sans")));
            }
        }
        Ok(stream)
    }
}

fn certificates(key: &str, pem: &str) -> Result<Vec<CertificateDer<'static>>> {
    tls::certificates(pem).ok_or_else(|| Error::new(format!("the {key} is not a PEM certificate")))
}

fn unsupported(key: &str, value: &str, choice: &str) -> Error {
    Error::new(format!("{key}: {} is not supported; choose {choice}", excerpt(value)))
}

fn versions(settings: &TlsSettings) -> Result<Vec<&'static SupportedProtocolVersion>> {
    let index = |key, value, default| match given(value) {
        None => Ok(default),
        Some("TLS12") => Ok(0),
        Some("TLS13") => Ok(1),
        Some(other) => Err(unsupported(key, other, "TLS12 or TLS13")),
    };
    let range = index("min_version", &settings.min_version, 0)?..=index("max_version", &settings.max_version, 1)?;
    Ok(range.map(|index| [&TLS12, &TLS13][index]).collect())
}

fn algorithms(settings: &TlsSettings) -> Result<CryptoProvider> {
    let mut algorithms = tls::algorithms();
    if let Some(names) = settings.cipher_suites.as_ref().filter(|names| !names.is_empty()) {
        // Go's names are IANA's, which rustls changes only for TLS 1.3.
        let name_of = |suite: &rustls::SupportedCipherSuite| format!("{:?}", suite.suite()).replace("TLS13_", "TLS_");
        let known = provider::ALL_CIPHER_SUITES;
        // As in Go, the list does not restrict TLS 1.3.
        algorithms.cipher_suites.retain(|suite| suite.tls13().is_some());
        for name in names {
            let suite = known.iter().find(|suite| name_of(suite) == *name);
            let suite = suite.ok_or_else(|| unsupported("cipher_suites", name, "ECDHE with AES-GCM or ChaCha20"))?;
            algorithms.cipher_suites.extend(suite.tls13().is_none().then_some(*suite));
        }
    }
    if let Some(names) = settings.curve_preferences.as_ref().filter(|names| !names.is_empty()) {
        let group = |name: &String| match name.as_str() {
            "X25519" => Ok(provider::kx_group::X25519),
            "CurveP256" => Ok(provider::kx_group::SECP256R1),
            "CurveP384" => Ok(provider::kx_group::SECP384R1),
            other => Err(unsupported("curve_preferences", other, "X25519, CurveP256 or CurveP384")),
        };
        algorithms.kx_groups = names.iter().map(group).collect::<Result<_>>()?;
    }
    Ok(algorithms)
}

fn verifier(
    settings: &TlsSettings,
    pems: &Pems,
    algorithms: Arc<CryptoProvider>,
) -> Result<Arc<dyn ClientCertVerifier>> {
    let kind = given(&settings.client_auth_type).unwrap_or("NoClientCert");
    if settings.client_allowed_sans.as_ref().is_some_and(|names| names.is_empty() || kind != REQUIRED) {
        return Err(Error::new(format!("client_allowed_sans needs a name, and client_auth_type: {REQUIRED}")));
    }
    let authorities = match (kind, &pems.client_ca) {
        ("NoClientCert", None) => return Ok(WebPkiClientVerifier::no_client_auth()),
        ("NoClientCert", Some(_)) => return Err(Error::new(format!("a client CA needs client_auth_type: {REQUIRED}"))),
        (REQUIRED | OPTIONAL, Some(pem)) => certificates("client_ca", pem)?,
        (REQUIRED | OPTIONAL, None) => return Err(Error::new(format!("{kind} needs client_ca_file or client_ca"))),
        _ => return Err(unsupported("client_auth_type", kind, &format!("NoClientCert, {OPTIONAL} or {REQUIRED}"))),
    };
    let unusable = |error: &dyn std::error::Error| Error::new(format!("cannot use the client CA: {error}"));
    let mut roots = RootCertStore::empty();
    authorities.into_iter().try_for_each(|authority| roots.add(authority)).map_err(|e| unusable(&e))?;
    let builder = WebPkiClientVerifier::builder_with_provider(Arc::new(roots), algorithms);
    if kind == OPTIONAL { builder.allow_unauthenticated() } else { builder }.build().map_err(|e| unusable(&e))
}

fn alternative_names(certificate: &CertificateDer<'_>) -> Option<Vec<String>> {
    let certificate = Certificate::from_der(certificate).ok()?;
    let (_, SubjectAltName(names)) = certificate.tbs_certificate().get_extension().ok()??;
    let text = |name: &GeneralName| match name {
        GeneralName::DnsName(name) | GeneralName::Rfc822Name(name) | GeneralName::UniformResourceIdentifier(name) => {
            Some(name.to_string())
        }
        GeneralName::IpAddress(octets) => {
            let v4 = <[u8; 4]>::try_from(octets.as_bytes()).map(IpAddr::from);
            Some(v4.or_else(|_| <[u8; 16]>::try_from(octets.as_bytes()).map(IpAddr::from)).ok()?.to_string())
        }
        _ => None,
    };
    Some(names.iter().filter_map(text).collect())
}
