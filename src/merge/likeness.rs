//! How alike two keys of a chart are: in name, description, default and type.

use std::collections::BTreeSet;

use crate::model::{Facts, Type, Types, Value, value};

/// A key without its letter case and separators.
pub fn folded(key: &str) -> String {
    let folded: String = key.chars().filter(|c| !"-_".contains(*c)).flat_map(char::to_lowercase).collect();
    if folded.is_empty() { key.to_owned() } else { folded }
}

/// The words of a name or a sentence, in lower case and without a plural's `s`.
pub fn words(text: &str) -> BTreeSet<String> {
    let mut spaced = String::new();
    for token in text.split([' ', '(']).filter(|token| !token.contains("://")) {
        let chars: Vec<_> = token.chars().collect();
        for (at, c) in chars.iter().enumerate() {
            if c.is_uppercase() && at > 0 && chars[at - 1].is_lowercase() {
                spaced.push(' ');
            }
            spaced.extend(if c.is_alphanumeric() { c.to_lowercase() } else { ' '.to_lowercase() });
        }
        spaced.push(' ');
    }
    let singular =
        |word: &str| word.strip_suffix('s').filter(|stem| stem.len() > 2 && *stem != "http").unwrap_or(word).to_owned();
    let filler = |word: &&str| matches!(*word, "a" | "an" | "the" | "to" | "of" | "for" | "be" | "is" | "in");
    spaced.split_whitespace().filter(|word| !filler(word)).map(singular).collect()
}

/// Whether two names have most of their words in common, or one has all of the other's. A word may start the other's.
pub fn akin(a: &BTreeSet<String>, b: &BTreeSet<String>) -> bool {
    let starts = |long: &str, short: &str| long == short || (short.len() >= 4 && long.starts_with(short));
    let shared = a.iter().filter(|a| b.iter().any(|b| starts(a, b) || starts(b, a))).count();
    shared > 0
        && (shared * 3 >= a.len().max(b.len()) * 2
            || (shared >= a.len().min(b.len()) && a.len().abs_diff(b.len()) <= 2))
}

/// Whether two names are usual ones for the same thing.
pub fn synonyms(a: &str, b: &str) -> bool {
    const NAMES: &[&[&str]] = &[
        &["master", "primary", "leader"],
        &["slave", "secondary", "replica", "follower"],
        &["pdb", "poddisruptionbudget"],
        &["hpa", "horizontalpodautoscaler", "autoscaling"],
        &["psp", "podsecuritypolicy"],
    ];
    NAMES.iter().any(|names| [a, b].iter().all(|name| names.contains(&folded(name).as_str())))
}

/// Whether the words that only one of two names has could turn the meaning or the unit of its value.
pub fn meaning_differs(a: &BTreeSet<String>, b: &BTreeSet<String>) -> bool {
    const TURNING: &[&str] = &[
        "extra",
        "additional",
        "existing",
        "file",
        "path",
        "ref",
        "secret",
        "from",
        "disable",
        "disabled",
        "no",
        "not",
        "skip",
        "min",
        "max",
        "include",
        "exclude",
        "allow",
        "deny",
        "ms",
        "second",
        "minute",
        "hour",
        "day",
        "http",
        "https",
    ];
    a.symmetric_difference(b).any(|word| TURNING.contains(&word.as_str()))
}

/// What two defaults say about whether their keys are one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Defaults {
    /// The same, and not a value that many keys have.
    Telling,
    Agree,
    /// One has none.
    Silent,
    Differ,
}

pub fn defaults(old: &Facts, new: &Facts) -> Defaults {
    match (&old.default, &new.default) {
        (Some(old), Some(new)) if value::is_blank(old) && value::is_blank(new) => Defaults::Agree,
        (Some(old), Some(new)) if old == new || value::to_text(old) == value::to_text(new) => {
            if old.is_boolean() || matches!(old.as_i64(), Some(0 | 1)) { Defaults::Agree } else { Defaults::Telling }
        }
        (Some(old), Some(new)) if ![old, new].into_iter().any(value::is_blank) => Defaults::Differ,
        _ => Defaults::Silent,
    }
}

/// The share of their words that two descriptions have in common, if there are two.
pub fn shared_words(a: &BTreeSet<String>, b: &BTreeSet<String>) -> Option<f32> {
    (!a.is_empty() && !b.is_empty()).then(|| 2.0 * a.intersection(b).count() as f32 / (a.len() + b.len()) as f32)
}

/// Whether a value could be of both types.
pub fn overlap(old: &Types, new: &Types) -> bool {
    old.is_any()
        || new.is_any()
        || old
            .iter()
            .any(|kind| kind != Type::Null && (new.allows(kind) || (kind == Type::Number && new.allows(Type::Integer))))
}

/// Whether values of the old key could be converted for the new one. A list does not become a switch.
pub fn convertible(old: &Facts, new: &Facts) -> bool {
    let holds_many = |types: &Types| types.allows(Type::Array) || types.allows(Type::Object);
    let (from, to) = (old.likely_types(), new.likely_types());
    let is_text = from.allows(Type::String)
        && new
            .default
            .as_ref()
            .is_none_or(|default| value::is_blank(default) || !matches!(default, Value::Object(_) | Value::Array(_)));
    overlap(&from, &to) || is_text || holds_many(&from) == holds_many(&to)
}
