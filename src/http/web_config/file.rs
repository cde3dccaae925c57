//! The file's format, which is that of Prometheus's exporter-toolkit.
//!
//! Nothing here is `Debug`, and no message quotes a line, since the file holds secrets.

use std::{collections::BTreeMap, path::Path};

use axum::http::{HeaderName, HeaderValue};
use serde::{Deserialize, Deserializer};

use crate::host::{Error, Result, excerpt, text, yaml};

/// The headers that may be set, and their values where there is a fixed choice.
const HEADERS: [(&str, &[&str]); 5] = [
    ("Content-Security-Policy", &[]),
    ("Strict-Transport-Security", &[]),
    ("X-Content-Type-Options", &["nosniff"]),
    ("X-Frame-Options", &["deny", "sameorigin"]),
    ("X-XSS-Protection", &[]),
];

pub const REQUIRED: &str = "RequireAndVerifyClientCert";

/// A value may be left blank.
pub type Strings = BTreeMap<String, Option<String>>;

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(default, deserialize_with = "blank_as_empty")]
    tls_server_config: Option<TlsSettings>,
    http_server_config: Option<HttpSettings>,
    #[serde(default, deserialize_with = "blank_as_empty")]
    basic_auth_users: Option<Strings>,
}

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TlsSettings {
    pub cert: Option<String>,
    pub cert_file: Option<String>,
    pub key: Option<String>,
    pub key_file: Option<String>,
    pub client_ca: Option<String>,
    pub client_ca_file: Option<String>,
    #[serde(default, deserialize_with = "blank_as_empty")]
    pub client_auth_type: Option<String>,
    #[serde(default, deserialize_with = "blank_as_empty")]
    pub client_allowed_sans: Option<Vec<String>>,
    pub min_version: Option<String>,
    pub max_version: Option<String>,
    pub cipher_suites: Option<Vec<String>>,
    pub prefer_server_cipher_suites: Option<bool>,
    pub curve_preferences: Option<Vec<String>>,
}

#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct HttpSettings {
    http2: Option<bool>,
    headers: Option<Strings>,
}

/// Treats a key without a value as empty, not absent: it asks for a protection whose settings are missing.
fn blank_as_empty<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(value: D) -> Result<Option<T>, D::Error> {
    Ok(Some(Option::deserialize(value)?.unwrap_or_default()))
}

/// To the toolkit, an empty string is no value.
pub fn given(value: &Option<String>) -> Option<&str> {
    value.as_deref().filter(|value| !value.is_empty())
}

impl File {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path)?)
    }

    pub fn parse(text: &str) -> Result<Self> {
        let file = yaml::parse::<Option<Self>>(text)?.unwrap_or_default();
        if file.http_server_config.as_ref().is_some_and(|http| http.http2 == Some(true)) {
            return Err(Error::new("http2: only false is supported"));
        }
        let refusal = match (file.tls(), file.users()) {
            (None, None) => "it sets neither TLS nor passwords; to serve everybody, leave out --web.config.file",
            (_, Some(users)) if users.is_empty() => "basic_auth_users has no user: add one, or remove the key",
            (Some(tls), _) if *tls == TlsSettings::default() => {
                "tls_server_config is empty: add cert_file and key_file, or remove the key"
            }
            (Some(tls), _) if tls.client_auth_type.as_deref() == Some("") => {
                "client_auth_type has no value: give one, or remove the key"
            }
            _ => return Ok(file),
        };
        Err(Error::new(refusal))
    }

    /// The settings in this file that restrict access.
    pub fn protections(&self) -> Vec<&'static str> {
        let requires_certificate = |tls: &TlsSettings| given(&tls.client_auth_type) == Some(REQUIRED);
        let all = [
            ("basic_auth_users", self.users().is_some()),
            ("tls_server_config", self.tls().is_some()),
            (REQUIRED, self.tls().is_some_and(requires_certificate)),
            ("client_allowed_sans", self.tls().is_some_and(|tls| tls.client_allowed_sans.is_some())),
        ];
        all.into_iter().filter_map(|(name, is_set)| is_set.then_some(name)).collect()
    }

    pub fn tls(&self) -> Option<&TlsSettings> {
        self.tls_server_config.as_ref()
    }

    pub fn users(&self) -> Option<&Strings> {
        self.basic_auth_users.as_ref()
    }

    pub fn headers(&self) -> Result<Vec<(HeaderName, HeaderValue)>> {
        let header = |(name, value): (&String, &str)| {
            let refuse = |why: &str| Error::new(format!("headers: {} {why}", excerpt(name)));
            let (_, choice) = HEADERS.iter().find(|(known, _)| known == name).ok_or_else(|| refuse("cannot be set"))?;
            if !choice.is_empty() && !choice.contains(&value) {
                return Err(refuse(&format!("must be {}", choice.join(" or "))));
            }
            name.parse().ok().zip(value.parse().ok()).ok_or_else(|| refuse("must be one line of text"))
        };
        let headers = self.http_server_config.iter().filter_map(|http| http.headers.as_ref()).flatten();
        headers.filter_map(|(name, value)| Some((name, given(value)?))).map(header).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn nothing_is_dropped_silently_and_no_secret_is_quoted() {
        for text in [
            "basic_auth_users: {a: hunter2}\nbasic_auth_users: {}",
            "basic_auth_users: {a: hunter2, a: other}",
            "{}\n---\nbasic_auth_users: {a: hunter2}",
            "basic_auth_users:\n  a:hunter2",
            "basic_auth_users:\n\ta: 'hunter2",
        ] {
            let error = File::parse(text).err().unwrap_or_else(|| unreachable!("{text:?} is accepted"));
            assert!(!error.message.contains("hunter2"), "{error}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_text_is_read_or_refused_in_one_line(text in "(basic_auth_users|tls_server_config|key|[-:&*!|'\"{}\\[ \n\té]){0,30}") {
            prop_assert!(File::parse(&text).err().is_none_or(|error| !error.message.contains('\n')));
        }
    }
}
