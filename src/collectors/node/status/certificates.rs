//! When the node's certificates expire.

use crate::{
    collectors::prelude::*,
    ganeti::certificate,
    host::{Host, tls::Validity},
    problem::Kind,
};

/// The node daemon cannot work without these.
const REQUIRED: [&str; 2] = ["server", "client"];
const OPTIONAL: [&str; 3] = ["rapi", "spice", "spice-ca"];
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

pub fn read(host: &Host, thresholds: &Thresholds) -> Vec<Certificate> {
    let now = host.now();
    let one = |name| {
        let (validity, trouble) = match certificate::read(host, name) {
            Ok((validity, _)) => (Some(validity), judge(validity, now, thresholds.of(&kinds::CERTIFICATE_EXPIRING))),
            Err(error) if error.is_missing() && OPTIONAL.contains(&name) => return None,
            Err(error) => (None, Some((&UNREADABLE, error.message))),
        };
        let status =
            trouble.into_iter().map(|(kind, cause)| Problem::new(kind, Subject::Certificate(name), cause)).collect();
        let seconds_left = validity.map(|validity| validity.not_after as f64 - now.floor());
        Some(Certificate { name, validity, seconds_left, status })
    };
    REQUIRED.into_iter().chain(OPTIONAL).filter_map(one).collect()
}

fn judge(validity: Validity, now: f64, warning_days: u32) -> Option<(&'static Kind, String)> {
    let days_left = (validity.not_after as f64 - now) / 86_400.0;
    let expires_within = |days| format!("it expires within {days} days: see gnt-cluster renew-crypto");
    Some(if days_left < 0.0 {
        (&kinds::CERTIFICATE_INVALID, "it has expired: see gnt-cluster renew-crypto".to_owned())
    } else if days_left <= f64::from(ERROR_DAYS) {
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
