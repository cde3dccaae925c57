//! `top`: which guests are busy, and what each waits for.

mod board;
mod columns;
mod detail;
mod figures;
mod json;
mod names;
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
    ask::{self, Query, recorded},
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

    /// Print one interval as JSON
    #[arg(long)]
    json: bool,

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
    if !request.json && io::stdout().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb") {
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
    let render = if request.json { json::render } else { plain::render };
    print(render(&board, request.sort, request.instance.as_deref())?.as_bytes())
}

async fn prepare(node: &NodeFlags, request: &Request, settings: &Settings) -> Result<(Board, Vec<Target>)> {
    let query = Query { load: true, ..Query::default() };
    let Some(mut client) = request.ask.client(node, &query).await? else {
        let recorded = match request.cluster {
            true => recorded::of_cluster(node, settings, &query).await?,
            false => recorded::of_node(node, settings, &query).await?,
        };
        return Ok((replayed(recorded, request.cluster), Vec::new()));
    };
    client.is_polling = true;
    let client = Arc::new(client);
    let nodes = if request.cluster { ask::nodes(node, &client).await? } else { Nodes::default() };
    let (mut board, mut places) = (Board::new(nodes.cluster, request.cluster), Vec::new());
    if nodes.first.is_some() || !request.cluster {
        let place = board.add(client.url.to_string());
        nodes.first.into_iter().for_each(|first| board.on_answer(place, first.result.map_err(ask::error_of)));
        places.push((place, None));
    }
    for peer in nodes.to_ask {
        match peer.offline {
            true => board.offline.push(peer.name),
            false => places.push((board.add(peer.name.clone()), Some(peer))),
        }
    }
    nodes.unasked.into_iter().for_each(|answer| board.add_recorded(answer, None));
    Ok((board, places.into_iter().map(|(place, peer)| Target { place, client: client.clone(), peer }).collect()))
}

fn replayed(recorded::Cluster { answers, mut earlier }: recorded::Cluster, is_cluster: bool) -> Board {
    let mut board = Board::new(answers.cluster, is_cluster);
    for answer in answers.nodes {
        let reading = earlier.extract_if(.., |reading| reading.node == answer.node.name).next();
        board.add_recorded(answer, reading.map(|reading| reading.load));
    }
    board
}
