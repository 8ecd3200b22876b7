//! Keys whose own name changed.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Inference, Key, Match, Parents, few, group};
use crate::merge::likeness::{self, Defaults, words};

/// The ways to read a path without regard to where its keys part: all of it, its end within its top-level map, and
/// its words in any order.
fn run_together(key: &Key) -> [(Option<&str>, String); 4] {
    // A map that held only a `spec` may become that spec.
    let keys = key.folded.strip_suffix(&["spec".to_owned()]).filter(|keys| keys.len() > 1).unwrap_or(&key.folded);
    let end = |length: usize| (keys.first().map(String::as_str), keys[keys.len().saturating_sub(length)..].concat());
    [(None, key.folded.concat()), end(1), end(2), (None, Vec::from_iter(key.path_words()).join(" "))]
}

impl<'a> Inference<'a> {
    /// Pairs the keys that went into a neighbour which has become a map, as `tag` into `image`.
    pub(super) fn gather(&mut self) {
        let by_path: HashMap<_, _> = self.gone.iter().zip(0..).map(|(key, at)| (key.folded.as_slice(), at)).collect();
        let mut proposals: BTreeMap<usize, Vec<Match>> = BTreeMap::new();
        for (came, new) in self.came.iter().enumerate() {
            let [above @ .., _, name] = &new.folded[..] else { continue };
            let was = self.old.get(&new.path.keys()[..=above.len()]).and_then(|key| key.facts.default.as_ref());
            let Some(&gone) = by_path.get([above, std::slice::from_ref(name)].concat().as_slice()) else { continue };
            if was.is_some_and(|default| default.is_string() && default != "")
                && likeness::overlap(&self.gone[gone].facts.likely_types(), &new.facts.likely_types())
            {
                proposals.entry(gone).or_default().push(self.compare(gone, came));
            }
        }
        self.pair_sole(&Vec::from_iter(proposals.into_values()), "its neighbour became a map, with a key of this name");
    }

    /// Pairs a key that became one of several, as `port` and `ports.http`, with the one that has its default.
    pub(super) fn multiply(&mut self) {
        let came = self.came.iter().zip(0..).filter(|(key, _)| key.folded.len() > 1);
        let by_map = group(came.map(|(key, at)| (key.folded[..key.folded.len() - 1].join("."), at)));
        let proposals = self.gone.iter().enumerate().filter(|(_, key)| !key.still_works).map(|(gone, old)| {
            let found = few(by_map.get(&(old.folded.join(".") + "s"))).iter().map(|came| self.compare(gone, *came));
            found.filter(|found| self.is_open(found) && found.defaults == Defaults::Telling).collect()
        });
        self.pair_sole(&Vec::from_iter(proposals), "it became one of several");
    }

    /// Pairs keys whose words are the same but are split into levels anew, as `imageTag` and `image.tag`.
    pub(super) fn regroup(&mut self) {
        let came = self.came.iter().zip(0..).filter(|(_, at)| !self.taken.contains(at));
        let readings = group(came.flat_map(|(key, at)| (0..).zip(run_together(key)).map(move |reading| (reading, at))));
        let mut proposals = Vec::new();
        for (gone, old) in
            self.gone.iter().enumerate().filter(|(at, key)| !self.went.contains_key(at) && !key.still_works)
        {
            let [whole, one, two, sorted] = run_together(old);
            let candidates = [(0, whole), (2, one), (1, two)].map(|reading| few(readings.get(&reading)));
            // `metricRelabelings` is not `metrics.relabelings` where there is a `metrics.metricRelabelings`.
            let reordered = few(readings.get(&(3, sorted))).iter().filter(|came| {
                let map = self.came[**came].path.prefixes().rev().nth(1).and_then(|map| self.new.get(map));
                !map.is_some_and(|map| map.children.contains_key(old.path.last()))
            });
            let candidates: BTreeSet<_> = candidates.into_iter().flatten().chain(reordered).collect();
            let fits = |found: &Match| {
                let new = &self.came[found.came];
                let is_whole = old.folded.concat() == new.folded.concat();
                old.name() != new.name()
                    && likeness::overlap(&old.facts.likely_types(), &new.facts.likely_types())
                    && (is_whole
                        || (found.defaults != Defaults::Differ && self.has_rare_name(found))
                        || (!found.is_doubtful() && old.path_words() == new.path_words())
                        || old.name() == "spec")
            };
            proposals.push(candidates.into_iter().map(|came| self.compare(gone, *came)).filter(fits).collect());
        }
        self.pair_sole(&proposals, "the same words, in other levels");
    }

