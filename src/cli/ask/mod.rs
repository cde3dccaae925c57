//! Asking the daemons of one node or of all, or reading their recordings.

mod file;
mod flags;
mod local;
pub mod recorded;

pub use file::duration;
pub use flags::Options;

use super::node_flags::NodeFlags;
pub use crate::client::Query;
use crate::{
    api::{Answers, Failure, Overview, Reason},
    client::{Client, Nodes},
    host::{Error, Result},
    snapshot::Settings,
};

impl Options {
    /// One answer for each node, sorted by name. At most one has the inventory.
    pub async fn of_cluster(&self, node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Answers> {
        match self.client(node, query).await? {
            Some(client) => Ok(client.gather(nodes(node, &client).await?).await),
            None => Ok(recorded::of_cluster(node, settings, query).await?.answers),
        }
    }

    /// The reply of the daemon at the URL, without the inventory.
    pub async fn of_node(&self, node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Overview> {
        match self.client(node, query).await? {
            Some(client) => client.ask_first().await?.map_err(|failure| error_of(failure).context(&client.url)),
            None => Ok(Overview { inventory: None, ..recorded::overview(node.host()?, node, settings, query).await? }),
        }
    }
}

/// The node list of the daemon at the URL, or else that of the local ssconf.
pub async fn nodes(node: &NodeFlags, client: &Client) -> Result<Nodes> {
    Nodes::find(client, local::nodes(node, &client.url)).await
}

/// For a daemon that was asked without a probe of `noded`.
pub fn error_of(Failure { reason, message }: Failure) -> Error {
    let is_stopped = reason == Reason::NoAnswer && message.ends_with("refused");
    Error::new(message + if is_stopped { ": is ganeti-exporter running?" } else { "" })
}
