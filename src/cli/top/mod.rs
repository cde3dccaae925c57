//! `top`: which guests are busy, and what each waits for.

mod board;
mod columns;
mod detail;
mod figures;
mod plain;
mod rates;
mod screen;
mod terminal;

use std::{
    io::{self, IsTerminal},
    sync::Arc,
    time::Duration,
};

use board::{Answer, Board};
use clap::Args;
use columns::Column;
use futures_util::future::join_all;
use tokio::sync::mpsc;

use super::{
    ask::{self, Query},
    node_flags::NodeFlags,
    print,
};
use crate::{
    api::Peer,
    client::{Client, Nodes},
    host::{Error, Result},
    snapshot::Settings,
};

/// A daemon reads its counters at most this often.
const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug, Args)]
#[command(
    after_help = "Keys: arrows choose a guest and the column to sort by, r reverses, Enter opens, Esc goes back, q quits.
When the output is no terminal, it is one plain table, of one interval."
)]
pub struct Request {
    /// Open this guest at once; the start of its name, up to a dot, will do
    instance: Option<String>,

    /// The column to sort by
    #[arg(long, short, value_name = "COLUMN", default_value = "cpu", ignore_case = true)]
    sort: Column,

    /// The time between readings, from 1s
    #[arg(long, short, value_name = "DURATION", default_value = "2s", value_parser = interval)]
    interval: Duration,

    /// Also ask every other online node, on the same port
    #[arg(long)]
    cluster: bool,

    #[command(flatten)]
    ask: ask::Options,
}

fn interval(text: &str) -> Result<Duration, &'static str> {
    ask::duration(text).ok().filter(|time| *time >= SHORTEST_INTERVAL).ok_or("expected a time from 1s to 10m")
}

/// A node to poll, and its index in `Board::nodes`.
struct Target {
    place: usize,
    client: Arc<Client>,
    /// `None` for the daemon at the URL.
    peer: Option<Peer>,
}

impl Target {
    async fn ask(&self) -> Answer {
        let result = match &self.peer {
            Some(peer) => self.client.ask_node(peer, false).await,
            None => self.client.ask_first().await?,
        };
        result.map_err(ask::error_of)
    }

    /// Takes two readings, `interval` apart. Skips the second after an error, and for a recording.
    async fn ask_twice(&self, interval: Duration) -> (usize, Vec<Answer>) {
        let mut answers = vec![self.ask().await];
        if answers.iter().all(|answer| answer.as_ref().is_ok_and(|overview| !overview.is_recording)) {
            tokio::time::sleep(interval).await;
            answers.push(self.ask().await);
        }
        (self.place, answers)
    }

    async fn keep_asking(self, interval: Duration, answers: mpsc::Sender<(usize, Answer)>) {
        while answers.send((self.place, self.ask().await)).await.is_ok() {
            tokio::time::sleep(interval).await;
        }
    }
}

pub async fn run(node: &NodeFlags, request: &Request, settings: &Settings) -> Result<()> {
    let (mut board, targets) = prepare(node, request, settings).await?;
    if io::stdout().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb") {
        // Each node has a task of its own, so that none waits for another.
        let (sender, answers) = mpsc::channel(targets.len().max(1));
        targets.into_iter().for_each(|target| drop(tokio::spawn(target.keep_asking(request.interval, sender.clone()))));
        return terminal::show(board, screen::Screen::new(request.sort, request.instance.clone()), answers).await;
    }
    for (place, answers) in join_all(targets.iter().map(|target| target.ask_twice(request.interval))).await {
        answers.into_iter().for_each(|answer| board.on_answer(place, answer));
    }
    if board.nodes.iter().all(|node| node.error.is_some()) {
        return Err(Error::new(board.notes().join("; ")));
    }
    print(plain::render(&board, request.sort, request.instance.as_deref())?.as_bytes())
}

async fn prepare(node: &NodeFlags, request: &Request, settings: &Settings) -> Result<(Board, Vec<Target>)> {
    let query = Query { load: true, ..Query::default() };
    let client = request.ask.client(node, &query)?.map(|mut client| {
        client.is_polling = true;
        Arc::new(client)
    });
    let mut nodes = match (&client, request.cluster) {
        (Some(client), true) => ask::nodes(node, client).await?,
        (Some(_), false) => Nodes::default(),
        (None, _) => Nodes::known_to(request.ask.of_node(node, settings, &query).await?, None),
    };
    nodes.unasked.retain(|_| request.cluster);
    let offline = nodes.to_ask.extract_if(.., |peer| peer.offline);
    let offline = offline.chain(nodes.unasked.extract_if(.., |one| one.node.offline).map(|one| one.node));
    let offline = offline.map(|peer| peer.name).collect();
    let title = request.cluster.then(|| nodes.cluster.unwrap_or_else(|| "the cluster".to_owned()));
    let (mut board, mut places) = (Board { cluster: title, nodes: Vec::new(), offline }, Vec::new());
    if nodes.first.is_some() || !request.cluster {
        let place = board.add(client.as_ref().map(|client| client.url.to_string()).unwrap_or_default());
        nodes.first.into_iter().for_each(|first| board.on_answer(place, first.result.map_err(ask::error_of)));
        places.push((place, None));
    }
    places.extend(nodes.to_ask.into_iter().map(|peer| (board.add(peer.name.clone()), Some(peer))));
    for answer in nodes.unasked {
        let place = board.add(answer.node.name);
        board.on_answer(place, answer.result.map_err(ask::error_of));
    }
    let targets = places.into_iter().filter_map(|(place, peer)| Some(Target { place, client: client.clone()?, peer }));
    Ok((board, targets.collect()))
}
