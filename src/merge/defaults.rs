//! The chart's defaults that change under the deployments that do not override them.

use std::collections::HashSet;

use super::{report::DefaultChange, routes::Routes};
use crate::model::{ChartKey, Config, Effective, Node, OtherKeys, Path, Scope, Value, value};

pub fn changed(config: &Config, [old, new]: [&ChartKey; 2], routes: &Routes) -> Vec<DefaultChange> {
    let mut changes: Vec<(Path, Option<Value>, Option<Value>)> = Vec::new();
    let mut arrived = HashSet::new();
    old.each(&mut |path, key| {
        let Some(before) = &key.facts.default else { return };
        let nested = routes.nested(path);
        let path = routes.inferred(path).or(nested.as_ref().map(|(to, _)| to)).unwrap_or(path);
        arrived.insert(path.clone());
        let after = new.get(path.keys()).and_then(ChartKey::default_value);
        let is_unset = |default: Option<&Value>| default.is_none_or(value::is_blank);
        // A map that was empty and now has keys is told of key by key, below.
        let is_filled = before.is_object() && after.as_ref().is_some_and(Value::is_object);
        let differs = after.as_ref() != Some(before) && !(is_unset(Some(before)) && is_unset(after.as_ref()));
        let is_hidden = after.is_none() && is_out_of_sight(new, old, path);
        if differs && !is_filled && !is_hidden && new.standing(path.keys()).is_read() {
            changes.push((path.clone(), Some(before.clone()), after));
        }
    });
    new.each(&mut |path, key| {
        let Some(after) = key.facts.default.as_ref().filter(|default| !value::is_blank(default)) else { return };
        // A new option is not a change, but a new key in a map that is passed on whole reaches the release at once.
        let nearest = path.prefixes().rev().skip(1).find_map(|keys| Some((keys, old.get(keys)?)));
        let Some((home, parent)) = nearest.filter(|(_, map)| map.is_documented()) else { return };
        let had_none = old.get(path.keys()).is_none_or(|key| key.default_value().is_none());
        let was_open = |map: &ChartKey| {
            map.other_keys == OtherKeys::Used && !map.facts.default.as_ref().is_some_and(Value::is_null)
        };
        // `global` is open only because subcharts may read it.
        let is_option = home == ["global"] || old.other_keys == OtherKeys::Used && home.len() + 1 < path.keys().len();
        if had_none && !is_option && !arrived.contains(path) && was_open(parent) && !is_out_of_sight(old, new, path) {
            changes.push((path.clone(), None, Some(after.clone())));
        }
    });
    if changes.is_empty() {
        return Vec::new();
    }
    let scopes = config.scopes().filter(|scope| *scope != Scope::All || config.deployments.is_empty());
    let scopes: Vec<_> = scopes.map(|scope| (Effective::of(config, &scope), scope)).collect();
    let mut changes: Vec<_> = (changes.into_iter())
        .filter_map(|(path, old, after)| {
            let relying: Vec<_> = scopes.iter().filter(|(values, _)| !overrides(values, &path)).collect();
            let active = relying.iter().any(|(values, _)| !is_switched_off(values, new, &path));
            let deployments: Vec<_> = relying.iter().map(|(_, scope)| scope.to_string()).collect();
            (!deployments.is_empty()).then_some(DefaultChange { path, old, new: after, deployments, active })
        })
        .collect();
    changes.sort_by(|a, b| a.path.cmp(&b.path));
    changes
}

/// Whether `path` is in a top-level map whose keys only `seeing` knows, as when `blind` lacks a subchart.
fn is_out_of_sight(blind: &ChartKey, seeing: &ChartKey, path: &Path) -> bool {
    let [blind, seeing] = [blind, seeing].map(|chart| chart.get(&path.keys()[..1]));
    blind.zip(seeing).is_some_and(|(blind, seeing)| {
        blind.other_keys == OtherKeys::Used
            && seeing.other_keys != OtherKeys::Used
            && blind.children.len() * 2 < seeing.children.len()
    })
}

fn overrides(values: &Effective, path: &Path) -> bool {
    let is_leaf = |prefix: Path| matches!(values.get(&prefix), Some(Node::Leaf(..)));
    path.prefixes().filter_map(Path::from_keys).any(is_leaf)
}

fn is_switched_off(values: &Effective, chart: &ChartKey, path: &Path) -> bool {
    let switches = path.prefixes().filter_map(Path::from_keys).map(|map| map.child("enabled"));
    switches.filter(|switch| switch != path).any(|switch| {
        let set = values.get(&switch).map(Node::to_value);
        set.or_else(|| chart.get(switch.keys())?.facts.default.clone()) == Some(Value::Bool(false))
    })
}
