//! Ganeti's jobs as events, from a master candidate's copy of the queue and its archive.

use crate::{
    api::history::{self, Event, Sort},
    ganeti::{
        config::Config,
        queue::{Done, Job},
    },
};

pub fn events(id: u64, job: &Job, config: Option<&Config>) -> impl Iterator<Item = Event> {
    job.done(id, config).into_iter().filter_map(move |done| event(id, done, config))
}

/// `None` for what only reads, and for the watcher's routine checks.
fn event(id: u64, done: Done, config: Option<&Config>) -> Option<Event> {
    let Done { index, step, status, node, origin, reason, .. } = done;
    let only_reads = ["QUERY", "TAGS_GET", "TAGS_SEARCH", "OS_DIAGNOSE", "VERIFY_DISKS", "CONSOLE"]
        .iter()
        .any(|word| step.opcode.contains(word));
    if only_reads || origin == "watcher" && step.instances.is_empty() {
        return None;
    }
    let instance = step.instances.last().cloned();
    let what =
        step.operation.map_or(step.opcode.to_lowercase().replace('_', " "), |operation| operation.name().to_owned());
    let of = instance.as_ref().or(node.as_ref()).map(|name| format!(" {name}")).unwrap_or_default();
    let by = match origin {
        "cli" => ", from the command line",
        "rapi" => ", through RAPI",
        "watcher" => ", by the watcher",
        _ => "",
    };
    let why = reason.as_ref().map(|reason| format!(" (\"{reason}\")")).unwrap_or_default();
    let message = format!("job {id}: {what}{of}{by}{why}: {}", status.name());
    Some(Event {
        uuid: config.zip(instance.as_ref()).and_then(|(config, name)| Some(config.instance_named(name)?.0.to_owned())),
        instance,
        kind: Some(what),
        subject: node,
        job: Some(history::Job { id, index, status: status.name().to_owned(), origin: origin.to_owned(), reason }),
        ..Event::new(Sort::Job, step.began as u64, step.ended.map(|time| time as u64), message)
    })
}
