//! Asking for a node's history.

use super::{Client, Reply, fail};
use crate::{
    api::{
        Failure, Peer, Reason,
        history::{Event, Sort},
    },
    host::Error,
};

/// More than a full store of the usual size has, by far. A daemon that never ends must not be asked for ever.
const MOST_PARTS: usize = 1000;

impl Client {
    /// The events that have not ended before `since`, of `node` or else of the daemon at the URL.
    pub async fn history(&self, node: Option<&Peer>, since: u64) -> Result<Vec<Event>, Failure> {
        let url = node.map_or(Ok(self.url.clone()), |node| self.url_of(node))?;
        let (mut all, mut before) = (Vec::new(), String::new());
        for _ in 0..MOST_PARTS {
            let Reply { status, body, memory: _memory } =
                self.fetch(&url, node, &format!("/1/history?since={since}{before}")).await?;
            if status == 404 {
                return Err(fail(
                    Reason::BadReply,
                    "it keeps no history: upgrade ganeti-exporter there, or see --path.state",
                ));
            }
            let events = serde_json::from_slice::<Vec<Event>>(self.success(status, &body)?);
            let mut events =
                events.map_err(|error| fail(Reason::BadReply, Error::json("its history", &error).message))?;
            let more = events.extract_if(.., |event| event.sort == Sort::More).last();
            all.append(&mut events);
            let Some(more) = more else { return Ok(all) };
            before = format!("&before={}", more.start);
        }
        Err(fail(Reason::BadReply, "its history does not end"))
    }
}
