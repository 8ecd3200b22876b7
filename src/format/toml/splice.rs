//! Turns "this table held that, and must hold this" into the fewest changes to the text.
//!
//! It works on the spans of toml_edit's tree and not on a `DocumentMut`, which regroups dotted keys when it prints.

use std::ops::Range;

use toml_edit::{Item, Table};

use super::{inline, render, span};
use crate::model::{Map, Value};

/// Of two insertions at one place, statements go first: after a header they would belong to its table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Statements,
    Section,
    Replacement,
}

/// Changes to a text that ends with a newline.
pub struct Splices<'a> {
    pub text: &'a str,
    changes: Vec<(Range<usize>, Kind, String)>,
}

impl<'a> Splices<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, changes: Vec::new() }
    }

    pub fn replace(&mut self, range: Range<usize>, with: String) {
        self.changes.push((range, Kind::Replacement, with));
    }

    pub fn insert_section(&mut self, at: usize, section: String) {
        self.changes.push((at..at, Kind::Section, section));
    }

    pub fn apply(mut self) -> String {
        self.changes.sort_by_key(|(range, kind, _)| (range.start, *kind));
        let mut out = String::with_capacity(self.text.len());
        let mut copied = 0;
        for (range, kind, with) in &self.changes {
            // A change within text that is removed goes with it.
            if *kind == Kind::Replacement && range.start < copied {
                copied = copied.max(range.end);
                continue;
            }
            out.push_str(self.text.get(copied..range.start).unwrap_or_default());
            out.push_str(with);
            copied = copied.max(range.end);
        }
        out + &self.text[copied..]
    }

    /// Removes every line that writes `item`. A comment above a header goes with its table; others stay.
    pub fn remove(&mut self, item: &Item) {
        let mut ranges: Vec<_> =
            span::sections(self.text, item).iter().map(|section| section.gap..section.end).collect();
        span::statements(self.text, item, &mut ranges);
        ranges.into_iter().for_each(|range| self.replace(range, String::new()));
    }

    /// Makes `item`, found at `keys`, hold `new`. The first `header` keys are those of the section that it is in.
    /// Returns false when it had to be removed instead, and so must be written anew.
    pub fn update(&mut self, item: &Item, keys: &[&str], header: usize, old: Option<&Value>, new: &Value) -> bool {
        match (item, old, new) {
            _ if old == Some(new) => {}
            (Item::Value(node), ..) => {
                self.replace(node.span().unwrap_or_default(), inline::rewrite(self.text, node, old, new))
            }
            (Item::Table(table), Some(Value::Object(old)), Value::Object(new))
                if !new.is_empty() || span::has_header(table) =>
            {
                self.update_table(table, keys, header, old, new);
            }
            (Item::Table(table), None, Value::Object(new)) if span::has_header(table) => {
                self.update_table(table, keys, header, &Map::new(), new);
            }
            (Item::ArrayOfTables(tables), Some(Value::Array(old)), Value::Array(new))
                if old.len() == new.len() && old.iter().chain(new).all(Value::is_object) =>
            {
                let maps = old.iter().zip(new).filter_map(|(old, new)| old.as_object().zip(new.as_object()));
                tables
                    .iter()
                    .zip(maps)
                    .for_each(|(table, (old, new))| self.update_table(table, keys, header, old, new));
            }
            _ => {
                self.remove(item);
                return false;
            }
        }
        true
    }

    /// Members that neither map has are left alone. A new one goes after the one that `new` has before it.
    pub fn update_table(&mut self, table: &Table, keys: &[&str], header: usize, old: &Map, new: &Map) {
        let header = if table.is_dotted() { header } else { keys.len() };
        let gone = old.keys().filter(|key| !new.contains_key(*key));
        gone.filter_map(|key| table.get(key)).for_each(|item| self.remove(item));

        let mut after =
            if table.is_dotted() { span::last_statement(self.text, table.iter().map(|(_, item)| item)) } else { None };
        let mut homeless = Map::new();
        for (key, value) in new {
            let inner = [keys, &[key.as_str()]].concat();
            if let Some(item) = table.get(key) {
                after = span::last_statement(self.text, [item]).or(after);
                if self.update(item, &inner, header, old.get(key), value) {
                    continue;
                }
            }
            let line = after.clone().or_else(|| {
                let start = table.span().filter(|_| span::has_header(table))?.start;
                Some(start..span::line_end(self.text, start))
            });
            match line {
                Some(line) => {
                    let lines = render::statements(
                        &render::dotted(&inner[header..]),
                        value,
                        span::indentation(self.text, line.start),
                    );
                    self.changes.push((line.end..line.end, Kind::Statements, lines));
                }
                None => drop(homeless.insert(key.clone(), value.clone())),
            }
        }
        // A table that only its sub-tables imply gets a header of its own, above theirs.
        if !homeless.is_empty() {
            let first =
                table.iter().flat_map(|(_, item)| span::sections(self.text, item)).map(|section| section.gap).min();
            self.insert_section(first.unwrap_or(self.text.len()), format!("\n{}", render::section(keys, &homeless)));
        }
    }
}
