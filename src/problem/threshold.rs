//! The threshold of a kind. Each is evaluated and configured in one place: on the node or in the rules.

#[derive(Clone, Copy)]
pub struct Threshold {
    pub default: u32,
    /// The text that is printed after the number.
    pub unit: &'static str,
    pub max: u32,
    pub judged_by: JudgedBy,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum JudgedBy {
    Node,
    Rules,
}

impl Threshold {
    pub const fn of_node(default: u32, unit: &'static str, max: u32) -> Self {
        Self { default, unit, max, judged_by: JudgedBy::Node }
    }

    pub const fn of_rules(default: u32, unit: &'static str, max: u32) -> Self {
        Self { default, unit, max, judged_by: JudgedBy::Rules }
    }

    /// How it is set, in words.
    pub fn flag(&self, kind: &str) -> String {
        let program = if self.judged_by == JudgedBy::Node { "the daemon" } else { "ganeti-exporter rules" };
        format!("--threshold {kind}=NUMBER of {program}")
    }
}
