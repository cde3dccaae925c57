//! The URL of a daemon.

use std::{
    fmt,
    net::{IpAddr, SocketAddr},
};

use hyper::Uri;

use crate::host::{Error, Result};

const GANETI_PORT: u16 = 1815;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Url {
    pub is_tls: bool,
    /// Whether `http://` or `https://` was written out, which allows a password beyond loopback.
    pub has_scheme: bool,
    /// An IPv6 address has no brackets.
    pub host: String,
    pub port: u16,
    /// The path prefix of a reverse proxy, without a trailing slash.
    pub prefix: String,
}

impl Default for Url {
    fn default() -> Self {
        let host = "localhost".to_owned();
        Self { is_tls: false, has_scheme: false, host, port: GANETI_PORT, prefix: String::new() }
    }
}

impl Url {
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_like(text, &Self::default())
    }

    /// A bare host gets the port of `usual`, and TLS if that has it. No error quotes the text, which may hold a password.
    pub fn parse_like(text: &str, usual: &Self) -> Result<Self> {
        if text.contains('@') {
            return Err(Error::new("--url must not hold a password: use --user and --password-file"));
        }
        let bad = || Error::new("--url must be HOST, HOST:PORT, or an http or https URL without a query");
        let uri: Uri = text.parse().map_err(|_| bad())?;
        let (is_tls, usual_port) = match uri.scheme_str() {
            None => (usual.is_tls, usual.port),
            Some("http") => (false, 80),
            Some("https") => (true, 443),
            Some(_) => return Err(bad()),
        };
        let authority =
            uri.authority().filter(|one| !one.host().is_empty() && uri.query().is_none()).ok_or_else(bad)?;
        let has_port = authority.as_str() != authority.host();
        Ok(Self {
            is_tls,
            has_scheme: is_tls || uri.scheme().is_some(),
            host: authority.host().trim_matches(['[', ']']).to_owned(),
            port: if has_port { authority.port_u16().ok_or_else(bad)? } else { usual_port },
            prefix: uri.path().trim_end_matches('/').to_owned(),
        })
    }

    pub fn ip(&self) -> Option<IpAddr> {
        self.host.parse().ok()
    }

    pub fn authority(&self) -> String {
        self.ip()
            .map_or_else(|| format!("{}:{}", self.host, self.port), |ip| SocketAddr::new(ip, self.port).to_string())
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}{}", if self.is_tls { "https" } else { "http" }, self.authority(), self.prefix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_host_has_ganetis_port_and_a_url_its_schemes() {
        for (text, expected) in [
            ("node1", "http://node1:1815"),
            ("[::1]:1816", "http://[::1]:1816"),
            ("https://proxy/node1/", "https://proxy:443/node1"),
        ] {
            assert_eq!(Url::parse(text).unwrap().to_string(), expected);
        }
        for text in ["", "/metrics", "ftp://a", "a:99999", "a:x", "http://a/?b", "http://u:hunter2@a", "a b"] {
            assert!(!Url::parse(text).unwrap_err().message.contains("hunter2"), "{text}");
        }
    }
}
