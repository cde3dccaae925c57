//! The maintenance tags that mute or downgrade problems.

use crate::{
    api::Mute,
    ganeti::{
        Topology,
        config::{Config, Section, Tags},
        tags::Tag,
    },
    problem::{Problem, Severity, Subject},
};

/// The highest severity that tags allow the problem, and the tag that says so.
pub fn quiet(problem: &Problem, topology: &Topology, now: f64) -> Option<(Severity, Mute)> {
    // Ignore the tags of a possibly stale configuration: they may have been removed, and an extra page is safer.
    let config = topology.known_config().filter(|_| topology.stale_reason.is_none())?;
    let all = tags_over(&problem.subject, topology, config).into_iter();
    let effects = all.flat_map(|(on, tags)| tags.iter().map(move |tag| (on, tag))).filter_map(|(on, tag)| {
        let severity = match Tag::parse(tag)?.ok()? {
            Tag::NoPage(until) if now < until.end() => Severity::Warning,
            Tag::Mute(kind, until) if kind == problem.kind.name && now < until.end() => Severity::Info,
            _ => return None,
        };
        Some((severity, on, tag))
    });
    let (severity, on, tag) = effects.min_by_key(|(severity, ..)| *severity)?;
    Some((severity, Mute { tag: tag.clone(), on: on.to_owned() }))
}

fn tags_over<'a>(subject: &Subject, topology: &'a Topology, config: &'a Config) -> [(&'static str, &'a [String]); 4] {
    let of_instance = |name: &str| match topology.local_instance(name) {
        Some(instance) => Some(&instance.tags[..]),
        None => config.instance_named(name).map(|(_, instance)| &instance.tags.ours[..]),
    };
    let node = match subject {
        Subject::Peer(name) => config.node_named(name).map(|(_, node)| node),
        _ => topology.node(),
    };
    let group = match subject {
        Subject::Group(name) => config.nodegroups.iter().map(|(_, group)| group).find(|group| group.name == *name),
        _ => node.and_then(|node| config.group_of(node)),
    };
    let listed = |tags: Option<&'a Section<Tags>>| tags.and_then(Section::get).map_or(&[][..], |tags| &tags.0);
    [
        ("instance", subject.instance().and_then(of_instance).unwrap_or_default()),
        ("node", listed(node.map(|node| &node.tags))),
        ("group", listed(group.map(|group| &group.tags))),
        ("cluster", listed(Some(&config.cluster.tags))),
    ]
}
