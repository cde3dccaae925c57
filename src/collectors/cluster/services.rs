//! What the probes of the master IP mean.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    collectors::{
        prelude::*,
        sources::master_ip::{Answer, Answers},
    },
    host::FaultKind,
    metrics::Declared,
};

#[derive(Default, Serialize)]
pub struct Services {
    #[serde(flatten)]
    answers: BTreeMap<&'static str, Answer>,
    #[serde(skip)]
    pub statuses: Vec<Status>,
}

impl Services {
    pub fn of(answers: Result<Arc<Answers>>) -> Self {
        let answers = match answers {
            Ok(answers) => answers,
            Err(fault) => return Self { statuses: vec![Status::unknown(fault).of("master IP")], ..Self::default() },
        };
        let mut services = Self::default();
        for (name, answer) in answers.iter() {
            match answer {
                Ok(answer) => {
                    let dead = |cause| Status::failed(cause).of(format_args!("master's {name} at {}", answer.address));
                    services.statuses.extend(answer.failure.as_ref().map(dead));
                    services.answers.insert(name, answer.clone());
                }
                // The recording that is replayed was made without probes.
                Err(fault) if fault.kind == FaultKind::Absent => {}
                Err(fault) => services.statuses.push(Status::unknown(fault).of(format_args!("master's {name}"))),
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
