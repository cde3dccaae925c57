//! The status page. It is one document, so it works wherever the daemon can be reached. Its script only refreshes it.

mod gauges;
mod rows;
mod runbook;

use std::{
    cmp::Reverse,
    net::SocketAddr,
    sync::{Arc, LazyLock},
};

use askama::Template;
use axum::http::{HeaderName, HeaderValue, header, uri::Authority};
use base64::{Engine, engine::general_purpose::STANDARD};
use gauges::Gauge;
use ring::digest::{SHA256, digest};
use rows::{CollectorRow, DeviceRow, InstanceRow};
pub use runbook::{render as render_runbook, render_missing};

use crate::{
    api::outline::{Branch, MOST_SHOWN, outline, suppressed_summary},
    api::{Overview, Peer, history::Event},
    problem::{Excuses, Risk, kinds::UNREADABLE},
    report::Code,
    triage::Verdict,
    views::{self, View},
    words,
};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
/// As in the script.
const REFRESH_SECONDS: u32 = 15;
/// A longer table is collapsed: it shows at most this many rows, and no healthy row, until it is expanded.
const MOST_ROWS: usize = 12;

/// Nothing is allowed but the page's own style sheet and script, by their hashes, its icon, and asking for itself.
static POLICY: LazyLock<String> = LazyLock::new(|| {
    let [style, script] = [STYLE, SCRIPT].map(|text| STANDARD.encode(digest(&SHA256, text.as_bytes())));
    format!(
        "default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; connect-src 'self'; \
         img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
});

pub fn headers() -> [(HeaderName, HeaderValue); 4] {
    [
        (header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(&POLICY)),
        (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
        (header::REFERRER_POLICY, HeaderValue::from_static("no-referrer")),
        (header::CACHE_CONTROL, HeaderValue::from_static("no-store")),
    ]
}

/// What the page needs to know of the request.
pub struct PageRequest {
    pub now: f64,
    /// The request's `Host` header.
    pub host: Option<Authority>,
    /// This node's port. Links to other nodes assume the same.
    pub port: u16,
    pub is_paused: bool,
    pub metrics_path: String,
    /// The events of the last day, if the daemon keeps a history.
    pub history: Option<Arc<Vec<Event>>>,
}

#[derive(Template)]
#[template(path = "page.html", config = "src/http/page/askama.toml")]
struct Page {
    overview: Overview,
    now: f64,
    time: String,
    /// The problems and the advice, and the outline of each.
    verdicts: [Vec<Verdict>; 2],
    problems: Vec<Branch>,
    advice: Vec<Branch>,
    is_paused: bool,
    metrics_path: String,
    instances: Option<Section<InstanceRow>>,
    devices: Option<Section<DeviceRow>>,
    memory: Option<Section<Gauge>>,
    storage: Option<Section<Gauge>>,
    nodes: Vec<(Peer, Option<String>)>,
    collectors: Vec<CollectorRow>,
    /// The newest first.
    history: Option<Vec<Event>>,
}

/// The rows that one or more collectors contribute to the page.
struct Section<T> {
    rows: Vec<T>,
    /// The collapsed rows, and how many of them are healthy.
    folded: (Vec<T>, usize),
    /// The collectors that have no sample, or only a part of one. The page names them, or the section would look complete or empty.
    unread: Vec<String>,
}

impl<T> Section<T> {
    /// `None` if none of the collectors applies.
    fn of<S: Send + Sync + 'static>(
        view: &View,
        names: &[&str],
        rows: impl Fn(&S, &Excuses) -> Vec<T>,
    ) -> Option<Self> {
        let entries = view.entries.iter().filter(|entry| names.contains(&&*entry.name));
        let parts = entries.map(|entry| {
            let sample = entry.result.as_ref().ok().and_then(|value| value.downcast::<S>());
            let is_gap = |it: &Verdict| {
                it.declared == &UNREADABLE
                    && it.collector.as_deref() == Some(&*entry.name)
                    && it.subject.instance.is_none()
            };
            let unread =
                Vec::from_iter((sample.is_none() || view.problems().any(is_gap)).then(|| entry.name.to_string()));
            Self {
                rows: sample.map(|sample| rows(&sample, &entry.excuses)).unwrap_or_default(),
                folded: Default::default(),
                unread,
            }
        });
        parts.reduce(Self::and)
    }

    fn and(mut self, other: Self) -> Self {
        self.rows.extend(other.rows);
        self.unread.extend(other.unread);
        self
    }

    /// Sorts the worst rows first, and collapses the rest of a long table.
    fn order(&mut self, codes: impl Fn(&T) -> (Code, Code)) {
        self.rows.sort_by_key(|row| Reverse(codes(row)));
        if self.rows.len() > MOST_ROWS {
            let unwell = self.rows.partition_point(|row| codes(row) != (Code::Ok, Code::Ok));
            let well = self.rows.len() - unwell;
            self.folded = (self.rows.split_off(unwell.min(MOST_ROWS)), well);
        }
    }

    fn hidden_summary(&self) -> String {
        match (self.folded.0.len() - self.folded.1, self.folded.1) {
            (0, well) => format!("{well} that are well"),
            (unwell, 0) => format!("{unwell} more with a problem"),
            (unwell, well) => format!("{unwell} more with a problem, and {well} that are well"),
        }
    }

    fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.folded.0.is_empty() && self.unread.is_empty()
    }
}

