//! Regular expressions and globs. They are simulated as NFAs, so matching never backtracks.

use std::{cell::RefCell, error::Error};

use regex_automata::{
    nfa::thompson::{
        self, WhichCaptures,
        pikevm::{Cache, PikeVM},
    },
    util::syntax,
};

use crate::host::excerpt;

/// The compiled size of all patterns of a filter together.
const SIZE_LIMIT_KIB: usize = 256;
const NESTING_LIMIT: u32 = 32;

#[derive(Debug)]
pub struct Pattern {
    machine: PikeVM,
    cache: Box<RefCell<Cache>>,
}

impl Pattern {
    pub fn is_found_in(&self, text: &str) -> bool {
        self.machine.is_match(&mut self.cache.borrow_mut(), text)
    }

    /// The most steps that a search of `text` can take.
    pub fn cost(&self, text: &str) -> usize {
        self.machine.get_nfa().states().len().saturating_mul(text.len() + 1)
    }
}

/// Compiles the patterns of one filter.
pub struct Compiler {
    bytes_left: usize,
}

impl Compiler {
    pub fn new() -> Self {
        Self { bytes_left: SIZE_LIMIT_KIB << 10 }
    }

    /// Classes and case are ASCII's, which keeps Unicode's tables out of the daemon's memory.
    pub fn regex(&mut self, regex: &str, modifiers: &str) -> Result<Pattern, String> {
        let syntax = syntax::Config::new().unicode(false).utf8(false);
        let syntax = syntax.case_insensitive(modifiers.contains('i')).dot_matches_new_line(modifiers.contains('s'));
        self.compile(regex, syntax)
    }

    /// As Ganeti's `DnsNameGlobPattern`: a wildcard stops at a dot, and a name may have further parts.
    pub fn glob(&mut self, glob: &str) -> Result<Pattern, String> {
        let translate = |c| match c {
            '*' => "[^.]*".to_owned(),
            '?' => "[^.]".to_owned(),
            c => format!("\\x{{{:x}}}", u32::from(c)),
        };
        self.compile(&format!("^{}(\\.|$)", glob.chars().map(translate).collect::<String>()), syntax::Config::new())
    }

    fn compile(&mut self, regex: &str, syntax: syntax::Config) -> Result<Pattern, String> {
        let too_large = || format!("the patterns compile to more than the limit of {SIZE_LIMIT_KIB} KiB");
        let explain = |error: thompson::BuildError| match error.size_limit() {
            Some(_) => too_large(),
            None => {
                // The lines before the last repeat the pattern.
                let cause = error.source().unwrap_or(&error).to_string();
                let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
                format!("bad regular expression: {}", excerpt(cause))
            }
        };
        let config = thompson::Config::new().utf8(false).which_captures(WhichCaptures::None);
        let machine = PikeVM::builder()
            .syntax(syntax.nest_limit(NESTING_LIMIT))
            .thompson(config.nfa_size_limit(Some(self.bytes_left)))
            .build(regex)
            .map_err(explain)?;
        self.bytes_left = self.bytes_left.checked_sub(machine.get_nfa().memory_usage()).ok_or_else(too_large)?;
        Ok(Pattern { cache: Box::new(RefCell::new(machine.create_cache())), machine })
    }
}
