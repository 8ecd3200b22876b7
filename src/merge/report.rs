//! What an upgrade means for the user's values. Its JSON form is stable, and it holds no secret.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::model::{Path, Value};

#[derive(Debug, Default, Serialize)]
pub struct Report {
    pub actions: Vec<Action>,
    pub conflicts: Vec<FieldChange>,
    pub renamed: Vec<Renamed>,
    /// Keys that seem to have moved, and that the config does not set.
    pub renamed_unset: Vec<Renamed>,
    pub converted: Vec<Converted>,
    pub defaults_changed: Vec<DefaultChange>,
    pub modified: Vec<FieldChange>,
    pub removed: Vec<Removed>,
    pub added: Vec<Added>,
    /// For the path of an action, the whole map that left with it, so that a page can tell of the map once.
    #[serde(skip)]
    pub gone_with: BTreeMap<Path, GoneMap>,
}

#[derive(Debug)]
pub struct GoneMap {
    pub map: Path,
    /// New maps that have the key.
    pub successors: Vec<Path>,
}

/// Something that only the user can settle.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Action {
    pub path: Option<Path>,
    pub deployment: Option<String>,
    pub message: String,
    pub command: String,
}

/// One field of an entry, on the three sides. `kept` is `user` or `owner`.
#[derive(Debug, Serialize)]
pub struct FieldChange {
    pub path: Path,
    pub field: &'static str,
    pub base: Option<Value>,
    pub user: Option<Value>,
    pub owner: Option<Value>,
    pub kept: &'static str,
}

#[derive(Debug, Serialize)]
pub struct Renamed {
    pub from: Path,
    pub to: Path,
    pub applied: bool,
    pub evidence: String,
}

/// A value that was given another type.
#[derive(Debug, Serialize)]
pub struct Converted {
    pub path: Path,
    pub deployment: Option<String>,
    pub from: &'static str,
    pub to: &'static str,
}

/// A default that changed under the `deployments` that do not set the path. `None` is no default.
#[derive(Debug, Serialize)]
pub struct DefaultChange {
    pub path: Path,
    pub old: Option<Value>,
    pub new: Option<Value>,
    pub deployments: Vec<String>,
    /// False when each of them has `enabled: false` somewhere above the path.
    pub active: bool,
}

/// What became of the config's entry for a path that the owner removed.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    NotInConfig,
    Deleted,
    Obsolete,
    Kept,
}

#[derive(Debug, Serialize)]
pub struct Removed {
    pub path: Path,
    pub outcome: Fate,
    /// The values that were deleted with it, by layer.
    pub values: BTreeMap<String, Value>,
}

#[derive(Debug, Serialize)]
pub struct Added {
    pub path: Path,
    pub required: bool,
    pub description: Option<String>,
}

impl Report {
    /// Whether the user has something to do or to look at.
    pub fn has_findings(&self) -> bool {
        !self.actions.is_empty() || !self.conflicts.is_empty()
    }
}