    /// Takes each key's candidate if it has just one, and no other key wants that.
    pub(super) fn pair_sole(&mut self, proposals: &[Vec<Match>], how: &str) {
        let wanted = group(proposals.iter().flatten().map(|found| (found.came, found.gone)));
        for candidates in proposals {
            if let [only] = &candidates[..]
                && wanted[&only.came].len() == 1
            {
                self.pair(only, how);
            }
        }
    }

    /// Pairs keys by their description, or by a like name in the same map.
    pub(super) fn rename(&mut self, parents: &Parents<'a>) {
        let came = || self.came.iter().zip(0..).filter(|(_, at)| !self.taken.contains(at));
        let parent = |key: &'a Key| key.path.parent_keys();
        let by_parent = group(came().map(|(key, at)| (parent(key), at)));
        let by_text = group(came().filter_map(|(key, at)| Some((key.description()?, at))));
        let mut proposals = Vec::new();
        for (gone, old) in
            self.gone.iter().enumerate().filter(|(at, key)| !self.went.contains_key(at) && !key.still_works)
        {
            let siblings = few(by_parent.get(parents.get(parent(old)).copied().unwrap_or(parent(old))));
            let own_text = old.description().filter(|text| !self.stayed.descriptions.contains(text));
            let candidates: BTreeSet<_> =
                siblings.iter().chain(few(own_text.and_then(|text| by_text.get(text)))).collect();
            let found = candidates.into_iter().map(|came| (self.compare(gone, *came), siblings.contains(came)));
            let renamed = found.filter(|(found, is_sibling)| self.is_renamed(found, *is_sibling));
            proposals.push(renamed.map(|(found, _)| found).collect());
        }
        self.pair_sole(&proposals, "a new key took its place");
    }

    fn is_renamed(&self, found: &Match, is_sibling: bool) -> bool {
        let (old, new) = (&self.gone[found.gone], &self.came[found.came]);
        let [old_name, new_name] = [old, new].map(|key| words(key.path.last()));
        let same_kind = likeness::overlap(&old.facts.likely_types(), &new.facts.likely_types());
        if is_sibling && same_kind && [old, new].iter().all(|key| matches!(key.name(), "enabled" | "enable" | "create"))
        {
            return old.name() != new.name();
        }
        if !same_kind || found.defaults == Defaults::Differ {
            return false;
        }
        if old.name() == new.name() {
            return found.defaults == Defaults::Telling && found.described_alike(1.0) && self.has_rare_name(found);
        }
        let turns = likeness::meaning_differs(&old_name, &new_name);
        if old.description().is_some() && old.description() == new.description() {
            return !turns || (is_sibling && !old.facts.default.as_ref().is_some_and(crate::model::Value::is_boolean));
        }
        // `pullPolicy` to `imagePullPolicy` under `image`, or `class` to `className`.
        let context = words(&old.path.parent_keys().join(" "));
        let is_padding = |word: &String| context.contains(word) || matches!(word.as_str(), "name" | "count");
        let padded = old_name.symmetric_difference(&new_name).all(is_padding) && !old_name.contains("secret");
        let by_name = (old_name.is_subset(&new_name) || new_name.is_subset(&old_name)) && (found.is_solid() || padded);
        let is_doubtful = found.is_doubtful() && !(padded && found.defaults == Defaults::Agree);
        is_sibling && !turns && !is_doubtful && (by_name || found.described_alike(0.85))
    }
}
