//! The items of a report: its instances, devices, volumes or nodes.

use schemars::{JsonSchema, Schema, generate::SchemaSettings};
use serde::Serialize;
use serde_json::Value as Json;

use crate::{problem::Subject, report::Code};

/// An array of items in a report's `data`.
#[derive(Clone, Copy)]
pub struct List {
    /// `None` if `data` is itself the array.
    pub key: Option<&'static str>,
    /// Derived from the items' type, so it knows every field whether or not an item has it now.
    pub schema: fn() -> Schema,
}

impl List {
    pub const fn of<T: JsonSchema>(key: &'static str) -> Self {
        Self { key: Some(key), schema: schema::<T> }
    }

    pub const fn whole<T: JsonSchema>() -> Self {
        Self { key: None, schema: schema::<T> }
    }
}

fn schema<T: JsonSchema>() -> Schema {
    let settings = SchemaSettings::default().for_serialize().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>()
}

/// An item that has a status of its own.
pub struct ItemStatus<'a> {
    /// The title of the item's `Subject`, which matches the item to its problems.
    pub title: String,
    pub code: Code,
    pub json: Box<dyn Fn() -> Json + 'a>,
}

impl<'a> ItemStatus<'a> {
    pub fn new(subject: &Subject, code: Code, item: impl Serialize + 'a) -> Self {
        let title = subject.title().unwrap_or_default();
        Self { title, code, json: Box::new(move || serde_json::to_value(&item).unwrap_or_default()) }
    }
}
