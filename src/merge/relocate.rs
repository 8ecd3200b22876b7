//! Moves the user's values to their new paths, cutting up a map where its keys part ways.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use indexmap::IndexMap;

use super::{
    report::Renamed,
    routes::{Authority, Routes},
};
use crate::model::{Config, Entry, Layer, Map, Move, Path, SensitivePaths, Value, limits, value};

/// Lays `part` into what the entry holds in `layer`, at `keys` below it.
fn put(entry: &mut Entry, layer: &Layer, keys: &[String], part: Value) {
    let nested = keys.iter().rev().fold(part, |inner, key| Map::from_iter([(key.clone(), inner)]).into());
    match layer {
        Layer::Default => value::merge(entry.default.get_or_insert_default(), nested),
        Layer::Values(scope) => value::merge(entry.values.entry(scope.clone()).or_default(), nested),
    }
}

fn without_values(entry: &Entry) -> Entry {
    Entry { default: None, values: IndexMap::new(), ..entry.clone() }
}

/// What became of the paths that have a route.
#[derive(Default)]
pub struct Relocation {
    /// Each entry that went to another path, by its new one, with its old one.
    pub entries: IndexMap<Path, Path>,
    /// The entries and the keys inside values that moved, by their new path.
    pub made: HashMap<Path, (Path, Move)>,
    /// Those that were not moved, by their old path.
    pub waiting: BTreeMap<Path, Move>,
    /// Old paths that could not move, with the layer in which the new path has another value.
    pub blocked: Vec<(Path, Path, Layer)>,
    pub renamed: Vec<Renamed>,
}

type Held<'a> = BTreeMap<(Layer, Path), &'a Value>;

/// Whether putting `part` at `to` would overwrite, or be overwritten by, another value of the same layer.
fn collides(held: &Held, layer: &Layer, from: &Path, to: &Path, part: &Value) -> bool {
    let is_solid = |value: &Value| value.as_object().is_none();
    let above = to.prefixes().filter_map(Path::from_keys).filter_map(|path| held.get_key_value(&(layer.clone(), path)));
    let below = held
        .range((layer.clone(), to.clone())..)
        .take_while(|((other, path), _)| other == layer && path.starts_with(to));
    let mut others = above.chain(below.take(3).filter(|_| is_solid(part))).filter(|((_, path), _)| path != from);
    let too_deep = to.keys().len() + value::depth(part) > limits::DEPTH;
    too_deep
        || others
            .any(|((_, path), value)| if path == to { *value != part } else { is_solid(value) || path.starts_with(to) })
}

