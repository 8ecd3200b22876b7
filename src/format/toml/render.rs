//! New TOML 1.0 text, one fact a line.

use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use super::NULL_KEY;
use crate::model::{Map, Value};

/// The longest list that stays on one line.
pub const SHORT_LIST: usize = 60;

pub fn key(key: &str) -> String {
    TomlKeyBuilder::new(key).as_default().to_toml_key()
}

pub fn dotted<S: AsRef<str>>(keys: &[S]) -> String {
    keys.iter().map(|part| key(part.as_ref())).collect::<Vec<_>>().join(".")
}

/// The keys of a table header. A path is quoted even when it has no dot, so that all headers look alike.
pub fn header(keys: &[&str]) -> String {
    let [table @ ("config" | "key" | "suggested"), path, rest @ ..] = keys else { return dotted(keys) };
    let builder = TomlKeyBuilder::new(path);
    let path = builder.as_basic_pretty().or_else(|| builder.as_literal()).unwrap_or_else(|| builder.as_basic());
    let parts = [(*table).to_owned(), path.to_toml_key()].into_iter().chain(rest.iter().map(|part| key(part)));
    parts.collect::<Vec<_>>().join(".")
}

/// A `[header]` with its lines.
pub fn section(keys: &[&str], table: &Map) -> String {
    let lines: String = table.iter().map(|(name, member)| statements(&key(name), member, "")).collect();
    format!("[{}]\n{lines}", header(keys))
}

/// The `key = value` lines for a value: a map becomes a dotted line for each of its leaves.
pub fn statements(keys: &str, member: &Value, indent: &str) -> String {
    match member {
        Value::Object(map) if !map.is_empty() => {
            map.iter().map(|(name, inner)| statements(&format!("{keys}.{}", key(name)), inner, indent)).collect()
        }
        _ => format!("{indent}{keys} = {}\n", indented(member, indent)),
    }
}

/// A value on a line that starts with `indent`.
pub fn indented(value: &Value, indent: &str) -> String {
    match value {
        Value::Null => format!("{{ \"{NULL_KEY}\" = true }}"),
        Value::String(text) => TomlStringBuilder::new(text).as_default().to_toml_value(),
        Value::Number(number) if number.is_u64() && !number.is_i64() => format!("{number}.0"),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
        Value::Object(map) if map.is_empty() => "{}".to_owned(),
        Value::Object(map) => {
            let members: Vec<_> =
                map.iter().map(|(name, member)| format!("{} = {}", key(name), indented(member, indent))).collect();
            format!("{{ {} }}", members.join(", "))
        }
        Value::Array(items) => {
            let inner = format!("{indent}  ");
            let texts: Vec<_> = items.iter().map(|item| indented(item, &inner)).collect();
            let line = texts.join(", ");
            if line.len() <= SHORT_LIST && !line.contains('\n') && !items.iter().any(Value::is_object) {
                return format!("[{line}]");
            }
            format!("[\n{}{indent}]", texts.iter().map(|text| format!("{inner}{text},\n")).collect::<String>())
        }
    }
}

/// A string in single quotes, if it can be written so.
pub fn literal(text: &str) -> Option<String> {
    TomlStringBuilder::new(text).as_literal().map(|literal| literal.to_toml_value())
}
