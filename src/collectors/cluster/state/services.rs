//! What the probes of the master IP mean.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    collectors::prelude::*,
    host::ErrorKind,
    metrics::Declared,
    sources::master_ip::{Answer, Answers, ELSEWHERE},
};

fn dead(service: &'static str, address: &str, cause: &str) -> Problem {
    let problem =
        |kind| Problem::new(kind, Subject::Service(service), format_args!("master's {service} at {address}: {cause}"));
    match service {
        "ping" => problem(&kinds::MASTER_IP_DEAD)
            .with_remedy((cause != ELSEWHERE).then_some(&remedies::ACTIVATE_MASTER_IP))
            .affecting(vec![Subject::Service("ssh"), Subject::Service("rapi")]),
        "ssh" => problem(&kinds::MASTER_SSH_DEAD),
        _ => problem(&kinds::RAPI_DEAD),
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
            Err(error) => {
                return Self { findings: Findings::unreadable([error.context("master IP")]), ..Self::default() };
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
                Err(error) if error.kind == ErrorKind::Absent => {}
                Err(error) => services.findings.push(Problem::unreadable(format_args!("master's {name}: {error}"))),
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
