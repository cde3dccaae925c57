//! The Ceph pool of the `rbd` template, from `ceph df` and `ceph health`.

use serde::Deserialize;

use super::{
    ceph_health,
    space::Space,
    store::{Location, Store, about},
};
use crate::{collectors::prelude::*, host::clean};

pub struct Rbd;

impl Collector for Rbd {
    type Sample = Store;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        (about("Space and state of the Ceph pool"), Spec::slow("rbd", 60).when(|node| node.has_template("rbd")))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Store> {
        let (topology, time) = (&cx.topology, cx.host.now());
        let params =
            topology.known_config().zip(topology.node()).map(|(config, node)| config.storage_params(node, "rbd"));
        let (pool, user) = params.map(|params| (params.pool, params.user)).unwrap_or_default();
        let (pool, user) = (pool.as_deref().unwrap_or("rbd"), user.as_deref());
        // Only `detail` shows quotas.
        let command = ceph_health::command::<Report>("ceph-df.json", &["df", "detail"], user);
        let output = command.check("ceph df", cx.host.run(&command)?)?;
        let mut location = parse(&output.stdout, pool, &cx.thresholds)?;
        if location.status.code() != Code::Failed {
            let problem = |kind, cause: &str| Problem::new(kind, Subject::Storage(pool.to_owned()), cause);
            location.status.extend(match ceph_health::blockage(cx, pool, user) {
                Ok(cause) => cause.map(|cause| problem(&kinds::STORAGE_UNAVAILABLE, cause)),
                Err(error) => Some(problem(&UNREADABLE, &error.message)),
            });
        }
        let own = topology.disks().filter(|(instance, disk)| instance.is_primary && disk.template == "rbd");
        own.for_each(|(instance, disk)| location.holds(&instance.subject_of(disk)));
        Ok(Store {
            template: "rbd",
            space: location.space,
            locations: vec![location],
            disks: None,
            findings: Findings::default(),
            time,
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Report {
    stats: Cluster,
    pools: Vec<Pool>,
}

/// KiB of raw space. Only Ceph before 0.87 has these keys, and it has no better ones.
#[derive(Serialize, Deserialize)]
struct Cluster {
    total_space: Option<u64>,
    total_used: Option<u64>,
    total_avail: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct Pool {
    name: String,
    stats: Usage,
}

/// Bytes. `stored` and `max_avail` count one copy; so did `bytes_used` before there was `stored`.
#[derive(Serialize, Deserialize)]
struct Usage {
    stored: Option<u64>,
    bytes_used: u64,
    max_avail: Option<u64>,
    objects: Option<u64>,
    /// In both quotas, 0 means no limit.
    quota_bytes: Option<u64>,
    quota_objects: Option<u64>,
}

fn parse(json: &[u8], name: &str, thresholds: &Thresholds) -> Result<Location> {
    let report: Report = clean::json(json).map_err(|e| Error::json("the output of ceph df", &e))?;
    let Some(Pool { stats, .. }) = report.pools.iter().find(|pool| pool.name == name) else {
        return Ok(Location::new(
            thresholds,
            name,
            None,
            Some((&kinds::STORAGE_POOL_MISSING, "Ceph has no such pool")),
        ));
    };
    let used = stats.stored.unwrap_or(stats.bytes_used);
    let Cluster { total_space, total_used, total_avail } = report.stats;
    let left = |quota: Option<u64>, used: u64| quota.filter(|&quota| quota > 0).map(|quota| quota.saturating_sub(used));
    let (bytes_left, objects_left) =
        (left(stats.quota_bytes, used), left(stats.quota_objects, stats.objects.unwrap_or(0)));
    let space = match stats.max_avail.map(|free| free.min(bytes_left.unwrap_or(free))) {
        Some(free) => Some(Space::from_bytes(free, used, free.saturating_add(used))),
        None => total_avail.zip(total_used).zip(total_space).map(|((free, used), total)| Space { free, used, total }),
    };
    let trouble = match space {
        _ if bytes_left == Some(0) || objects_left == Some(0) => {
            Some((&kinds::STORAGE_FULL, "the pool is at its quota"))
        }
        Some(Space { free: 0, .. }) => Some((&kinds::STORAGE_FULL, "the pool is full, or has no OSD to write to")),
        Some(_) => None,
        None => Some((&UNREADABLE, "ceph df does not say how much is free")),
    };
    Ok(Location::new(thresholds, name, space, trouble))
}
