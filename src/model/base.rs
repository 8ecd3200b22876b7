//! The owner's schema as of one version: the third side of an upgrade, and what `validate` knows of the chart.

use std::collections::BTreeMap;

use super::{ChartKey, Entry, Facts, Map, Path, Value};

/// The content of `helm-values.base.toml` and `helm-values.base.schema.json`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Base {
    pub name: Option<String>,
    pub version: Option<String>,
    /// The paths that the owner declares in hvm's format, without values. They are merged into the config.
    pub entries: BTreeMap<Path, Entry>,
    /// The root of the chart's values. Its defaults stay here: Helm applies them.
    pub keys: ChartKey,
    /// Moves of the user's values that were suggested and are not yet accepted, by their old path.
    pub suggested: BTreeMap<Path, Move>,
    /// The chart's JSON Schema.
    pub schema: Option<Value>,
}

/// Where a path went, and why hvm thinks so.
#[derive(Debug, Clone, PartialEq)]
pub struct Move {
    pub to: Path,
    pub evidence: String,
    /// What the owner said of the old path, so that its fields can be merged whenever the move is made.
    pub was: Facts,
}

impl Base {
    /// The chart's defaults as one tree, subcharts included: what Helm uses where a deployment sets nothing.
    pub fn defaults(&self) -> Value {
        self.keys.default_value().unwrap_or_else(|| Map::new().into())
    }

    /// Whether the owner declares `keys`, or a path above it, in hvm's format.
    pub fn declares(&self, keys: &[String]) -> bool {
        (1..=keys.len()).any(|length| self.entries.contains_key(&keys[..length]))
    }

    /// `shop 2.1.0`, or as much of it as is known.
    pub fn title(&self) -> String {
        let name = self.name.as_deref().unwrap_or("the chart");
        self.version.as_ref().map_or_else(|| name.to_owned(), |version| format!("{name} {version}"))
    }
}