/// Carries out the moves whose authority is `accepted`, and notes the others.
pub fn relocate(config: &mut Config, routes: &Routes, accepted: impl Fn(Authority) -> bool) -> Relocation {
    let before = config.clone();
    let sensitive = SensitivePaths::of([&before]);
    let parts = |path, entry| -> Vec<(Layer, Path, &Value)> {
        let layers = Entry::layers(entry);
        layers
            .flat_map(|(layer, value)| {
                value::leaves_at(path, value).into_iter().map(move |(leaf, part)| (layer.clone(), leaf, part))
            })
            .collect()
    };
    let all = before.entries.iter().flat_map(|(path, entry)| parts(path, entry));
    let mut held: Held = all.map(|(layer, leaf, part)| ((layer, leaf), part)).collect();
    let mut done = Relocation::default();
    let (mut arrivals, mut departures, mut secrets) = (Vec::new(), BTreeSet::new(), Vec::new());
    for (path, entry) in &before.entries {
        let parts = parts(path, entry);
        let places: BTreeSet<_> = parts.iter().map(|(_, leaf, _)| leaf).chain([path]).collect();
        let mut found: BTreeMap<_, _> =
            places.into_iter().filter_map(|place| Some((place, routes.route(place)?))).collect();
        // A map follows its own route only if some of its keys do.
        let lands_in = |home: &Path| {
            parts.iter().any(|(_, leaf, _)| found.get(leaf).is_some_and(|(_, to)| to.to.starts_with(home)))
        };
        if !parts.is_empty() && found.get(path).is_some_and(|(_, home)| !lands_in(&home.to)) {
            found.remove(path);
        }
        let target =
            |place: &Path| found.get(place).filter(|(authority, _)| accepted(*authority)).map(|(_, to)| &to.to);
        let clash = parts.iter().find_map(|(layer, leaf, part)| {
            target(leaf)
                .filter(|to| collides(&held, layer, leaf, to, part))
                .map(|to| (leaf.clone(), to.clone(), layer.clone()))
        });
        for (place, (_, route)) in &found {
            let applied = clash.is_none() && target(place).is_some();
            let with_home = found.get(path).filter(|_| *place != path).is_some_and(|(_, home)| {
                route.to.starts_with(&home.to)
                    && route.to.keys()[home.to.keys().len()..] == place.keys()[path.keys().len()..]
            });
            if !with_home {
                let evidence = route.evidence.clone();
                done.renamed.push(Renamed { from: (*place).clone(), to: route.to.clone(), applied, evidence });
            }
            if applied {
                secrets.extend(sensitive.covers(place.keys()).then(|| route.to.clone()));
                done.made.insert(route.to.clone(), ((*place).clone(), route.clone()));
            } else {
                done.waiting.insert((*place).clone(), route.clone());
            }
        }
        if clash.is_some() || !found.keys().any(|place| target(place).is_some()) {
            done.blocked.extend(clash);
            continue;
        }
        let home = target(path).unwrap_or(path);
        let mut kept = Entry { obsolete: entry.obsolete && home == path, ..without_values(entry) };
        let mut strays: IndexMap<&Path, Entry> = IndexMap::new();
        for (layer, leaf, part) in &parts {
            let to = target(leaf).unwrap_or(leaf);
            held.insert((layer.clone(), to.clone()), part);
            secrets.extend(sensitive.covers(leaf.keys()).then(|| to.clone()));
            match to.keys().strip_prefix(home.keys()) {
                Some(rest) => put(&mut kept, layer, rest, (*part).clone()),
                None => put(strays.entry(to).or_default(), layer, &[], (*part).clone()),
            }
        }
        let is_emptied = !parts.is_empty() && kept.layers().next().is_none() && !routes.is_documented(path);
        // The entry's comments go with what is left of it, or else with the first of its keys.
        let heir = if is_emptied { strays.keys().next().copied().unwrap_or(home) } else { home };
        if heir != path {
            departures.insert(path);
            done.entries.entry(heir.clone()).or_insert_with(|| path.clone());
        }
        if heir == path {
            config.entries.insert(path.clone(), kept);
        } else if !is_emptied {
            arrivals.push((home.clone(), kept));
        }
        arrivals.extend(strays.into_iter().map(|(to, entry)| (to.clone(), entry)));
    }
    config.entries.retain(|path, _| !departures.contains(path));
    for (to, arrival) in arrivals {
        let entry = config.entries.entry(to).or_insert_with(|| without_values(&arrival));
        entry.sensitive |= arrival.sensitive;
        arrival.layers().for_each(|(layer, value)| put(entry, &layer, &[], value.clone()));
    }
    // What stays behind under a mark that has left is a secret all the same.
    for (path, entry) in config.entries.iter().filter(|_| !departures.is_empty()) {
        secrets.extend(sensitive.covers(path.keys()).then(|| path.clone()));
        let inside = entry.layers().flat_map(|(_, value)| value::leaves_at(path, value)).map(|(leaf, _)| leaf);
        secrets.extend(inside.filter(|leaf| sensitive.covers(leaf.keys())));
    }
    mark_sensitive(config, secrets);
    done
}

/// Adds the fewest marks that cover `paths`.
pub fn mark_sensitive(config: &mut Config, mut paths: Vec<Path>) {
    paths.sort();
    for path in paths {
        if !path.prefixes().any(|prefix| config.entry(prefix).is_some_and(|entry| entry.sensitive)) {
            config.entries.entry(path).or_default().sensitive = true;
        }
    }
}
