//! A request's query string, and the refusal of a bad one.

use axum::{
    extract::FromRequestParts,
    http::{StatusCode, request::Parts},
};

use crate::{host::excerpt, metrics::Profile, snapshot::Freshness};

/// A status and a plain-text body.
pub type Refusal = (StatusCode, String);

pub fn bad_request(cause: impl Into<String>) -> Refusal {
    (StatusCode::BAD_REQUEST, cause.into() + "\n")
}

pub fn bug(error: impl std::fmt::Display) -> Refusal {
    (StatusCode::INTERNAL_SERVER_ERROR, format!("This is a bug in ganeti-exporter: {error}\n"))
}

/// Unknown keys are ignored, as in the stock daemon.
pub struct Query(Vec<(String, String)>);

impl<S: Sync> FromRequestParts<S> for Query {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        Ok(Self(form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()).into_owned().collect()))
    }
}

impl Query {
    pub fn all(&self, key: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    /// An empty `filter`, as an HTML form sends it, counts as absent.
    pub fn filter(&self) -> Result<Option<&str>, Refusal> {
        match self.all("filter").filter(|text| !text.is_empty()).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [text] => Ok(Some(text)),
            _ => Err(bad_request("filter is given more than once: join them with \"and\" or \"or\"")),
        }
    }

    pub fn freshness(&self) -> Result<Freshness, Refusal> {
        Ok(if self.switch("refresh", false)? { Freshness::Forced } else { Freshness::Cached })
    }

    pub fn profile(&self) -> Result<Profile, Refusal> {
        let parse =
            |name: &str| name.parse().map_err(|why| bad_request(format!("profile \"{}\": {why}", excerpt(name))));
        self.all("profile").last().map_or(Ok(Profile::Full), parse)
    }

    pub fn time(&self, key: &str) -> Result<Option<u64>, Refusal> {
        let parse = |text: &str| {
            text.parse().map_err(|_| {
                bad_request(format!("{key} must be whole seconds since the epoch, not \"{}\"", excerpt(text)))
            })
        };
        self.all(key).last().map(parse).transpose()
    }

    pub fn switch(&self, key: &str, default: bool) -> Result<bool, Refusal> {
        match self.all(key).last() {
            None => Ok(default),
            Some("1" | "true" | "") => Ok(true),
            Some("0" | "false") => Ok(false),
            Some(other) => Err(bad_request(format!("{key} must be 0 or 1, not \"{}\"", excerpt(other)))),
        }
    }
}
