//! Imports go one way.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use regex_lite::Regex;

use crate::support::*;

/// From docs/architecture.md. A module imports only those before it.
const ORDER: &str = "words report metrics problem host api cluster client filter ganeti sampling sources collectors triage rules views snapshot history http cli fuzz";

type Module = Vec<String>;

/// Each module's text, without comments and unit tests.
fn read(dir: &Path, module: &Module, into: &mut BTreeMap<Module, String>) {
    for entry in std::fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        let name = entry.file_stem().unwrap().to_str().unwrap().to_owned();
        let inner = [module.clone(), vec![name.clone()]].concat();
        if entry.is_dir() {
            read(&entry, &inner, into);
        } else if entry.extension().is_some_and(|end| end == "rs") && name != "tests" {
            let text = std::fs::read_to_string(&entry).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
            let code: Vec<&str> = code.filter(|line| !line.trim().starts_with("//")).collect();
            into.insert(if name == "mod" { module.clone() } else { inner }, code.join("\n"));
        }
    }
}

/// The paths that `a::{b, c::{d}}` stands for.
fn expand(text: &mut std::iter::Peekable<std::str::Chars<'_>>, mut path: Module, into: &mut Vec<Module>) {
    loop {
        while text.next_if(|c| c.is_whitespace()).is_some() {}
        if text.next_if_eq(&'{').is_some() {
            loop {
                expand(text, path.clone(), into);
                if text.find(|c| [',', '}'].contains(c)) != Some(',') {
                    return;
                }
            }
        }
        path.push(std::iter::from_fn(|| text.next_if(|c| c.is_alphanumeric() || *c == '_')).collect());
        if text.next_if_eq(&':').and(text.next_if_eq(&':')).is_none() {
            return into.push(path);
        }
    }
}

/// Pairs of modules that lie side by side, of which the first imports the second.
fn imports() -> BTreeSet<(Module, Module)> {
    let (mut modules, mut edges) = (BTreeMap::new(), BTreeSet::new());
    read(&project("src"), &Vec::new(), &mut modules);
    let start = Regex::new(r"(?:^|[^:\w])((?:crate|super)::)").unwrap();
    for (module, text) in &modules {
        let mut paths = Vec::new();
        for found in start.captures_iter(text) {
            expand(&mut text[found.get(1).unwrap().start()..].chars().peekable(), Vec::new(), &mut paths);
        }
        for path in paths {
            let ups = path.iter().take_while(|part| *part == "super").count();
            let target =
                if ups == 0 { path[1..].to_vec() } else { [&module[..module.len() - ups], &path[ups..]].concat() };
            let shared = module.iter().zip(&target).take_while(|(a, b)| a == b).count();
            if let Some((from, to)) =
                module.get(..=shared).zip(target.get(..=shared)).filter(|(_, to)| modules.contains_key(*to))
            {
                edges.insert((from.to_vec(), to.to_vec()));
            }
        }
    }
    edges
}

#[test]
fn no_module_imports_a_later_one_and_none_import_each_other() {
    let mut edges = imports();
    assert!(edges.contains(&(vec!["triage".to_owned()], vec!["sources".to_owned()])), "the imports were not read");
    let rank =
        |module: &Module| ORDER.split(' ').position(|name| name == module[0]).unwrap_or_else(|| panic!("{module:?}"));
    let upward: Vec<_> = edges.iter().filter(|(from, to)| from[0] != "lib" && rank(from) < rank(to)).collect();
    assert!(upward.is_empty(), "{upward:?}");
    // Whatever cannot be peeled off from below is in a circle, or leads to one.
    while let Some(leaf) = edges.iter().find(|(_, to)| edges.iter().all(|(from, _)| from != to)).cloned() {
        edges.remove(&leaf);
    }
    assert!(edges.is_empty(), "{edges:?}");
}
