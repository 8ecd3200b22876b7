//! The chart's defaults that differ between two versions.

use std::collections::BTreeMap;

use super::{Change, Fate, Kind, Snapshot};
use crate::model::{Effective, Node, Path, SensitivePaths, Value, value};

/// Nothing unless both versions have a base: the first one recorded changes no release.
pub fn changed_defaults(old: &Snapshot, new: &Snapshot, sensitive: &SensitivePaths) -> Vec<Change> {
    let (Some(Value::Object(old)), Some(Value::Object(new))) = (&old.defaults, &new.defaults) else {
        return Vec::new();
    };
    let mut leaves: BTreeMap<Path, [Option<&Value>; 2]> = BTreeMap::new();
    for (side, defaults) in [old, new].into_iter().enumerate().filter(|_| old != new) {
        value::leaves(defaults).into_iter().for_each(|(path, it)| leaves.entry(path).or_default()[side] = Some(it));
    }
    // Charts write "not set" as null, "", [] or {}, or leave the key out.
    leaves.retain(|_, [old, new]| old != new && ![old, new].iter().all(|side| side.is_none_or(value::is_blank)));
    let change = |(path, defaults)| {
        let change = Change::new(path, defaults, sensitive);
        Change { secret: (change.old == change.new).then_some(Fate::Changed), ..change }
    };
    let mut changes: Vec<_> = leaves.into_iter().map(change).collect();
    // Keys that came or went are mostly new options and renames, and must not bury the others.
    changes.sort_by_key(|change| change.kind != Kind::Changed);
    changes
}

/// Whether Helm would drop a default at `path` in favour of these values.
pub fn is_overridden(values: &Effective, path: &Path) -> bool {
    let is_leaf = |above: Path| matches!(values.get(&above), Some(Node::Leaf(..)));
    values.get(path).is_some_and(|node| !matches!(node, Node::Map(children, _) if children.is_empty()))
        || path.prefixes().filter_map(Path::from_keys).any(is_leaf)
}
