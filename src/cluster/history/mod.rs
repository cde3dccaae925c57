//! The histories of several nodes, as one timeline and as each one's uptime.

mod timeline;
mod uptime;

use std::collections::HashMap;

pub use timeline::{is_about, timeline};
pub use uptime::{Uptime, outages, uptimes};

use crate::api::history::{Event, Sort};

/// All nodes' events, each with its node, oldest first. An instance has its latest name in all of them.
pub fn merged(histories: impl IntoIterator<Item = (String, Vec<Event>)>) -> Vec<Event> {
    let on = |(node, events): (String, Vec<Event>)| {
        events.into_iter().map(move |event| Event { nodes: vec![node.clone()], ..event })
    };
    let mut all: Vec<Event> = histories.into_iter().flat_map(on).collect();
    all.sort_by_key(|event| (event.start, event.sort));
    let guests = all.iter().filter(|event| event.sort == Sort::Guest);
    let names: HashMap<String, String> =
        guests.filter_map(|event| event.uuid.clone().zip(event.instance.clone())).collect();
    for event in &mut all {
        event.instance = event.uuid.as_ref().and_then(|uuid| names.get(uuid)).cloned().or(event.instance.take());
    }
    all
}
