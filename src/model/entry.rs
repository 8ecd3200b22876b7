//! One `[config."path"]` table: what the path means, its rules, and its values.

use indexmap::IndexMap;

use super::{Layer, Path, Scope, Types, Value, value};

/// Everything that a config says about one path.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Entry {
    pub description: Option<String>,
    pub types: Types,
    pub required: bool,
    pub sensitive: bool,
    /// The owner has removed the path; it stays because it still holds values.
    pub obsolete: bool,
    /// Bounds on a number, and on the length of a string or a list.
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The file's `enum`.
    pub allowed: Option<Vec<Value>>,
    pub pattern: Option<String>,
    pub default: Option<Value>,
    pub renamed_from: Vec<Path>,
    pub values: IndexMap<Scope, Value>,
}

impl Entry {
    /// The value written for exactly this layer.
    pub fn at(&self, layer: &Layer) -> Option<&Value> {
        match layer {
            Layer::Default => self.default.as_ref(),
            Layer::Values(scope) => self.values.get(scope),
        }
    }

    /// Every value that the entry holds with its scope, after the default, which has none.
    pub fn written(&self) -> impl Iterator<Item = (Option<&Scope>, &Value)> {
        let values = self.values.iter().map(|(scope, value)| (Some(scope), value));
        self.default.iter().map(|value| (None, value)).chain(values)
    }

    /// Takes what `layer` holds at `keys` below the entry out of it.
    pub fn take(&mut self, layer: &Layer, keys: &[String]) -> Option<Value> {
        let held = match layer {
            Layer::Default => self.default.as_mut(),
            Layer::Values(scope) => self.values.get_mut(scope),
        }?;
        let taken = if keys.is_empty() { held.take() } else { value::take(held, keys)? };
        if value::is_blank(held) {
            match layer {
                Layer::Default => self.default = None,
                Layer::Values(scope) => drop(self.values.shift_remove(scope)),
            }
        }
        Some(taken)
    }

    /// Every value that the entry holds, the default first.
    pub fn layers(&self) -> impl Iterator<Item = (Layer, &Value)> {
        self.written().map(|(scope, value)| (scope.into(), value))
    }
}
