//! One node's part of the configuration, put together from confd's answers.
//!
//! confd has no query for "all that concerns this node", cannot list keys, and drops an answer
//! that does not fit a datagram. Its traffic is not encrypted, so nothing is asked for that is not needed.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;

use super::{
    Backing, Ssconf,
    confd::{Client, Offer, Query},
    config::{self, Config},
    device_cache, kvm,
    reason::is_settling,
};
use crate::host::{Error, ErrorKind, Host, Result};

const CLUSTER_KEYS: [&str; 16] = [
    "volume_group_name",
    "enabled_disk_templates",
    "beparams",
    "ndparams",
    "diskparams",
    "data_collectors",
    "tags",
    "nicparams",
    "hvparams",
    "os_hvp",
    "reserved_lvs",
    "drbd_usermode_helper",
    "ssh_key_type",
    "use_external_mip_script",
    "modify_etc_hosts",
    "modify_ssh_setup",
];
/// After this long, nothing is reused from the previous result, and a list that was too large is tried again.
const CACHE_TTL: Duration = Duration::from_secs(600);
/// A placeholder for this node's UUID, if confd does not give it.
const OWN_UUID: &str = "this-node";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Remote {
    pub config: std::sync::Arc<Config>,
    /// The node's instances did not fit a datagram, so only those with run files or DRBD minors here are known.
    pub is_partial: bool,
    #[serde(skip)]
    cluster_serial: u64,
    #[serde(skip)]
    guests: Vec<String>,
    #[serde(skip)]
    minors: Vec<Minor>,
    #[serde(skip)]
    begun: Duration,
}

#[derive(Deserialize)]
struct Identified {
    uuid: String,
}

type Raw = Box<RawValue>;
/// The node, the minor, the instance, the disk, the node's role and the peer.
type Minor = (String, u32, String, String, String, String);
/// An instance whose secondary this node is: its name, and the UUIDs of its disks.
type Mirrored<'a> = (&'a str, Box<[String]>);

pub struct Fetch<'a> {
    pub host: &'a Host,
    pub client: &'a Client<'a>,
    pub offer: Offer,
    pub ssconf: &'a Ssconf,
    pub node_name: &'a str,
}

