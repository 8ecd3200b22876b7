//! Where each of the user's paths belongs in the owner's new version.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{
    infer,
    likeness::{self, Defaults, folded},
};
use crate::model::{Base, ChartKey, Move, OtherKeys, Path, Standing, Type, Value};

/// How many keys of one map are looked through for one path.
const MOST_SIBLINGS: usize = 256;

/// Who says that a path moved.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Authority {
    User,
    Owner,
    Inference,
}

/// The owner's two versions, each with the paths that it declares among the chart's keys.
pub struct Routes<'a> {
    old: &'a ChartKey,
    new: &'a ChartKey,
    suggested: Option<&'a BTreeMap<Path, Move>>,
    given: HashMap<&'a Path, &'a Path>,
    declared: HashMap<&'a Path, &'a Path>,
    /// The old names that the base had already declared.
    known: HashSet<&'a [String]>,
    /// Where the renames lead that the base had not declared.
    newly_filled: HashSet<&'a [String]>,
    /// The keys that moved, and the maps that went with them.
    inferred: HashMap<Path, (Path, String)>,
    /// Maps that are still there, with the map that some of their keys went to.
    shifted: HashMap<Path, (Path, String)>,
    namesakes: HashMap<Path, Vec<Path>>,
}

fn joined(path: &Path, rest: &[String]) -> Path {
    Path::from_keys(path.keys().iter().chain(rest)).unwrap_or_else(|| path.clone())
}

fn with_key(keys: &[String], at: usize, key: &str) -> Option<Path> {
    Path::from_keys(keys.iter().enumerate().map(|(position, own)| if position == at { key } else { own }))
}

