//! The fields of `config.data` that need more than a derived `Deserialize`.

use std::{collections::BTreeMap, fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{DeserializeOwned, Error as _, IgnoredAny, MapAccess, SeqAccess, Visitor},
    ser::SerializeMap,
};
use serde_json::value::RawValue;
use std::sync::OnceLock;

use crate::host::{Error, excerpt};

/// Ganeti writes an absent value either way: left out, or `null`.
pub fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(deserializer: D) -> Result<T, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}

/// The cluster tag `htools:iextags:PREFIX` makes every instance tag that starts with `PREFIX` an exclusion tag.
pub const EXCLUSION: &str = "htools:iextags:";

/// An object's `monitoring` tags, even misspelt, and [`EXCLUSION`] tags. The rest may hold anything, and is dropped.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Tags(pub Box<[String]>);

/// `--tag-prefixes`. It is set once, before any configuration is read, since other tags are dropped while parsing.
pub static PUBLIC_PREFIXES: OnceLock<Vec<String>> = OnceLock::new();

pub fn public_prefixes() -> &'static [String] {
    PUBLIC_PREFIXES.get().map_or(&[], Vec::as_slice)
}

pub fn is_ours(tag: &str) -> bool {
    let start = tag.split(':').next().unwrap_or_default().to_ascii_lowercase();
    start.starts_with("monitor") || start.len() < 13 && strsim::damerau_levenshtein(&start, "monitoring") <= 2
}

impl<'de> Deserialize<'de> for Tags {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let all: Vec<String> = or_default(deserializer)?;
        Ok(Self(all.into_iter().filter(|tag| is_ours(tag) || tag.starts_with(EXCLUSION)).collect()))
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct InstanceTags {
    pub ours: Box<[String]>,
    /// Once the whole configuration is read, only the exclusion tags.
    pub others: Box<[String]>,
    /// Those with one of the [`PUBLIC_PREFIXES`], sorted.
    pub public: Box<[String]>,
}

impl<'de> Deserialize<'de> for InstanceTags {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let all: Vec<String> = or_default(deserializer)?;
        let (ours, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|tag| is_ours(tag));
        Ok(Self { ours: ours.into(), others: others.into(), public: Box::default() })
    }
}

impl Serialize for InstanceTags {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(
            self.ours.iter().chain(&self.others).chain(self.public.iter().filter(|tag| !self.others.contains(tag))),
        )
    }
}

/// A part of an object that few collectors need. If it cannot be parsed, the rest of the object is still read.
#[derive(Clone, Debug, PartialEq)]
pub struct Section<T>(Option<T>);

impl<T> Section<T> {
    /// `None` if it cannot be read. An absent one is empty.
    pub fn get(&self) -> Option<&T> {
        self.0.as_ref()
    }
}

impl<T: Default> Default for Section<T> {
    fn default() -> Self {
        Self(Some(T::default()))
    }
}

impl<'de, T: DeserializeOwned + Default> Deserialize<'de> for Section<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let json = Box::<RawValue>::deserialize(deserializer)?;
        Ok(Self(serde_json::from_str(json.get()).ok().map(Option::unwrap_or_default)))
    }
}

impl<T: Serialize> Serialize for Section<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Some(section) => section.serialize(serializer),
            None => serializer.serialize_str("unreadable"),
        }
    }
}

/// A UUID-keyed map in which an object that cannot be parsed does not affect the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Objects<T> {
    /// Boxed, since the nodes of a `BTreeMap` are often half empty.
    readable: BTreeMap<String, Box<T>>,
    unreadable: BTreeMap<String, Unreadable>,
    /// Ganeti's reservations, in which any key may be missing. Those that cannot be parsed are left out.
    forthcoming: BTreeMap<String, Box<T>>,
}

/// The fields that can still be read from an object that fails to parse.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Unreadable {
    pub name: Option<String>,
    pub primary_node: Option<String>,
    pub disks: Section<Vec<String>>,
    #[serde(skip_serializing)]
    forthcoming: Option<bool>,
    #[serde(skip)]
    pub cause: String,
}

impl<T> Default for Objects<T> {
    fn default() -> Self {
        Self { readable: BTreeMap::new(), unreadable: BTreeMap::new(), forthcoming: BTreeMap::new() }
    }
}

impl<T> Objects<T> {
    pub fn get(&self, uuid: &str) -> Option<&T> {
        self.readable.get(uuid).map(Box::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.readable.iter().map(|(uuid, object)| (uuid.as_str(), &**object))
    }

    pub fn forthcoming(&self) -> impl Iterator<Item = (&str, &T)> {
        self.forthcoming.iter().map(|(uuid, object)| (uuid.as_str(), &**object))
    }

    pub fn real_or_forthcoming(&self, uuid: &str) -> Option<&T> {
        self.get(uuid).or_else(|| self.forthcoming.get(uuid).map(Box::as_ref))
    }

    /// Whether the object exists: readable, forthcoming or unreadable.
    pub fn has(&self, uuid: &str) -> bool {
        self.real_or_forthcoming(uuid).is_some() || self.unreadable.contains_key(uuid)
    }

    pub(super) fn all_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.readable.values_mut().chain(self.forthcoming.values_mut()).map(Box::as_mut)
    }

