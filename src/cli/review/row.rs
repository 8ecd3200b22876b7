//! One line of a review, in text that holds nothing that a terminal or a browser would obey or hide.

use crate::{
    cli::{print, table},
    diff::{Change, Field, Kind, PartChange, Setting},
    format::yaml,
    model::Value,
};

/// The most characters of a value in a row; a longer one is given in full below it.
const WIDEST: usize = 72;

pub struct Row {
    pub kind: Kind,
    pub label: String,
    pub old: Option<String>,
    pub new: Option<String>,
    /// Words of hvm's own about the change.
    pub note: Option<String>,
    /// What Helm uses on the side that has no value.
    pub chart_default: Option<String>,
    /// The layers that hold a value, or the deployments that have a setting.
    pub place: String,
    /// The lines of a unified diff, for what does not fit in the row.
    pub detail: Vec<String>,
}

/// On one line, with nothing that is invisible or turns the text round.
pub fn visible(text: &str) -> String {
    let is_unseen =
        |c: char| matches!(c, '\n' | '\u{a0}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let text = print::printable(text);
    if !text.contains(is_unseen) {
        return text.into_owned();
    }
    text.chars().map(|c| if is_unseen(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

fn in_full(sign: char, value: &Value) -> Vec<String> {
    let text = match value {
        Value::String(text) => text.clone(),
        _ => yaml::write(value),
    };
    text.split_terminator('\n').map(|line| format!("{sign}{}", visible(line))).collect()
}

impl Row {
    fn new(label: &str, place: &str) -> Self {
        let (label, place, detail) = (visible(label), place.to_owned(), Vec::new());
        Self { kind: Kind::Changed, label, old: None, new: None, note: None, chart_default: None, place, detail }
    }

    fn with_values(self, old: &Option<Value>, new: &Option<Value>) -> Self {
        let texts = [old, new].map(|value| value.as_ref().map(|value| visible(&value.to_string())));
        let mut detail = Vec::new();
        if texts.iter().flatten().any(|text| text.chars().count() > WIDEST) {
            detail.extend(old.iter().filter(|_| old != new).flat_map(|old| in_full('-', old)));
            detail.extend(new.iter().filter(|_| old != new).flat_map(|new| in_full('+', new)));
        }
        let kind = Kind::of(old, new);
        let [old, new] = texts.map(|text| text.map(|text| table::shortened(text, WIDEST)));
        Self { kind, old, new, detail, ..self }
    }

    fn noting(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }

    /// Whether the row has one value to show for both sides, as when only a secret behind it changed.
    pub fn looks_unchanged(&self) -> bool {
        self.old == self.new && self.detail.is_empty()
    }

    pub fn of_setting(setting: &Setting, deployments: String) -> Self {
        let label = match &setting.path {
            Some(path) => format!("{path}: {}", setting.field),
            None => setting.field.to_string(),
        };
        let place = if setting.field == Field::Deployment { "" } else { &deployments };
        let row = Self::new(&label, place).with_values(&setting.old, &setting.new);
        if setting.old == setting.new { row.noting("secret changed") } else { row }
    }

    /// A row for each part that differs, or one for the whole value.
    pub fn of_change(change: &Change, source: &str) -> Vec<Self> {
        let row = |at: &str| Self::new(&format!("{}{at}", change.path), source);
        let note = change.secret.map(|fate| format!("secret {fate}"));
        if change.parts.is_empty() {
            let default = change.chart_default.as_ref().map(|it| table::shortened(visible(&it.to_string()), WIDEST));
            return vec![Self { note, chart_default: default, ..row("").with_values(&change.old, &change.new) }];
        }
        let parts = change.parts.iter().map(|part| match &part.change {
            PartChange::Value { old, new } if old == new => {
                row(&part.at).with_values(old, new).noting("secret changed")
            }
            PartChange::Value { old, new } => row(&part.at).with_values(old, new),
            PartChange::Order => row(&part.at).noting("items reordered"),
            PartChange::Lines(lines) => {
                let count = |sign| lines.iter().filter(|line| line.starts_with(sign)).count();
                let detail = lines.iter().map(|line| visible(line)).collect();
                Self { detail, ..row(&part.at).noting(format!("lines: +{} −{}", count('+'), count('-'))) }
            }
        });
        parts.chain(note.map(|note| row("").noting(note))).collect()
    }
}
