//! When the node's certificates expire.

use crate::{
    collectors::prelude::*,
    ganeti::certificate,
    host::{Host, tls::Validity},
};

/// The node daemon cannot work without these.
const REQUIRED: [&str; 2] = ["server", "client"];
const OPTIONAL: [&str; 3] = ["rapi", "spice", "spice-ca"];
/// From here on `gnt-cluster verify` reports an error.
const ERROR_DAYS: u32 = 7;

#[derive(Serialize, JsonSchema)]
pub struct Certificate {
    pub name: &'static str,
    #[serde(flatten)]
    validity: Option<Validity>,
    #[serde(skip)]
    seconds_left: Option<f64>,
    pub status: Status,
}

impl Certificate {
    pub fn title(&self) -> String {
        format!("{}.pem", self.name)
    }
}

pub fn read(host: &Host) -> Vec<Certificate> {
    let now = host.now();
    let one = |name| {
        let (validity, status) = match certificate::read(host, name) {
            Ok(validity) => (Some(validity), judge(validity, now)),
            Err(fault) if fault.is_missing() && OPTIONAL.contains(&name) => return None,
            Err(fault) => (None, Status::unknown(fault)),
        };
        let seconds_left = validity.map(|validity| validity.not_after as f64 - now.floor());
        Some(Certificate { name, validity, seconds_left, status })
    };
    REQUIRED.into_iter().chain(OPTIONAL).filter_map(one).collect()
}

fn judge(validity: Validity, now: f64) -> Status {
    let left = validity.not_after as f64 - now;
    if left < 0.0 {
        Status::failed("it has expired: see gnt-cluster renew-crypto")
    } else if left <= f64::from(ERROR_DAYS * 86_400) {
        Status::failed(format_args!("it expires within {ERROR_DAYS} days: see gnt-cluster renew-crypto"))
    } else if now < validity.not_before as f64 {
        Status::failed("it is not valid yet: check the node's clock")
    } else {
        Status::ok()
    }
}

pub static CERTIFICATE: Table<Certificate, 1> = Table {
    labels: ["certificate"],
    metrics: &[
        gauge("ganeti_certificate_status_code", "Status of the certificate.", |pem| plain(pem.status.code.bit())),
        gauge("ganeti_certificate_expiry_timestamp_seconds", "When the certificate in NAME.pem expires.", |pem| {
            plain(pem.validity?.not_after)
        }),
        gauge("ganeti_certificate_remaining_seconds", "Time until then. Negative once it has expired.", |pem| {
            pem.seconds_left
        }),
    ],
};
