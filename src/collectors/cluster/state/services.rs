//! What the probes of the master IP mean.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    collectors::prelude::*,
    host::FaultKind,
    metrics::Declared,
    sources::master_ip::{Answer, Answers},
};

static ACTIVATE_IP: Remedy =
    Remedy::change(Place::Master, "gnt-cluster activate-master-ip", "It gives the master its address.");

kinds! {
    IP_DEAD = "master_ip_dead" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(5),
        alert: "GanetiMasterIpDead",
        verify_code: "ENODENET",
        explains: &["master_ssh_dead", "rapi_dead"],
        meaning: "The master has no answer to a ping of the master IP.",
        impact: "Whatever reaches the cluster by its name fails: logins, and the remote API.",
        diagnosis: "`gnt-cluster info` gives the interface, and `ip address` shows whether it has the address. If it \
            has, look for a firewall that drops ICMP.",
        mending: "`gnt-cluster activate-master-ip`.",
        look: Master, "ip -brief address",
        why: "It shows whether an interface has the master IP.",
        remedies: &[&ACTIVATE_IP],
    }
    SSH_DEAD = "master_ssh_dead" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(5),
        alert: "GanetiMasterSshDead",
        verify_code: "ENODESSH",
        meaning: "The master IP sends no SSH banner.",
        impact: "Nobody can log in there to run Ganeti's commands.",
        diagnosis: "From the console, or the node's own address: `systemctl status ssh` and `ss -ltn`. sshd must \
            listen on the master IP, at the node's `ssh_port`.",
        mending: "Start sshd, or correct its `ListenAddress`. If its port has moved, \
            `gnt-node modify --node-parameters ssh_port=PORT NODE`.",
        look: Master, "systemctl status ssh sshd",
        why: "It shows whether the SSH server runs, under either name.",
    }
    RAPI_DEAD = "rapi_dead" {
        about: Cluster, code: Failed, severity: Critical, wait: WatchersTurn,
        alert: "GanetiRapiDead",
        meaning: "The remote API does not answer. The watcher restarts a `ganeti-rapi` that runs and is silent.",
        impact: "Tools that use the remote API fail. The command line works.",
        diagnosis: "Read `/var/log/ganeti/rapi-daemon.log`. The message has the address that was asked, and the error.",
        mending: "`/usr/lib*/ganeti/daemon-util stop ganeti-rapi`, then the same with `start`. Its address is set by \
            `RAPI_ARGS` in `/etc/default/ganeti`.",
        look: Master, "tail /var/log/ganeti/rapi-daemon.log",
        why: "The log may say why.",
    }
}

fn dead(service: &'static str, address: &str, cause: &str) -> Problem {
    let problem =
        |kind| Problem::new(kind, Subject::Service(service), format_args!("master's {service} at {address}: {cause}"));
    match service {
        "ping" => problem(&IP_DEAD)
            .with_remedy(&ACTIVATE_IP)
            .affecting(vec![Subject::Service("ssh"), Subject::Service("rapi")]),
        "ssh" => problem(&SSH_DEAD),
        _ => problem(&RAPI_DEAD),
    }
}

#[derive(Clone, Default, Serialize)]
pub struct Services {
    #[serde(flatten)]
    answers: BTreeMap<&'static str, Answer>,
    #[serde(skip)]
    pub findings: Findings,
}

impl Services {
    pub fn of(answers: Result<Arc<Answers>>) -> Self {
        let answers = match answers {
            Ok(answers) => answers,
            Err(fault) => {
                return Self { findings: Findings::unreadable([fault.context("master IP")]), ..Self::default() };
            }
        };
        let mut services = Self::default();
        for (name, answer) in answers.iter() {
            match answer {
                Ok(answer) => {
                    services.findings.extend(answer.failure.as_ref().map(|cause| dead(name, &answer.address, cause)));
                    services.answers.insert(name, answer.clone());
                }
                // The recording that is replayed was made without probes.
                Err(fault) if fault.kind == FaultKind::Absent => {}
                Err(fault) => services.findings.push(Problem::unreadable(format_args!("master's {name}: {fault}"))),
            }
        }
        services
    }

    pub fn metrics(&self, series: &mut Series) {
        self.answers.iter().for_each(|(name, answer)| series.add(&SERVICE, [name], answer));
    }
}

pub static TABLES: &[&dyn Declared] = &[&SERVICE];

static SERVICE: Table<Answer, 1> = Table {
    labels: ["service"],
    metrics: &[
        gauge(
            "ganeti_cluster_master_service_up",
            "Whether ping, ssh or rapi answers, asked from the master.",
            |answer| plain(answer.failure.is_none()),
        ),
        gauge("ganeti_cluster_master_service_response_seconds", "How long it took to answer.", |answer| {
            answer.failure.is_none().then_some(answer.seconds)
        }),
    ],
};
