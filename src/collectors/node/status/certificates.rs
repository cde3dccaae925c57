//! When the node's certificates expire.

use std::sync::PoisonError;

use crate::{
    collectors::prelude::*,
    ganeti::{DATA_DIR, certificate},
    host::{
        Host,
        tls::{Served, Validity},
    },
    problem::Kind,
};

/// The node daemon cannot work without these.
const REQUIRED: [&str; 2] = ["server", "client"];
const OPTIONAL: [&str; 3] = ["rapi", "spice", "spice-ca"];
const BY_GANETI: &str = "see gnt-cluster renew-crypto";
/// With fewer days left than this, `gnt-cluster verify` reports an error.
const ERROR_DAYS: u32 = 7;

#[derive(Clone, Serialize, JsonSchema)]
pub struct Certificate {
    pub name: &'static str,
    #[serde(flatten)]
    validity: Option<Validity>,
    #[serde(skip)]
    seconds_left: Option<f64>,
    pub status: Findings,
}

pub fn read(host: &Host, own: &Served, thresholds: &Thresholds) -> Vec<Certificate> {
    let now = host.now();
    let one = |name, file: &str, renewal: &str, validity: Result<Validity>| {
        let trouble = match &validity {
            Ok(validity) => judge(*validity, now, thresholds.of(&kinds::CERTIFICATE_EXPIRING), renewal),
            Err(error) => Some((&UNREADABLE, error.message.clone())),
        };
        let problem = |(kind, cause)| Problem::new(kind, Subject::Certificate(name), cause).naming("file", file);
        let (validity, status) = (validity.ok(), trouble.into_iter().map(problem).collect());
        Certificate { name, validity, seconds_left: validity.map(|it| it.not_after as f64 - now.floor()), status }
    };
    let of_ganeti = |name| match certificate::read(host, name) {
        Err(error) if error.is_missing() && OPTIONAL.contains(&name) => None,
        found => Some(one(name, &format!("{DATA_DIR}/{name}.pem"), BY_GANETI, found.map(|(it, _)| it))),
    };
    // A recording has the clock of another day.
    let own = own.lock().unwrap_or_else(PoisonError::into_inner).clone().filter(|_| host.replayed().is_none());
    let own = own.map(|(validity, file)| one("exporter", &file, &format!("renew {}", excerpt(&file)), Ok(validity)));
    REQUIRED.into_iter().chain(OPTIONAL).filter_map(of_ganeti).chain(own).collect()
}

fn judge(validity: Validity, now: f64, warning_days: u32, renewal: &str) -> Option<(&'static Kind, String)> {
    let days_left = (validity.not_after as f64 - now) / 86_400.0;
    // One that is issued for a week or less would page all its life.
    let is_short_lived = validity.not_after.saturating_sub(validity.not_before) <= u64::from(ERROR_DAYS) * 86_400
        && renewal != BY_GANETI;
    let expires_within = |days| format!("it expires within {days} days: {renewal}");
    Some(if days_left < 0.0 {
        (&kinds::CERTIFICATE_INVALID, format!("it has expired: {renewal}"))
    } else if days_left <= f64::from(ERROR_DAYS) && !is_short_lived {
        (&kinds::CERTIFICATE_INVALID, expires_within(ERROR_DAYS))
    } else if now < validity.not_before as f64 {
        (&kinds::CERTIFICATE_INVALID, "it is not valid yet: check the node's clock".to_owned())
    } else if days_left < f64::from(warning_days) {
        (&kinds::CERTIFICATE_EXPIRING, expires_within(warning_days))
    } else {
        return None;
    })
}

pub static CERTIFICATE: Table<Certificate, 1> = Table {
    labels: ["certificate"],
    metrics: &[
        gauge("ganeti_certificate_status_code", "Status of the certificate.", |pem| plain(pem.status.code().bit())),
        gauge("ganeti_certificate_expiry_timestamp_seconds", "When the certificate in NAME.pem expires.", |pem| {
            plain(pem.validity?.not_after)
        }),
        gauge("ganeti_certificate_remaining_seconds", "Time until then. Negative once it has expired.", |pem| {
            pem.seconds_left
        }),
    ],
};
