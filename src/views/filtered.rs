//! Reports with only the items that match a filter.

use std::collections::BTreeMap;

use serde_json::{Value as Json, value::RawValue};

use super::{
    entry::Entry,
    view::{Body, View},
};
use crate::{
    collectors::LISTS,
    filter::{Budget, Error, Fields, Filter},
    sampling::{List, Value},
};

pub(super) fn fields_of<'a>(lists: impl IntoIterator<Item = &'a List>) -> Fields {
    let mut fields = Fields::default();
    lists.into_iter().for_each(|list| fields.add_schema((list.schema)().as_value()));
    fields
}

impl View {
    /// Like [`View::body`], but filtered and not cached. Bodies other than reports are returned unfiltered.
    pub fn filtered(&self, body: Body, filter: &Filter) -> Result<Vec<u8>, Error> {
        let mut budget = Budget::default();
        let mut report = |entry: &Entry, verbose| {
            let report = entry.report(verbose);
            let data = serde_json::to_string(&report.data).unwrap_or_default();
            let kept = keep_items(entry, &data, filter, &mut budget)?;
            Ok(serde_json::to_string(&report.with(RawValue::from_string(kept).ok())).unwrap_or_default())
        };
        let text = match (body, self.entries.first()) {
            (Body::Report { verbose }, Some(entry)) => {
                LISTS.get(&entry.name).map_or(Ok(()), |lists| filter.check(&fields_of(*lists)))?;
                report(entry, verbose)?
            }
            (Body::Reports { verbose }, _) => {
                self.check_against_all(filter)?;
                let reports = self.entries.iter().map(|entry| report(entry, verbose));
                format!("[{}]", reports.collect::<Result<Vec<_>, Error>>()?.join(","))
            }
            _ => return Ok(self.body(body).into()),
        };
        Ok(text.into_bytes())
    }

    /// Checks the filter's fields against all collectors, even those that do not apply here, so that one filter is
    /// valid on every node.
    fn check_against_all(&self, filter: &Filter) -> Result<(), Error> {
        let mut fields = fields_of(LISTS.values().copied().flatten());
        filter.check(&fields).or_else(|_| {
            for entry in self.entries.iter().filter(|entry| !LISTS.contains_key(&entry.name)) {
                let Ok(Value::Sample(sample, _)) = &entry.result else { continue };
                let Ok(data) = sample.json(&entry.excuses, None) else { continue };
                let items = parts(data.get()).into_iter().flat_map(|(_, part)| elements(part).unwrap_or_default());
                items.for_each(|item| fields.add_example(&parsed(item)));
            }
            filter.check(&fields)
        })
    }
}

/// Removes items from the JSON text itself, so that the rest is byte for byte the same as without a filter.
fn keep_items(entry: &Entry, data: &str, filter: &Filter, budget: &mut Budget) -> Result<String, Error> {
    let (mut kept, mut copied) = (String::new(), 0);
    for (key, part) in parts(data) {
        let fields = match LISTS.get(&entry.name).map(|lists| lists.iter().find(|list| list.key == key.as_deref())) {
            Some(Some(list)) => fields_of([list]),
            Some(None) => continue,
            // A plugin declares nothing: its items are the objects in any of its arrays.
            None => Fields::default(),
        };
        let Some(elements) = elements(part) else { continue };
        let mut matching = Vec::new();
        for element in elements {
            let item = parsed(element);
            if !item.is_object() || filter.matches(&item, &fields, budget)? {
                matching.push(element.get());
            }
        }
        let start = part.as_ptr().addr() - data.as_ptr().addr();
        kept.extend([&data[copied..start], "[", &matching.join(","), "]"]);
        copied = start + part.len();
    }
    Ok(kept + &data[copied..])
}

/// The values of an object with their keys, as slices of `data` in its order. Anything else is one part.
fn parts(data: &str) -> Vec<(Option<String>, &str)> {
    let Ok(object) = serde_json::from_str::<BTreeMap<String, &RawValue>>(data) else { return vec![(None, data)] };
    let mut parts: Vec<_> = object.into_iter().map(|(key, value)| (Some(key), value.get())).collect();
    parts.sort_by_key(|(_, part)| part.as_ptr());
    parts
}

fn elements(array: &str) -> Option<Vec<&RawValue>> {
    serde_json::from_str(array).ok()
}

fn parsed(item: &RawValue) -> Json {
    serde_json::from_str(item.get()).unwrap_or_default()
}
