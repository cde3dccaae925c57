//! Values that must be the same on several nodes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::problem::Kind;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Fact {
    /// Of the problem that a difference is.
    pub kind: String,
    pub subject: String,
    /// It is compared among the nodes that give the same.
    pub among: String,
    pub value: String,
    /// For what follows the configuration: its serial number when this was read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial_no: Option<u64>,
}

impl Fact {
    pub fn new(kind: &Kind, subject: &str, among: &str, value: &str) -> Self {
        Self {
            kind: kind.name.into(),
            subject: subject.into(),
            among: among.into(),
            value: value.into(),
            serial_no: None,
        }
    }
}