impl Fetch<'_> {
    pub fn run(&self, previous: Option<&Remote>) -> Result<Remote> {
        let recent = previous.filter(|previous| self.host.elapsed().saturating_sub(previous.begun) < CACHE_TTL);
        // The instance collector reads these files too, and reports any error.
        let guests = kvm::guest_names(self.host).unwrap_or_default();
        if let Some(same) = recent.filter(|old| old.config.serial_no == self.offer.serial_no && old.guests == guests) {
            return Ok(same.clone());
        }
        let mut config = Config { serial_no: self.offer.serial_no, ..Config::default() };
        (config.version, config.cluster) = match recent.filter(|old| old.cluster_serial == self.offer.cluster_serial) {
            Some(old) => (old.config.version, old.config.cluster.clone()),
            None => (self.part("/version")?.unwrap_or_default(), self.cluster()?),
        };
        config.check_version("confd's configuration")?;

        let listed = match recent {
            Some(Remote { is_partial: true, .. }) => None,
            _ => match self.client.ask::<[Vec<Raw>; 2]>(self.offer.candidate, Query::NodeInstances, self.node_name) {
                Err(error) if error.kind == ErrorKind::TimedOut => None,
                answer => Some(answer?.ok_or_else(|| self.unknown_node())?),
            },
        };
        let is_partial = listed.is_none();
        let [primaries, secondaries] = listed.unwrap_or_default().map(|list| add_all(&mut config.instances, &list));
        self.add_guests(&mut config, &guests, previous.filter(|_| is_partial))?;
        config.drop_foreign_tags();
        self.add_disks(&mut config, recent)?;
        let minors = if is_partial { self.minors()? } else { Vec::new() };
        let is_other = |minor: &&Minor| minor.4 == "primary" && config.instance_named(&minor.2).is_none();
        config.only_named =
            Vec::from_iter(minors.iter().filter(is_other).map(|minor| minor.2.clone()).collect::<BTreeSet<_>>());
        let own_uuid = match own_uuid(&config, &primaries, &secondaries) {
            None => self.find_empty_node(recent)?,
            known => known,
        };
        let mirrored = self.add_mirrored_disks(&mut config, &minors, recent.filter(|old| old.minors == minors))?;
        self.add_nodes(&mut config, own_uuid)?;
        self.add_mirrored(&mut config, mirrored)?;
        let begun = recent.map_or_else(|| self.host.elapsed(), |recent| recent.begun);
        Ok(Remote {
            config: config.into(),
            is_partial,
            cluster_serial: self.offer.cluster_serial,
            guests,
            minors,
            begun,
        })
    }

    fn part<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>> {
        self.client.ask(self.offer.candidate, Query::Config, path)
    }

    fn unknown_node(&self) -> Error {
        Error::new(format!("confd knows no node {}", self.node_name))
    }

    fn cluster(&self) -> Result<config::Cluster> {
        let mut parts: BTreeMap<&str, Raw> = BTreeMap::new();
        for key in CLUSTER_KEYS {
            parts.extend(self.part(&format!("/cluster/{key}"))?.map(|value| (key, value)));
        }
        serde_json::to_vec(&parts)
            .and_then(|json| serde_json::from_slice(&json))
            .map_err(|e| Error::json("confd's cluster settings", &e))
    }

    /// Adds the running guests that confd's list lacks: incoming or misplaced ones, or all if there was no list.
    fn add_guests(&self, config: &mut Config, guests: &[String], previous: Option<&Remote>) -> Result<()> {
        let mut wanted: BTreeMap<&str, String> = BTreeMap::new();
        let before = previous.iter().flat_map(|previous| previous.config.instances.iter());
        wanted.extend(
            before
                .filter(|(uuid, instance)| *uuid != instance.name)
                .map(|(uuid, instance)| (&*instance.name, uuid.to_owned())),
        );
        for name in guests {
            if !wanted.contains_key(&**name) && config.instance_named(name).is_none() {
                wanted.extend(kvm::uuid_of(self.host, name).ok().flatten().map(|uuid| (&**name, uuid)));
            }
        }
        for uuid in wanted.into_values() {
            if let Some(json) = unless_too_large(self.part::<Raw>(&format!("/instances/{uuid}")))? {
                config.instances.insert_json(uuid, &json);
            }
        }
        Ok(())
    }

    /// This node's DRBD minors. That list is far shorter than the list of instances, but has only their names.
    fn minors(&self) -> Result<Vec<Minor>> {
        Ok(unless_too_large(self.client.ask(self.offer.candidate, Query::NodeDrbd, self.node_name))?
            .unwrap_or_default())
    }

    /// confd gives an instance only for its UUID, which its secondary has nowhere, but gives its disks for its name.
    fn add_mirrored_disks<'m>(
        &self,
        config: &mut Config,
        minors: &'m [Minor],
        same: Option<&Remote>,
    ) -> Result<Vec<Mirrored<'m>>> {
        let is_wanted = |minor: &&Minor| minor.4 == "secondary" && config.instance_named(&minor.2).is_none();
        let names: BTreeSet<&str> = minors.iter().filter(is_wanted).map(|minor| &*minor.2).collect();
        let mut all = Vec::new();
        for name in names {
            let disks = match same.and_then(|old| disks_in(&old.config, old.config.instances.get(name)?)) {
                Some(kept) => {
                    kept.into_iter().map(|(id, disk)| (config.disks.insert(id.clone(), disk), id).1).collect()
                }
                None => {
                    let disks = self.client.ask::<Vec<Raw>>(self.offer.candidate, Query::InstanceDisks, name)?;
                    add_all(&mut config.disks, &disks.unwrap_or_default()).into()
                }
            };
            all.push((name, disks));
        }
        Ok(all)
    }

    /// Each gets its name in place of a UUID. Its disks count as active if Ganeti has assembled them on this node.
    fn add_mirrored(&self, config: &mut Config, mirrored: Vec<Mirrored<'_>>) -> Result<()> {
        let Some((this, _)) = config.node_named(self.node_name).filter(|_| !mirrored.is_empty()) else { return Ok(()) };
        let (this, assembled) = (this.to_owned(), device_cache::assembled_minors(self.host)?);
        let hypervisor = self.ssconf.value("hypervisor_list")?;
        for (name, disks) in mirrored {
            let mut sides = disks.iter().filter_map(|id| config.disks.get(id)).flat_map(config::Disk::drbd_nodes);
            let Some(primary) = sides.find(|side| *side != this) else { continue };
            let mut backings = disks.iter().filter_map(|id| config.disks.get(id)?.backing(&this));
            let is_active =
                backings.any(|it| matches!(it, Backing::Drbd { minor: Some(minor), .. } if assembled.contains(&minor)));
            let json = serde_json::json!({"name": name, "primary_node": primary, "hypervisor": hypervisor,
                "admin_state": "down", "disks_active": is_active, "disks": disks});
            config.instances.insert(name.to_owned(), serde_json::from_value(json).map_err(|e| Error::json(name, &e))?);
        }
        Ok(())
    }

    fn add_disks(&self, config: &mut Config, recent: Option<&Remote>) -> Result<()> {
        let all = config.instances.iter().chain(config.instances.forthcoming());
        for (uuid, instance) in all.filter(|(_, instance)| !instance.disks.is_empty()) {
            // An operation may write the instance first and its disks a moment later.
            let is_still = !is_settling(self.host.now(), [instance.mtime]);
            let old = recent.map(|old| &old.config).filter(|old| is_still && old.instances.get(uuid) == Some(instance));
            match old.and_then(|old| disks_in(old, instance)) {
                Some(disks) => disks.into_iter().for_each(|(id, disk)| config.disks.insert(id, disk)),
                None => {
                    let disks = self.client.ask::<Vec<Raw>>(self.offer.candidate, Query::InstanceDisks, uuid)?;
                    add_all(&mut config.disks, &disks.unwrap_or_default());
                }
            }
        }
        Ok(())
    }

    /// A node that was emptied for maintenance still needs its tags, and only the map of all nodes has its UUID.
    fn find_empty_node(&self, recent: Option<&Remote>) -> Result<Option<String>> {
        #[derive(Deserialize)]
        struct Named {
            name: String,
        }
        if let Some((uuid, _)) = recent.and_then(|old| old.config.node_named(self.node_name)) {
            return Ok((uuid != OWN_UUID).then(|| uuid.to_owned()));
        }
        let nodes = unless_too_large(self.part::<config::Objects<Named>>("/nodes"))?;
        let mut all = nodes.iter().flat_map(|nodes| nodes.iter());
        Ok(all.find(|(_, node)| node.name == self.node_name).map(|(uuid, _)| uuid.to_owned()))
    }

    /// This node, its group, the primaries of its instances, and its DRBD peers.
    fn add_nodes(&self, config: &mut Config, own_uuid: Option<String>) -> Result<()> {
        let primaries = config.instances.iter().map(|(_, instance)| instance.primary_node.clone());
        let peers = config.disks.iter().flat_map(|(_, disk)| disk.drbd_nodes()).map(str::to_owned);
        for uuid in primaries.chain(peers).chain(own_uuid).collect::<BTreeSet<_>>() {
            if let Some(json) = self.part::<Raw>(&format!("/nodes/{uuid}"))? {
                config.nodes.insert_json(uuid, &json);
            }
        }
        let role: u8 = self
            .client
            .ask(self.offer.candidate, Query::NodeRole, self.node_name)?
            .ok_or_else(|| self.unknown_node())?;
        let known = config.node_named(self.node_name).map(|(uuid, node)| (uuid.to_owned(), node.group.clone()));
        let (uuid, group) = known.unwrap_or_else(|| {
            let incapable = format!("{}=False", self.node_name);
            let node = config::Node {
                name: self.node_name.to_owned(),
                master_candidate: role <= 1,
                offline: role == 2,
                drained: role == 3,
                vm_capable: self.ssconf.lines("node_vm_capable").ok().map(|mut all| all.all(|line| line != incapable)),
                ..config::Node::default()
            };
            config.nodes.insert(OWN_UUID.to_owned(), node);
            (OWN_UUID.to_owned(), None)
        });
        config.cluster.master_node = (role == 0).then_some(uuid);
        if let Some(uuid) = group
            && let Some(json) = self.part::<Raw>(&format!("/nodegroups/{uuid}"))?
        {
            config.nodegroups.insert_json(uuid, &json);
        }
        Ok(())
    }
}

