//! The maintenance tags that mute or downgrade problems.

use crate::{
    api::{Mute, inventory::MuteTag},
    ganeti::{
        Topology,
        config::{Config, Node, Section, Tags},
        tags::Tag,
    },
    problem::{Severity, Subject},
};

/// The highest severity that tags allow a problem, and the tag that says so.
pub fn quiet(kind: &str, subject: &Subject, topology: &Topology, now: f64) -> Option<(Severity, Mute)> {
    // Ignore the tags of a possibly stale configuration: they may have been removed, and an extra page is safer.
    let config = topology.known_config().filter(|_| topology.stale_reason.is_none())?;
    let all = tags_over(subject, topology, config).into_iter();
    let tags: Vec<MuteTag> = all.flat_map(|(on, tags)| mute_tags(on, tags, now)).collect();
    MuteTag::strongest(&tags, kind).map(|tag| (tag.severity, tag.mute.clone()))
}

pub fn ceiling(kind: &str, subject: &Subject, topology: &Topology, now: f64) -> Option<Severity> {
    quiet(kind, subject, topology, now).map(|(severity, _)| severity)
}

/// The tags in force over a node: its own, its group's and the cluster's.
pub fn node_tags<'a>(config: &'a Config, node: &'a Node, now: f64) -> impl Iterator<Item = MuteTag> + 'a {
    let group = config.group_of(node).map(|group| &group.tags);
    let all = [("node", Some(&node.tags)), ("group", group), ("cluster", Some(&config.cluster.tags))];
    all.into_iter().flat_map(move |(on, tags)| mute_tags(on, listed_tags(tags), now))
}

/// Those of an object's tags that lower a severity at `now`. `on` is the object's type.
pub fn mute_tags(on: &str, tags: &[String], now: f64) -> impl Iterator<Item = MuteTag> {
    tags.iter().filter_map(move |tag| {
        let (kind, severity) = match Tag::parse(tag)?.ok()? {
            Tag::NoPage(until) if now < until.end() => (None, Severity::Warning),
            Tag::Mute(kind, until) if now < until.end() => (Some(kind.to_owned()), Severity::Info),
            _ => return None,
        };
        Some(MuteTag { mute: Mute { tag: tag.clone(), on: on.to_owned() }, kind, severity })
    })
}

pub fn listed_tags(tags: Option<&Section<Tags>>) -> &[String] {
    tags.and_then(Section::get).map_or(&[], |tags| &tags.0)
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
        Subject::Instance(name)
            if topology.local_instance(name).is_none()
                && let Some((_, instance)) = config.instance_named(name) =>
        {
            config.nodes.get(&instance.primary_node).and_then(|node| config.group_of(node))
        }
        _ => node.and_then(|node| config.group_of(node)),
    };
    [
        ("instance", subject.instance().and_then(of_instance).unwrap_or_default()),
        ("node", listed_tags(node.map(|node| &node.tags))),
        ("group", listed_tags(group.map(|group| &group.tags))),
        ("cluster", listed_tags(Some(&config.cluster.tags))),
    ]
}