    pub fn unreadable(&self) -> impl Iterator<Item = &Unreadable> {
        self.unreadable.values()
    }

    pub fn insert(&mut self, uuid: String, object: T) {
        self.readable.insert(uuid, Box::new(object));
    }
}

impl<T: DeserializeOwned> Objects<T> {
    pub fn insert_json(&mut self, uuid: String, json: &RawValue) {
        let legible = || serde_json::from_str::<Unreadable>(json.get()).unwrap_or_default();
        if json.get().contains("\"forthcoming\"") && legible().forthcoming == Some(true) {
            self.forthcoming.extend(serde_json::from_str(json.get()).ok().map(|object| (uuid, object)));
            return;
        }
        match serde_json::from_str(json.get()) {
            Ok(object) => self.insert(uuid, object),
            Err(error) => {
                let legible = legible();
                let what = format!("the configuration of {}", excerpt(legible.name.as_deref().unwrap_or(&uuid)));
                self.unreadable.insert(uuid, Unreadable { cause: Error::json(what, &error).message, ..legible });
            }
        }
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Objects<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Each<T>(PhantomData<T>);
        impl<'de, T: DeserializeOwned> Visitor<'de> for Each<T> {
            type Value = Objects<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a map of objects by UUID")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut objects = Objects::default();
                while let Some((uuid, json)) = map.next_entry::<String, Box<RawValue>>()? {
                    objects.insert_json(uuid, &json);
                }
                Ok(objects)
            }
        }
        deserializer.deserialize_map(Each(PhantomData))
    }
}

impl<T: Serialize> Serialize for Objects<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Marked<T> {
            forthcoming: bool,
            #[serde(flatten)]
            object: T,
        }
        let mut map = serializer.serialize_map(None)?;
        self.forthcoming()
            .try_for_each(|(uuid, object)| map.serialize_entry(uuid, &Marked { forthcoming: true, object }))?;
        self.readable.iter().try_for_each(|(uuid, object)| map.serialize_entry(uuid, object))?;
        self.unreadable.iter().try_for_each(|(uuid, object)| map.serialize_entry(uuid, object))?;
        map.end()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Scalar {
    Number(u64),
    Text(String),
}

/// A disk's address. Only its first five parts are read: DRBD's sixth is the shared secret.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct LogicalId(Box<[Option<Scalar>]>);

impl LogicalId {
    pub fn text(&self, index: usize) -> Option<&str> {
        match self.0.get(index)? {
            Some(Scalar::Text(text)) => Some(text),
            _ => None,
        }
    }

    pub fn number(&self, index: usize) -> Option<u64> {
        match self.0.get(index)? {
            Some(Scalar::Number(number)) => Some(*number),
            _ => None,
        }
    }
}

impl<'de> Deserialize<'de> for LogicalId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Parts;
        impl<'de> Visitor<'de> for Parts {
            type Value = LogicalId;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<LogicalId, A::Error> {
                let mut parts = Vec::new();
                while parts.len() < 5 {
                    let Some(part) = list.next_element()? else { return Ok(LogicalId(parts.into())) };
                    parts.push(part);
                }
                while list.next_element::<IgnoredAny>()?.is_some() {}
                Ok(LogicalId(parts.into()))
            }
        }
        deserializer.deserialize_seq(Parts)
    }
}

/// A size, which Ganeti may store as text with a unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Mebibytes(pub u64);

impl Mebibytes {
    /// As in Ganeti's `ParseUnit`, every suffix is binary and case does not matter.
    pub fn parse(text: &str) -> Option<Self> {
        let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let number: f64 = text[..text.len() - unit.len()].parse().ok()?;
        let factor = match unit.trim().to_ascii_lowercase().as_str() {
            "" | "m" | "mb" | "mib" => 1.0,
            "g" | "gb" | "gib" => 1024.0,
            "t" | "tb" | "tib" => 1024.0 * 1024.0,
            _ => return None,
        };
        Some(Self((number * factor).ceil() as u64))
    }
}

impl<'de> Deserialize<'de> for Mebibytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Scalar::deserialize(deserializer) {
            Ok(Scalar::Number(size)) => Some(Self(size)),
            Ok(Scalar::Text(text)) => Self::parse(&text),
            Err(_) => None,
        }
        .ok_or_else(|| D::Error::custom("expected a size"))
    }
}