pub fn render(view: &View, sources: &views::Sources, page_request: &PageRequest) -> askama::Result<String> {
    let (overview, topology) = (views::overview(view, sources), &*sources.topology);
    let with_link = |peer: &Peer| {
        let is_reachable = !overview.is_recording && overview.node.as_ref() != Some(&peer.name);
        (peer.clone(), link(peer, page_request).filter(|_| is_reachable))
    };
    let (advice, problems): (Vec<_>, Vec<_>) =
        views::verdicts(view, topology, page_request.now).into_iter().partition(|verdict| verdict.code == Code::Ok);
    let page = Page {
        now: page_request.now,
        problems: outline(&problems),
        advice: outline(&advice),
        verdicts: [problems, advice],
        time: words::moment(page_request.now),
        is_paused: page_request.is_paused,
        metrics_path: page_request.metrics_path.clone(),
        instances: rows::instances(view, topology, page_request.now),
        devices: rows::devices(view).filter(|section| !section.is_empty()),
        memory: gauges::memory(view),
        storage: gauges::storage(view).filter(|section| !section.is_empty()),
        nodes: overview.nodes.iter().flatten().map(with_link).collect(),
        collectors: rows::collectors(view, page_request.now),
        history: page_request.history.as_ref().map(|events| {
            let mut events = Vec::clone(events);
            events.sort_by_key(|event| Reverse(event.start));
            events
        }),
        overview,
    };
    page.render()
}

/// The link to a peer: by name if the browser used a name, since certificates are for names. Else by address.
fn link(peer: &Peer, page_request: &PageRequest) -> Option<String> {
    let came_by_name = page_request.host.as_ref().is_some_and(|own| own.as_str().parse::<SocketAddr>().is_err());
    let is_host_name = peer.name.bytes().all(|c| c.is_ascii_alphanumeric() || b".-_".contains(&c));
    match came_by_name && is_host_name {
        true => Some(format!("//{}:{}/", peer.name, page_request.port)),
        false => Some(format!("//{}/", SocketAddr::new(peer.address?, page_request.port))),
    }
}

/// The effects and similar problems under a problem, as `(shown, collapsed)`. If there are many, all are collapsed.
fn beneath<'a>(branch: &Branch, all: &'a [Verdict]) -> (Vec<&'a Verdict>, Vec<&'a Verdict>) {
    let mut first: Vec<&Verdict> = branch.effects.iter().chain(&branch.alike).map(|&place| &all[place]).collect();
    let rest = first.split_off(if first.len() > MOST_SHOWN { 0 } else { first.len() });
    (first, rest)
}

/// The start of a message, and the rest of a long one, which would bury the next problem.
fn shortened(message: &str) -> (&str, &str) {
    let ends = message
        .match_indices('\n')
        .map(|(at, _)| at)
        .nth(5)
        .into_iter()
        .chain(message.char_indices().nth(400).map(|(at, _)| at));
    message.split_at(ends.min().unwrap_or(message.len()))
}

/// The symbol of a status code. With the name, it tells codes apart without colour.
fn sign(code: &Code) -> &'static str {
    match code {
        Code::Ok => "✓",
        Code::Repairing => "↻",
        Code::Unknown => "?",
        Code::Failed => "✕",
    }
}

fn headline(code: &Code) -> &'static str {
    match code {
        Code::Ok => "All is well",
        Code::Repairing => "Ganeti is repairing",
        Code::Unknown => "Something is unknown",
        Code::Failed => "A person is needed",
    }
}
