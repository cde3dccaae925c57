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
/// From here on `gnt-cluster verify` reports an error.
const ERROR_DAYS: u32 = 7;

kinds! {
    INVALID = "certificate_invalid" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(15),
        alert: "GanetiCertificateInvalid",
        verify_code: "ECLUSTERCERT",
        meaning: "A certificate has 7 days or less left, has expired, or is not valid yet.",
        impact: "Without a valid `server.pem` and `client.pem` the master cannot command nodes, so nothing can be \
            started, moved or mended. `rapi.pem` affects the API's clients, and the SPICE ones consoles.",
        diagnosis: "`ganeti-exporter status --cluster` shows the nodes. If it is not valid yet, check their clocks.",
        mending: "Set the clock, or renew it as for `certificate_expiring`.",
        look: Node, "openssl x509 -noout -dates -in /var/lib/ganeti/{subject}.pem",
        why: "It shows when the certificate is valid.",
    }
    EXPIRING = "certificate_expiring" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiCertificateExpiring",
        verify_code: "ECLUSTERCERT",
        meaning: "A certificate in `/var/lib/ganeti` has less than 30 days left.",
        impact: "None yet. It pages 7 days before the end.",
        diagnosis: "`openssl x509 -noout -dates -in /var/lib/ganeti/NAME.pem` shows the dates.",
        mending: "`gnt-cluster renew-crypto --new-cluster-certificate` renews `server.pem` and every `client.pem`. In \
            place of that option, use `--new-node-certificates` for `client.pem` alone, `--new-rapi-certificate` or \
            `--rapi-certificate FILE`, or `--new-spice-certificate`. It stops and starts Ganeti's daemons on every \
            node, while guests go on running. A node that is offline meanwhile must be added again.",
        look: Node, "openssl x509 -noout -dates -in /var/lib/ganeti/{subject}.pem",
        why: "It shows when the certificate is valid.",
    }
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Certificate {
    pub name: &'static str,
    #[serde(flatten)]
    validity: Option<Validity>,
    #[serde(skip)]
    seconds_left: Option<f64>,
    pub status: Findings,
}

pub fn read(host: &Host) -> Vec<Certificate> {
    let now = host.now();
    let one = |name| {
        let (validity, trouble) = match certificate::read(host, name) {
            Ok((validity, _)) => (Some(validity), judge(validity, now)),
            Err(fault) if fault.is_missing() && OPTIONAL.contains(&name) => return None,
            Err(fault) => (None, Some((&UNREADABLE, fault.message))),
        };
        let status =
            trouble.into_iter().map(|(kind, cause)| Problem::new(kind, Subject::Certificate(name), cause)).collect();
        let seconds_left = validity.map(|validity| validity.not_after as f64 - now.floor());
        Some(Certificate { name, validity, seconds_left, status })
    };
    REQUIRED.into_iter().chain(OPTIONAL).filter_map(one).collect()
}

fn judge(validity: Validity, now: f64) -> Option<(&'static Kind, String)> {
    let days_left = (validity.not_after as f64 - now) / 86_400.0;
    let expires_within = |days| format!("it expires within {days} days: see gnt-cluster renew-crypto");
    Some(if days_left < 0.0 {
        (&INVALID, "it has expired: see gnt-cluster renew-crypto".to_owned())
    } else if days_left <= f64::from(ERROR_DAYS) {
        (&INVALID, expires_within(ERROR_DAYS))
    } else if now < validity.not_before as f64 {
        (&INVALID, "it is not valid yet: check the node's clock".to_owned())
    } else if days_left < f64::from(threshold::CERTIFICATE_EXPIRING.get()) {
        (&EXPIRING, expires_within(threshold::CERTIFICATE_EXPIRING.get()))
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