impl<'a> Routes<'a> {
    pub fn new(bases: (Option<&'a Base>, &'a Base), [old, new]: [&'a ChartKey; 2], given: &'a [(Path, Path)]) -> Self {
        let renames =
            bases.1.entries.iter().flat_map(|(to, entry)| entry.renamed_from.iter().map(move |from| (from, to)));
        let infer::Inferred { pairs, namesakes } = infer::between(old, new);
        let mut routes = Self {
            old,
            new,
            suggested: bases.0.map(|base| &base.suggested),
            given: given.iter().map(|(from, to)| (from, to)).collect(),
            declared: renames.filter(|(from, _)| !bases.1.entries.contains_key(*from)).collect(),
            known: bases
                .0
                .iter()
                .flat_map(|old| old.entries.values())
                .flat_map(|entry| &entry.renamed_from)
                .map(Path::keys)
                .collect(),
            newly_filled: HashSet::new(),
            inferred: HashMap::new(),
            shifted: HashMap::new(),
            namesakes,
        };
        let fresh = routes.declared.iter().filter(|(from, _)| !routes.known.contains(from.keys()));
        routes.newly_filled = fresh.map(|(_, to)| to.keys()).collect();
        routes.inferred.extend(pairs.iter().map(|pair| (pair.from.clone(), (pair.to.clone(), pair.evidence.clone()))));
        pairs.iter().for_each(|pair| routes.generalise(pair));
        routes
    }

    /// What one key's move says of the maps above it, and of the same key in a sibling that the user names.
    fn generalise(&mut self, pair: &infer::Pair) {
        let (from, to) = (pair.from.keys(), pair.to.keys());
        let reason = pair.evidence.split("; ").next().unwrap_or_default();
        let ending = from.iter().rev().zip(to.iter().rev()).take_while(|(a, b)| folded(a) == folded(b)).count();
        let has_any =
            |at: &usize| self.old.get(&from[..*at]).is_some_and(|map| map.children.contains_key(ChartKey::ANY));
        let siblings: Vec<_> = (0..pair.from.shared_keys(&pair.to)).filter(has_any).collect();
        for cut in 0..=ending {
            let (from, to) = (&from[..from.len() - cut], &to[..to.len() - cut]);
            let table = if self.new.documents(from) { &mut self.shifted } else { &mut self.inferred };
            let patterns = siblings.iter().filter(|at| **at + 1 < from.len().min(to.len()));
            let patterns = patterns.map(|at| (with_key(from, *at, ChartKey::ANY), with_key(to, *at, ChartKey::ANY)));
            for (from, to) in patterns.chain([(Path::from_keys(from), Path::from_keys(to))]) {
                if let Some((from, to)) = from.zip(to) {
                    table.entry(from).or_insert_with(|| (to, reason.to_owned()));
                }
            }
        }
    }

    pub fn is_documented(&self, path: &Path) -> bool {
        self.new.documents(path.keys())
    }

    /// The new place of a key that the old chart documents.
    pub fn inferred(&self, path: &Path) -> Option<&Path> {
        self.inferred.get(path).map(|(to, _)| to)
    }

    /// New keys that a key with no route may have become.
    pub fn namesakes(&self, path: &Path) -> &[Path] {
        self.namesakes.get(path).map_or(&[], Vec::as_slice)
    }

    /// The key that holds the value of one that has become a map, as `image.repository` or `metrics.enabled`.
    pub fn nested(&self, path: &Path) -> Option<(Path, String)> {
        let (old, map) = (self.old.get(path.keys())?, self.new.get(path.keys())?);
        let takes_both = map.facts.types.iter().any(|kind| !matches!(kind, Type::Object | Type::Null));
        let default = old.facts.default.as_ref().filter(|_| map.facts.default.is_none() && !takes_both)?;
        let mut heirs = map.children.iter().filter(|(name, key)| match (default, &key.facts.default) {
            (Value::Bool(_), Some(Value::Bool(_))) => matches!(name.as_str(), "enabled" | "enable" | "create"),
            (Value::String(_) | Value::Number(_), _) => likeness::defaults(&old.facts, &key.facts) == Defaults::Telling,
            _ => false,
        });
        let (name, _) = heirs.next().filter(|_| heirs.next().is_none())?;
        let reason = if default.is_boolean() { "this is its switch" } else { "this key has its default" };
        Some((path.child(name), format!("it became a map, and {reason}")))
    }

    /// The map that some keys of a map that is still there went to.
    pub fn shifted_to(&self, map: &[String]) -> Option<&Path> {
        self.shifted.get(map).map(|(to, _)| to)
    }

    pub fn route(&self, path: &Path) -> Option<(Authority, Move)> {
        let was = || self.old.find(path.keys()).map(ChartKey::own_facts).unwrap_or_default();
        let guess = self
            .still_suggested(path)
            .or_else(|| self.infer(path).map(|(to, evidence)| Move { to, evidence, was: was() }));
        let stated = [
            (Authority::User, &self.given, "given with `--rename`"),
            (Authority::Owner, &self.declared, "declared by the owner"),
        ];
        for (authority, table, evidence) in stated {
            let Some((from, home)) =
                path.prefixes().rev().find_map(|prefix| Some((prefix, *table.get(&Path::from_keys(prefix)?)?)))
            else {
                continue;
            };
            // A rename that was dealt with before must not catch what the owner has since put under the old name.
            let is_reused =
                self.new.get(from).is_some() || self.new.standing(from).is_read() || from.starts_with(home.keys());
            let is_waiting = self
                .suggested
                .is_some_and(|suggested| suggested.get(path).is_some_and(|route| route.to.starts_with(home)));
            if authority == Authority::Owner && is_reused && !is_waiting && self.known.contains(from) {
                continue;
            }
            let has_arrived = home.keys().starts_with(from) && path.starts_with(home);
            if has_arrived || (authority == Authority::Owner && path.keys() != from && self.new.documents(path.keys()))
            {
                return None;
            }
            let rest = &path.keys()[from.len()..];
            let refined = guess.as_ref().map(|guess| &guess.to).filter(|to| !rest.is_empty() && to.starts_with(home));
            let to = refined.cloned().unwrap_or_else(|| self.respelt(home, rest));
            let was = self
                .suggested
                .and_then(|suggested| suggested.get(path))
                .map_or_else(was, |earlier| earlier.was.clone());
            return Some((authority, Move { to, evidence: evidence.to_owned(), was }));
        }
        // Accepted later, the move would take along what the owner's rename has brought here meanwhile.
        let is_filled = path.prefixes().any(|keys| self.newly_filled.contains(keys));
        guess.filter(|_| !is_filled).map(|guess| (Authority::Inference, guess))
    }

    /// A move from an earlier upgrade that was not accepted then, followed into this one.
    fn still_suggested(&self, path: &Path) -> Option<Move> {
        let is_open = |earlier: &&Move| earlier.to.starts_with(path) || !self.new.documents(path.keys());
        let earlier = self.suggested?.get(path).filter(is_open)?;
        let to = self.infer(&earlier.to).map_or_else(|| earlier.to.clone(), |(to, _)| to);
        let has_left = self.old.documents(to.keys()) && !self.new.documents(to.keys());
        (!has_left && to != *path).then(|| Move { to, ..earlier.clone() })
    }

    /// `home` and then `rest`, spelt as the new chart spells it.
    fn respelt(&self, home: &Path, rest: &[String]) -> Path {
        let mut node = self.new.get(home.keys());
        let mut keys = Vec::new();
        for key in rest {
            let known = node.filter(|map| !map.children.contains_key(key) && map.other_keys != OtherKeys::Used);
            let mut known = known.into_iter().flat_map(|map| map.children.keys()).take(MOST_SIBLINGS);
            let key = known.find(|name| folded(name) == folded(key)).unwrap_or(key);
            node = node.and_then(|map| map.children.get(key));
            keys.push(key.clone());
        }
        joined(home, &keys)
    }

    fn infer(&self, path: &Path) -> Option<(Path, String)> {
        let keys = path.keys();
        if self.new.documents(keys) {
            return self.nested(path);
        }
        if let Some(found) = self.carried(path).or_else(|| self.shifted(path)) {
            return Some(found);
        }
        let is_unread = self.new.standing(keys) != Standing::Named;
        (0..keys.len() - 1).filter(|_| is_unread).find_map(|at| {
            let (to, evidence) = self.carried(&with_key(keys, at, ChartKey::ANY)?)?;
            let to = with_key(to.keys(), at, &keys[at]).filter(|to| self.new.standing(to.keys()).is_read())?;
            Some((to, evidence))
        })
    }

    /// A key that moved, or one under it that goes along.
    fn carried(&self, path: &Path) -> Option<(Path, String)> {
        let (from, (home, evidence)) =
            path.prefixes().rev().find_map(|prefix| Some((prefix, self.inferred.get(prefix)?)))?;
        let to = self.respelt(home, &path.keys()[from.len()..]);
        let is_inside_value = self.old.get(from).is_some_and(|key| key.facts.default.is_some());
        let fits = match self.new.standing(to.keys()) {
            _ if from == path.keys() || is_inside_value => true,
            // Both are documented and were not paired, so they are different things.
            Standing::Named => !self.old.documents(path.keys()) || !self.new.documents(to.keys()),
            Standing::Other { keys: OtherKeys::Used, .. } => {
                !self.old.documents(path.keys()) || !self.is_next_door(&to)
            }
            Standing::Other { keys: OtherKeys::Unknown, .. } => !self.old.documents(path.keys()),
            Standing::Other { keys: OtherKeys::Ignored, .. } => false,
        };
        fits.then(|| (to, evidence.clone()))
    }

    /// Whether a map beside that of `path` has gained a key of its name, as when a map is split in two.
    fn is_next_door(&self, path: &Path) -> bool {
        let [above @ .., _, name] = path.keys() else { return false };
        let maps = self.new.get(above).into_iter().flat_map(|parent| parent.children.keys()).take(MOST_SIBLINGS);
        maps.map(|map| [above, &[map.clone(), name.clone()]].concat())
            .any(|keys| self.new.documents(&keys) && !self.old.documents(&keys))
    }

    /// A key that is no longer read, and that a template or an example names where its siblings went.
    fn shifted(&self, path: &Path) -> Option<(Path, String)> {
        let Standing::Other { at, keys: OtherKeys::Ignored | OtherKeys::Unknown } = self.new.standing(path.keys())
        else {
            return None;
        };
        let (home, evidence) = self.shifted.get(&path.keys()[..at])?;
        let named = home.child(&path.keys()[at]);
        let is_there = self.new.get(named.keys()).is_some_and(|key| !key.is_documented());
        (is_there && self.old.get(&path.keys()[..=at]).is_some())
            .then(|| (joined(home, &path.keys()[at..]), evidence.clone()))
    }
}
