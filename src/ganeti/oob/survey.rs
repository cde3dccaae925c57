//! Queries many BMCs concurrently, so that dead ones do not delay the others.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use super::{Health, Helper, failed, timed_out};
use crate::host::{Error, ErrorKind, Host, Result};

/// How many helpers may be busy at once. After [`BUSY_TIME`], a helper is assumed to be only waiting
/// for its BMC, and no longer counts.
const BUSY_LIMIT: usize = 16;
const BUSY_TIME: Duration = Duration::from_secs(1);
/// How many helpers may run at once in all. Each uses some of the master's memory and two of our file descriptors.
const TOTAL_LIMIT: usize = 128;
/// No helper starts later than this in a round, so that the nodes that do answer are asked again on time.
const LAST_START: Duration = Duration::from_secs(240);
/// How long to wait for a helper after its timeout. If it still runs then, SIGKILL cannot end it.
const KILL_TIMEOUT: Duration = Duration::from_secs(5);
const TICK: Duration = Duration::from_millis(100);

/// The helper commands that change nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Question {
    Power,
    Health,
}

#[derive(Clone, Debug)]
pub enum Answer {
    Power(Result<bool>),
    Health(Result<Arc<Health>>),
}

impl Question {
    fn ask(self, host: &Host, helper: &Helper) -> Answer {
        match self {
            Self::Power => Answer::Power(helper.power(host)),
            Self::Health => Answer::Health(helper.health(host).map(Arc::new)),
        }
    }

    fn unanswered(self, error: Error) -> Answer {
        match self {
            Self::Power => Answer::Power(Err(error)),
            Self::Health => Answer::Health(Err(error)),
        }
    }
}

impl Answer {
    pub fn error(&self) -> Option<&Error> {
        match self {
            Self::Power(result) => result.as_ref().err(),
            Self::Health(result) => result.as_ref().err(),
        }
    }
}

/// One question to one node, and the questions that follow it. A BMC gets one question at a time.
#[derive(Clone, Copy)]
struct Call<'a> {
    index: usize,
    question: Question,
    later: &'a [Question],
}

impl<'a> Call<'a> {
    fn first_of(index: usize, questions: &'a [Question]) -> Option<Self> {
        questions.split_first().map(|(&question, later)| Self { index, question, later })
    }
}

struct Run<'a> {
    call: Call<'a>,
    started: Instant,
    thread: JoinHandle<()>,
}

#[derive(Default)]
pub struct Survey {
    /// By node, the helpers that could not be killed. No new helper is started for such a node until that one ends.
    stuck: BTreeMap<String, JoinHandle<()>>,
}

impl Survey {
    /// Gets one answer to each question from each helper, starting them in the order given.
    /// Several times a second `receive` gets the new answers, if any, each with its helper's index.
    pub fn round(
        &mut self,
        host: &Host,
        timeout: Duration,
        helpers: &[Helper],
        questions: &[Question],
        mut receive: impl FnMut(Vec<(usize, Answer)>) -> Result<()>,
    ) -> Result<()> {
        let mut queue: VecDeque<_> = (0..helpers.len()).filter_map(|index| Call::first_of(index, questions)).collect();
        let mut runs: Vec<Run<'_>> = Vec::new();
        let (sender, inbox) = mpsc::channel();
        let began = Instant::now();
        while !queue.is_empty() || !runs.is_empty() {
            self.stuck.retain(|_, thread| !thread.is_finished());
            let mut ended = Vec::new();
            let is_late = began.elapsed() > LAST_START;
            while let Some(call) = queue.pop_front_if(|_| is_late || self.has_room(&runs)) {
                let helper = &helpers[call.index];
                let thread = if self.stuck.contains_key(&helper.node) {
                    Err(timed_out())
                } else if is_late {
                    Err(Error::new("not asked, because too many OOB programs hang"))
                } else {
                    start(host.within(timeout), helper.clone(), call, sender.clone())
                };
                match thread {
                    Ok(thread) => runs.push(Run { call, started: Instant::now(), thread }),
                    Err(error) => ended.push((call, call.question.unanswered(error))),
                }
            }
            for (index, question, answer) in inbox.recv_timeout(TICK).into_iter().chain(inbox.try_iter()) {
                let is_awaited = |run: &mut Run<'_>| run.call.index == index && run.call.question == question;
                let run = runs.extract_if(.., is_awaited).next();
                ended.extend(run.map(|run| (run.call, answer)));
            }
            for run in runs.extract_if(.., |run| run.started.elapsed() > timeout + KILL_TIMEOUT) {
                self.stuck.insert(helpers[run.call.index].node.clone(), run.thread);
                ended.push((run.call, run.call.question.unanswered(timed_out())));
            }
            for (call, answer) in &ended {
                let has_hung = answer.error().is_some_and(|error| error.kind == ErrorKind::TimedOut);
                match Call::first_of(call.index, call.later) {
                    Some(next) if has_hung => queue.push_back(next),
                    Some(next) => queue.push_front(next),
                    None => {}
                }
            }
            receive(ended.into_iter().map(|(call, answer)| (call.index, answer)).collect())?;
        }
        Ok(())
    }

    fn has_room(&self, runs: &[Run<'_>]) -> bool {
        let busy = runs.iter().filter(|run| run.started.elapsed() < BUSY_TIME).count();
        busy < BUSY_LIMIT && runs.len() + self.stuck.len() < TOTAL_LIMIT
    }
}

fn start(
    host: Host,
    helper: Helper,
    Call { index, question, .. }: Call<'_>,
    outbox: mpsc::Sender<(usize, Question, Answer)>,
) -> Result<JoinHandle<()>> {
    // Sending fails only when the round has ended without this answer.
    let work = move || drop(outbox.send((index, question, question.ask(&host, &helper))));
    thread::Builder::new().spawn(work).map_err(|e| failed(&format!("cannot start a thread: {e}")))
}
