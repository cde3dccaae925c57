//! The replacements of names and tags, and finding them in text.
//!
//! A name is replaced label by label, so that a short name stays the start of its full name.

use std::collections::{BTreeMap, BTreeSet};

use super::addresses::Addresses;
use crate::{
    ganeti::{
        config::{EXCLUSION, is_ours},
        tags::Tag,
    },
    problem::kinds,
};

/// The words of the paths and the keywords that a replay depends on, such as `drbd` in `/proc/drbd`.
const COMMON: &str = include_str!("common.txt");
/// With a number after them, these are devices.
const DEVICES: [&str; 7] = ["disk", "drbd", "eth", "rbd", "tap", "vif", "qemu"];
const LONGEST_NAME: usize = 255;
/// In a message, each of these comes before a name that the recording may have nowhere else.
const CUES: [(&str, Role); 6] = [
    ("DnsName(\"", Role::Node),
    ("the name \"", Role::Node),
    ("answers as ", Role::Node),
    ("the configuration of ", Role::Instance),
    ("originstname+", Role::Instance),
    ("of group ", Role::Group),
];

/// A label that has several roles is named after the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Role {
    Node,
    Cluster,
    Instance,
    Group,
    Network,
    Domain,
    /// The last label of a domain.
    Example,
}

/// Where text stands. That decides whether a name that is also a common word is replaced in it.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Always.
    Name,
    /// If it is a whole name, and a word of its own.
    Message,
    /// Never: in a path or in a volume's name it must stay as the program expects it.
    Other,
}

/// Each method notes the names that it is given. Only after [`Self::assign`] is its result of use.
#[derive(Default)]
pub struct Names {
    pub addresses: Addresses,
    common: BTreeSet<&'static str>,
    /// In lower case, as are the keys of the next three.
    roles: BTreeMap<String, Role>,
    labels: BTreeMap<String, String>,
    /// The whole names, and their domains.
    whole: BTreeSet<String>,
    /// The ways in which each label is written with capitals.
    spellings: BTreeMap<String, Vec<String>>,
    tags: BTreeMap<String, String>,
    /// A number for each text that is left out.
    omitted: BTreeMap<String, usize>,
}

fn is_in_label(c: char) -> bool {
    c.is_alphanumeric() || "-_".contains(c)
}

fn is_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}

/// `text` with each run of characters that fit replaced.
fn replace_runs(text: &str, fits: impl Fn(char) -> bool, mut replace: impl FnMut(&str) -> String) -> String {
    let mut new = String::new();
    for piece in text.split_inclusive(|c| !fits(c)) {
        let run = piece.trim_end_matches(|c| !fits(c));
        new.extend((!run.is_empty()).then(|| replace(run)));
        new += &piece[run.len()..];
    }
    new
}

impl Names {
    pub fn new() -> Self {
        Self { common: COMMON.split_whitespace().collect(), ..Self::default() }
    }

