//! What the instances are configured with, added up by owner, OS, group or tag.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use crate::{
    api::inventory::{Instance, Inventory},
    words::nearest,
};

#[derive(Debug, Default, Serialize)]
pub struct Share<'a> {
    /// `None` for the instances without an owner, or without such a tag.
    pub name: Option<&'a str>,
    pub instances: u64,
    /// Those that are meant to run.
    pub up: u64,
    pub vcpus: u64,
    pub memory_mib: u64,
    pub disk_mib: u64,
    /// Instances whose figures cannot all be read, so that the sums are too low.
    pub unreadable: u64,
}

/// The largest in memory is first. The error names the nearest valid key.
pub fn usage<'a>(inventory: &'a Inventory, key: &str) -> Result<Vec<Share<'a>>, String> {
    let groups: HashMap<&str, &str> =
        inventory.nodes.iter().filter_map(|it| Some((&*it.name, it.group.as_deref()?))).collect();
    let is_it = |known: &&String| {
        key.strip_prefix("tag:").is_some_and(|given| given == *known || Some(given) == known.strip_suffix(':'))
    };
    let prefix = inventory.tag_prefixes.iter().find(is_it);
    let name_of: &dyn Fn(&'a Instance) -> Option<&'a str> = match (key, prefix) {
        ("owner", _) => &|it| it.owner.as_deref(),
        ("os", _) => &|it| it.os.as_deref(),
        ("group", _) => &|it| groups.get(&*it.primary).copied(),
        (_, Some(prefix)) => &move |it| it.tags.iter().find_map(|tag| tag.strip_prefix(prefix)),
        (_, None) => {
            let tags = Vec::from_iter(inventory.tag_prefixes.iter().map(|prefix| format!("tag:{prefix}")));
            let keys = Vec::from_iter(["owner", "os", "group"].into_iter().chain(tags.iter().map(String::as_str)));
            let hint = if key.starts_with("tag") {
                ". Tags count only if the daemons have their prefix in --tag-prefixes"
            } else {
                ""
            };
            return Err(format!("{key:.100} is no key; the nearest is {}{hint}", nearest(&keys, key, 1)));
        }
    };
    let mut all = BTreeMap::<_, Share<'a>>::new();
    for instance in &inventory.instances {
        let (name, placement) = (name_of(instance), instance.placement.as_ref());
        let share = all.entry(name).or_insert(Share { name, ..Share::default() });
        let vcpus = placement.and_then(|it| it.vcpus);
        share.instances += 1;
        share.up += u64::from(instance.should_run);
        share.vcpus += u64::from(vcpus.unwrap_or(0));
        share.memory_mib = share.memory_mib.saturating_add(placement.map_or(0, |it| it.memory_mib[1]));
        share.disk_mib = instance.disks.iter().fold(share.disk_mib, |sum, disk| sum.saturating_add(disk.size_mib));
        share.unreadable += u64::from(vcpus.is_none() || instance.disks.iter().any(|disk| disk.template == "unknown"));
    }
    let mut all = Vec::from_iter(all.into_values());
    all.sort_by_key(|share| std::cmp::Reverse(share.memory_mib));
    Ok(all)
}
