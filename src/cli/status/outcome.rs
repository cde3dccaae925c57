//! The verdict on one node or on many, and its JSON.

use serde::Serialize;

use crate::{
    api::{Answer, Answers, Overview, Peer, Record, State, Tally},
    host::clean::is_unprintable,
    problem::Severity,
    report::Code,
    triage::{self, NodeFacts},
    words::some_of,
};

#[derive(Default, Serialize)]
pub struct Outcome {
    pub state: State,
    pub summary: String,
    #[serde(flatten)]
    pub tally: Tally,
    is_recording: bool,
    /// Worst first, and each cause followed by its effects.
    pub problems: Vec<Record>,
    pub advice: Vec<Record>,
    pub well: Vec<Healthy>,
    pub nodes: Vec<Node>,
    /// The nodes that are marked offline, and so were not asked.
    offline: Vec<String>,
    #[serde(skip)]
    pub is_cluster: bool,
}

#[derive(Serialize)]
pub struct Healthy {
    code: Code,
    pub node: String,
    pub collector: String,
    pub message: String,
}

#[derive(Serialize)]
pub struct Node {
    pub name: String,
    code: u8,
    answered: bool,
    /// The time of the reply, by the node's clock.
    #[serde(skip)]
    pub time: Option<f64>,
}

impl Outcome {
    pub fn of_error(cause: String) -> Self {
        Self { state: State::Unknown, summary: cause, tally: Tally::of(Code::Unknown), ..Self::default() }
    }

    pub fn of_node(overview: Overview) -> Self {
        let node = Peer { name: overview.title().to_owned(), address: None, offline: false };
        Self::new(&node.name.clone(), vec![Answer { node, received_at: None, result: Ok(overview) }])
    }

    pub fn of_cluster(Answers { cluster: name, nodes: mut answers }: Answers) -> Self {
        let offline: Vec<String> = answers.extract_if(.., |one| one.node.offline).map(|one| one.node.name).collect();
        let mut outcome = Self::new(name.as_deref().unwrap_or("the cluster"), answers);
        let silent: Vec<String> = outcome.silent().map(|node| node.name.clone()).collect();
        for (what, names) in [("no status from", &silent), ("marked offline:", &offline)] {
            if !names.is_empty() {
                outcome.summary += &format!("; {what} {}", some_of(names));
            }
        }
        Self { offline, is_cluster: true, ..outcome }
    }

    fn new(title: &str, answers: Vec<Answer>) -> Self {
        let (mut outcome, mut all_facts) = (Self::default(), Vec::new());
        let is_master = |overview: &Overview| overview.role.as_deref() == Some("master");
        let master = answers.iter().find(|answer| answer.result.as_ref().is_ok_and(is_master));
        let master = master.map(|answer| answer.node.name.clone());
        for Answer { node: Peer { name, .. }, received_at, result: answer } in answers {
            let tally = answer.as_ref().map_or(Tally::of(Code::Unknown), |overview| overview.tally);
            outcome.tally = outcome.tally.plus(tally);
            let time = answer.as_ref().ok().and_then(|overview| overview.time);
            outcome.nodes.push(Node { name: name.clone(), code: tally.code, answered: answer.is_ok(), time });
            match answer {
                Err(error) => outcome.problems.push(triage::silent_node(&name, master.as_deref(), &error.message)),
                Ok(overview) => {
                    outcome.is_recording |= overview.is_recording;
                    let clock = time.zip(received_at).filter(|_| !overview.is_recording).map(|(its, ours)| its - ours);
                    let is_master = is_master(&overview);
                    outcome.state = outcome.state.max(overview.hidden_state.unwrap_or_default());
                    all_facts.push(NodeFacts { node: name.clone(), is_master, facts: overview.shared, clock });
                    outcome.problems.extend(overview.problems.into_iter().map(|record| record.on(&name)));
                    outcome.advice.extend(overview.advice.into_iter().map(|record| record.on(&name)));
                    outcome.well.extend(overview.well.into_iter().map(|well| Healthy {
                        code: Code::Ok,
                        node: name.clone(),
                        collector: well.collector,
                        message: well.item.unwrap_or_default(),
                    }));
                }
            }
        }
        for record in triage::differences(&all_facts) {
            outcome.tally = outcome.tally.plus(Tally::of(record.code));
            if record.code == Code::Ok { &mut outcome.advice } else { &mut outcome.problems }.push(record);
        }
        let hidden = outcome.tally.total().saturating_sub(outcome.problems.len() as u64);
        let (problems, repeats) = triage::fold(outcome.problems);
        outcome.tally = repeats.iter().fold(outcome.tally, |tally, repeat| tally.without(repeat.code));
        (outcome.problems, outcome.advice) = (problems, triage::fold(outcome.advice).0);
        outcome.state = outcome.state.max(State::of(outcome.problems.iter().chain(&outcome.advice)));
        outcome.summary =
            format!("{title}{}: {}", if outcome.is_recording { " (a recording)" } else { "" }, outcome.counts());
        outcome.summary += &triage::suppressed_summary(&outcome.problems);
        if hidden > 0 {
            outcome.summary += &format!("; the filter hides {hidden}");
        }
        outcome
    }

    pub fn drop_healthy(&mut self) {
        self.well.clear();
    }

    pub fn silent(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(|node| !node.answered)
    }

    fn counts(&self) -> String {
        let warnings = self.advice.iter().filter(|record| record.severity > Severity::Info).count();
        match warnings {
            _ if self.tally.total() > 0 || self.state == State::Ok => self.tally.to_string(),
            0 => "nothing is broken; the filter hides a warning".to_owned(),
            1 => "nothing is broken; 1 warning".to_owned(),
            _ => format!("nothing is broken; {warnings} warnings"),
        }
    }

    pub fn json(&self) -> String {
        let json = serde_json::to_string(self).unwrap_or_default();
        // JSON escapes only U+0000 to U+001F, but terminals interpret other control characters too.
        let escape = |c: char| if is_unprintable(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
        json.chars().map(escape).collect::<String>() + "\n"
    }
}