fn disks_in(config: &Config, instance: &config::Instance) -> Option<Vec<(String, config::Disk)>> {
    instance.disks.iter().map(|id| Some((id.clone(), config.disks.get(id)?.clone()))).collect()
}

/// Turns a timeout into `None`, since confd never sends an answer that does not fit a datagram.
fn unless_too_large<T>(answer: Result<Option<T>>) -> Result<Option<T>> {
    answer.or_else(|error| if error.kind == ErrorKind::TimedOut { Ok(None) } else { Err(error) })
}

/// Inserts the objects, and returns their UUIDs.
fn add_all<T: DeserializeOwned>(objects: &mut config::Objects<T>, list: &[Raw]) -> Vec<String> {
    let add = |(index, json): (usize, &Raw)| {
        let uuid = serde_json::from_str(json.get()).map_or_else(|_| index.to_string(), |Identified { uuid }| uuid);
        objects.insert_json(uuid.clone(), json);
        uuid
    };
    list.iter().enumerate().map(add).collect()
}

fn own_uuid(config: &Config, primaries: &[String], secondaries: &[String]) -> Option<String> {
    let as_primary = primaries.iter().find_map(|uuid| Some(&*config.instances.get(uuid)?.primary_node));
    let as_secondary = || {
        secondaries.iter().filter_map(|uuid| config.instances.get(uuid)).find_map(|instance| {
            let disks = instance.disks.iter().filter_map(|uuid| config.disks.get(uuid));
            disks.flat_map(config::Disk::drbd_nodes).find(|&node| node != instance.primary_node)
        })
    };
    as_primary.or_else(as_secondary).map(str::to_owned)
}
