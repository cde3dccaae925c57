//! Tags that apply to this node or its instances, and are invalid or have expired.

use crate::{
    collectors::prelude::*,
    ganeti::{
        config::{Section, Tags},
        tags::{Tag, Until, ignored},
    },
};

pub fn check(topology: &Topology, now: f64) -> Vec<Problem> {
    let mut problems = Vec::new();
    for instance in topology.instances.iter().filter(|instance| instance.is_primary && !instance.tags.is_empty()) {
        let causes = instance
            .ownership()
            .ignored_tags
            .into_iter()
            .chain(instance.tags.iter().filter_map(|tag| unknown_kind(tag)));
        problems.extend(
            causes.map(|cause| Problem::new(&kinds::TAG_IGNORED, Subject::Instance(instance.name.clone()), cause)),
        );
        problems.extend(overdue(&instance.name, &instance.tags, now));
    }
    let Some((config, node)) = topology.known_config().zip(topology.node()) else { return problems };
    let mut check = |subject: Subject, whose: String, tags: &Section<Tags>| {
        problems.extend(overdue(&whose, tags.get().map_or(&[], |tags| &tags.0), now));
        let flaw = |tag: &String| match Tag::parse(tag)? {
            Ok(Tag::Owner(_)) => Some(ignored(tag, "only an instance has an owner")),
            Ok(Tag::Backup(_)) if matches!(subject, Subject::Node) => {
                Some(ignored(tag, "put it on an instance, a group or the cluster"))
            }
            Ok(_) => unknown_kind(tag),
            Err(reason) => Some(ignored(tag, reason)),
        };
        let causes = tags.get().map(|tags| tags.0.iter().filter_map(flaw).collect());
        let causes: Vec<String> = causes.unwrap_or_else(|| vec!["its tags cannot be read".to_owned()]);
        problems.extend(
            causes
                .iter()
                .map(|cause| Problem::new(&kinds::TAG_IGNORED, subject.clone(), format_args!("{whose}: {cause}"))),
        );
    };
    check(Subject::Node, node.name.clone(), &node.tags);
    if let Some(group) = config.group_of(node) {
        check(Subject::Group(group.name.clone()), format!("group {}", group.name), &group.tags);
    }
    check(Subject::Cluster, "the cluster".to_owned(), &config.cluster.tags);
    problems
}

/// Reports an expired tag. Only the latest end counts, since a later tag supersedes an expired one.
fn overdue(whose: &str, tags: &[String], now: f64) -> Option<Problem> {
    let ends = tags.iter().filter_map(|tag| match Tag::parse(tag)?.ok()? {
        Tag::NoPage(until @ Until::Until(_)) | Tag::Mute(_, until @ Until::Until(_)) => Some((until, tag)),
        _ => None,
    });
    let (_, tag) = ends.max().filter(|(until, _)| until.end() <= now)?;
    Some(Problem::new(
        &kinds::MAINTENANCE_OVERDUE,
        Subject::Part(whose.to_owned()),
        format_args!("{whose}: the tag {tag} has passed its end"),
    ))
}

fn unknown_kind(tag: &str) -> Option<String> {
    let Ok(Tag::Mute(name, _)) = Tag::parse(tag)? else { return None };
    kinds::named(name).is_none().then(|| {
        let nearest = kinds::nearest(name);
        ignored(tag, &format!("it names no kind; the nearest are {nearest}, and ganeti-exporter explain lists all"))
    })
}
