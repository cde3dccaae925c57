//! What `gnt-cluster verify` checks on a node, beyond its guests, its storage and its network.

mod files;
mod hypervisor;
mod identity;
mod inspector;
mod installation;
mod os_definitions;
mod peers;

use serde::Deserialize;

use self::inspector::Inspector;
pub use self::peers::{NAME as PEER_CHECKS, Peers};
use crate::{
    api::Fact,
    collectors::{prelude::*, shared},
    host::ErrorKind,
    sources::installation::Installation,
};

const NAME: &str = "node-checks";

/// The result of the checks. Only this is recorded, since the checked files hold secrets.
#[derive(Default, Serialize, Deserialize)]
struct Inspection {
    /// The kind, the subject and the cause of each problem.
    flaws: Vec<[String; 3]>,
    facts: Vec<Fact>,
}

pub struct Checks {
    pub installation: Input<Option<Installation>>,
}

impl Collector for Checks {
    type Sample = Checked;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Ganeti's file systems, version, keys, hypervisor, OS definitions, and the files that all nodes share",
            tables: vec![&shared::FACT],
        };
        (about, Spec::slow(NAME, 60).when(Topology::can_be_verified))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Checked> {
        let installation = match cx.get(&self.installation) {
            Err(error) if error.kind == ErrorKind::Absent => None,
            found => (*found?).clone(),
        };
        let inspection = cx.host.probe(NAME, || {
            let mut inspector = Inspector::new(cx, installation.as_ref())?;
            let checks =
                [installation::CHECKS, hypervisor::CHECKS, identity::CHECKS, os_definitions::CHECKS, files::CHECKS]
                    .concat();
            for check in checks {
                if let Err(error) = check(&mut inspector) {
                    inspector.report(&UNREADABLE, NAME, error);
                }
            }
            Ok(Inspection { flaws: inspector.flaws, facts: inspector.facts })
        })?;
        let problem = |[name, subject, cause]: [String; 3]| {
            let kind = kinds::named(&name).unwrap_or(&UNREADABLE);
            let remedy = match kind {
                _ if kind == &kinds::FILE_MISSING => files::remedy_for_missing(&subject, &cx.topology),
                _ => (kind == &kinds::CERTIFICATE_LOCKED_AWAY).then_some(&remedies::ENSURE_DIRS),
            };
            Problem::new(kind, Subject::Part(subject), cause).with_remedy(remedy)
        };
        Ok(Checked { findings: inspection.flaws.into_iter().map(problem).collect(), facts: inspection.facts })
    }
}

#[derive(Clone, Default, Serialize)]
pub struct Checked {
    #[serde(rename = "shared")]
    pub facts: Vec<Fact>,
    #[serde(skip)]
    findings: Findings,
}

impl Sample for Checked {
    const LISTS: &[List] = &[List::of::<Fact>("shared")];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.facts.iter().for_each(|fact| shared::metrics(fact, series));
    }
}