    /// Chooses the replacements. Those of one role keep the order of the names, and none is a real name.
    pub fn assign(&mut self) {
        self.addresses.assign();
        let width = (self.roles.len() + self.tags.len()).to_string().len().max(3);
        let mut counts = BTreeMap::<&str, usize>::new();
        let mut next = |start: &'static str| loop {
            let count = counts.entry(start).or_default();
            *count += 1;
            let new = if (start, *count) == ("example", 1) { start.into() } else { format!("{start}-{count:0width$}") };
            let is_tag = [new.clone(), format!("monitoring:owner:{new}")].iter().any(|tag| self.tags.contains_key(tag));
            if new == "example" || !self.roles.contains_key(&new) && !is_tag {
                break new;
            }
        };
        let mut sorted: Vec<_> = self.roles.iter().collect();
        sorted.sort_by_cached_key(|(label, _)| format!("{label}."));
        self.labels = sorted.into_iter().map(|(label, role)| (label.clone(), next(role.into()))).collect();
        let mut tags = BTreeMap::new();
        for tag in self.tags.keys() {
            // Each new tag is valid, invalid or another tool's as the old one was.
            let new = match Tag::parse(tag) {
                _ if tag.starts_with(EXCLUSION) => format!("{EXCLUSION}tag"),
                _ if !is_ours(tag) => next("tag"),
                Some(Ok(Tag::Owner(owner))) => {
                    let new = next("owner");
                    self.labels.entry(owner.to_ascii_lowercase()).or_insert_with(|| new.clone());
                    format!("monitoring:owner:{new}")
                }
                Some(Ok(Tag::Mute(kind, _))) if kinds::named(kind).is_none() => {
                    format!("monitoring:mute:{}{}", next("tag"), &tag["monitoring:mute:".len() + kind.len()..])
                }
                Some(Ok(_)) => tag.clone(),
                Some(Err(_)) => format!("monitoring:nopage-{}", next("tag")),
                None => format!("monitoring:{}", next("tag")),
            };
            tags.insert(tag.clone(), new);
        }
        self.tags = tags;
    }

    /// For text that is a name and nothing else.
    pub fn name(&mut self, role: Role, text: &str) -> String {
        // Ganeti gives its first group this name.
        if text == "default" || is_uuid(text) {
            return text.to_owned();
        } else if let Some(address) = self.addresses.replace(text) {
            return address;
        }
        let name = text.trim_matches(|c| !is_in_label(c)).to_ascii_lowercase();
        let labels: Vec<&str> = name.split(|c| !is_in_label(c)).filter(|label| !label.is_empty()).collect();
        for (index, label) in labels.iter().enumerate() {
            let role = match index {
                _ if index == 0 || matches!(role, Role::Group | Role::Network) => role,
                _ if index + 1 == labels.len() => Role::Example,
                _ => Role::Domain,
            };
            self.roles.entry((*label).to_owned()).and_modify(|own| *own = role.min(*own)).or_insert(role);
        }
        let domains = name.match_indices('.').map(|(dot, _)| &name[dot + 1..]).filter(|domain| domain.contains('.'));
        self.whole.extend(domains.chain([&*name]).map(str::to_owned));
        self.known_name(text)
    }

    /// Like [`Self::name`], but it notes nothing.
    pub fn known_name(&mut self, text: &str) -> String {
        self.search(text, Place::Name)
    }

    pub fn tag(&mut self, tag: &str) -> String {
        if tag.is_empty() { String::new() } else { self.tags.entry(tag.to_owned()).or_default().clone() }
    }

    /// For a path, or another value that the site has chosen and that may contain a name.
    pub fn text(&mut self, text: &str) -> String {
        self.search(text, Place::Other)
    }

    /// For text that is written for people. Of a host name that is not known, the unknown labels are left out.
    pub fn message(&mut self, text: &str) -> String {
        let after = |cue: &'static str| {
            let word = |rest| str::split(rest, [' ', '"', ',']).next().unwrap_or_default().trim_end_matches(':');
            text.split(cue).skip(1).map(word)
        };
        for (cue, role) in CUES {
            after(cue).for_each(|name| drop(self.name(role, name)));
        }
        for tag in after(" tag ").filter(|tag| is_ours(tag)).chain(after("share the exclusion tag ")) {
            self.tag(tag);
        }
        let new = self.search(text, Place::Message);
        replace_runs(&new, |c| is_in_label(c) || c == '.', |word| self.without_unknown_host(word, text))
    }

    fn without_unknown_host(&self, word: &str, original: &str) -> String {
        let labels: Vec<&str> = word.trim_end_matches('.').split('.').collect();
        let is_host = match labels[..] {
            [first, ..] if !first.starts_with(char::is_alphanumeric) || is_uuid(first) => false,
            [_, last] => last.starts_with("example") || ["com", "net", "org"].contains(&last),
            [_, _, .., last] => last.starts_with("example") || last.chars().all(char::is_alphabetic),
            _ => false,
        };
        let is_unknown = |label: &str| is_host && original.contains(label) && !self.is_common(label);
        replace_runs(word, is_in_label, |label| if is_unknown(label) { "unknown" } else { label }.to_owned())
    }

    /// For free text, in which no search finds every name. Texts that differ still do.
    pub fn omit(&mut self, text: &str) -> String {
        let next = self.omitted.len() + 1;
        let number = *self.omitted.entry(text.to_owned()).or_insert(next);
        if text.trim().is_empty() { String::new() } else { format!("text {number} is left out") }
    }

    pub fn is_common(&self, word: &str) -> bool {
        let (word, is_digit) = (word.to_ascii_lowercase(), |c: char| c.is_ascii_digit());
        let stem = word.trim_end_matches(is_digit);
        word.len() <= 2 || stem.is_empty() || DEVICES.contains(&stem) || self.common.contains(&*word)
    }

    /// Replaces the longest known text at each place where a word starts. No match ends inside a word.
    fn search(&mut self, text: &str, place: Place) -> String {
        let is_end = |at: &usize| text.get(*at..).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric));
        let (mut new, mut start) = (String::with_capacity(text.len()), 0);
        while let Some(first) = text[start..].chars().next() {
            let (before, rest) = text.split_at(start);
            let may_start = !before.ends_with(char::is_alphanumeric) && !first.is_whitespace();
            let longest = if may_start { rest.find(char::is_whitespace).unwrap_or(rest.len()) } else { 0 };
            let found = (start + 1..=start + longest.min(LONGEST_NAME)).rev().filter(is_end).find_map(|end| {
                let is_joined = |c| is_in_label(c) || c == '/';
                let is_word = !before.ends_with(|c| is_joined(c) || c == '.') && !text[end..].starts_with(is_joined);
                let place = if place == Place::Message && !is_word { Place::Other } else { place };
                Some((end, self.look_up(&text[start..end], place)?))
            });
            let (end, replacement) = found.unwrap_or_else(|| (start + first.len_utf8(), first.into()));
            new += &replacement;
            start = end;
        }
        new
    }

    fn look_up(&mut self, text: &str, place: Place) -> Option<String> {
        if is_uuid(text) || place != Place::Name && kinds::named(text).is_some() {
            return Some(text.to_owned());
        } else if let Some(address) = self.addresses.replace(text) {
            return Some(address);
        }
        let lower = text.to_ascii_lowercase();
        let is_whole = self.whole.contains(&lower);
        if self.is_common(text) && (place == Place::Other || place == Place::Message && !is_whole) {
            None
        } else if self.labels.contains_key(&lower) {
            self.label(text)
        } else if is_whole {
            Some(replace_runs(text, is_in_label, |label| self.label(label).unwrap_or_default()))
        } else {
            // The device mapper doubles each hyphen of a volume group's name.
            let undoubled = || self.labels.get(&lower.replace("--", "-")).map(|new| new.replace('-', "--"));
            self.tags.get(text).cloned().or_else(undoubled)
        }
    }

    /// Some names are compared by case, so each spelling gets capitals of its own.
    fn label(&mut self, text: &str) -> Option<String> {
        let lower = text.to_ascii_lowercase();
        let new = self.labels.get(&lower)?;
        let spellings = self.spellings.entry(lower.clone()).or_insert_with(|| vec![lower]);
        let bits = spellings.iter().position(|known| known == text).unwrap_or_else(|| {
            spellings.push(text.to_owned());
            spellings.len() - 1
        });
        let letter = |(index, c): (usize, char)| if bits >> index & 1 == 1 { c.to_ascii_uppercase() } else { c };
        Some(new.chars().enumerate().map(letter).collect())
    }
}
