//! Pairs the keys that left a chart with those that came, where the evidence is good. A wrong pair is worse than none.
//!
//! First come the keys that kept their name, then those that did not. Every key meets a bounded number of others, so
//! the time is linear.

mod names;
mod namesakes;
mod shifts;

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    hash::Hash,
};

use super::likeness::{self, Defaults, folded, words};
use crate::model::{ChartKey, Facts, OtherKeys, Path, Standing, Value};

/// How many candidates a key is compared with, for each way of finding them.
const CROWD: usize = 24;

/// One key that moved.
pub struct Pair {
    pub from: Path,
    pub to: Path,
    pub evidence: String,
}

/// What can be told of the keys that left between two versions of a chart.
pub struct Inferred {
    /// The best founded first.
    pub pairs: Vec<Pair>,
    /// For a key with no pair, the new keys that a person should look at.
    pub namesakes: HashMap<Path, Vec<Path>>,
}

struct Key {
    path: Path,
    folded: Vec<String>,
    facts: Facts,
    words: BTreeSet<String>,
    has_keys: bool,
    /// For a key that left: the new chart passes its map on whole, so it may well still work.
    still_works: bool,
}

impl Key {
    fn new(path: &Path, key: &ChartKey, still_works: bool) -> Self {
        let words = key.facts.description.as_deref().map(words).unwrap_or_default();
        let folded = path.keys().iter().map(|key| folded(key)).collect();
        let has_keys = key.children.values().any(ChartKey::is_documented);
        Self { path: path.clone(), folded, facts: key.own_facts(), words, has_keys, still_works }
    }

    /// Whether this key's values could be those of `new`. One word is not a map of several.
    fn fits(&self, new: &Self) -> bool {
        let is_word = self
            .facts
            .default
            .as_ref()
            .and_then(Value::as_str)
            .is_some_and(|text| !text.is_empty() && !text.contains('\n'));
        likeness::convertible(&self.facts, &new.facts) && !(is_word && new.has_keys)
    }

    fn name(&self) -> &str {
        self.folded.last().map_or("", String::as_str)
    }

    fn path_words(&self) -> BTreeSet<String> {
        words(&self.path.keys().join(" "))
    }

    fn description(&self) -> Option<&str> {
        self.facts.description.as_deref().filter(|text| text.len() >= 12)
    }
}

/// What the keys that stayed look like. Whatever they share with a key that left is boilerplate.
#[derive(Default)]
struct Stayed<'a> {
    names: HashSet<String>,
    descriptions: HashSet<&'a str>,
}

/// A key that left and a candidate for it, by position.
#[derive(Clone, Copy)]
struct Match {
    gone: usize,
    came: usize,
    shared_words: Option<f32>,
    defaults: Defaults,
}

impl Match {
    fn described_alike(&self, least: f32) -> bool {
        self.shared_words.is_some_and(|share| share >= least)
    }

    fn is_solid(&self) -> bool {
        self.described_alike(0.6) || self.defaults == Defaults::Telling
    }

    fn is_doubtful(&self) -> bool {
        let described_apart = self.shared_words.is_some_and(|share| share < 0.25) && self.defaults != Defaults::Telling;
        described_apart || (self.defaults == Defaults::Differ && !self.described_alike(0.9))
    }

    fn weight(&self) -> f32 {
        let defaults = match self.defaults {
            Defaults::Telling => 1.0,
            Defaults::Agree => 0.5,
            Defaults::Silent => 0.0,
            Defaults::Differ => -0.5,
        };
        1.0 + 2.0 * self.shared_words.unwrap_or(0.0) + defaults
    }
}

fn group<K: Hash + Eq>(keys: impl Iterator<Item = (K, usize)>) -> HashMap<K, Vec<usize>> {
    let mut groups: HashMap<K, Vec<usize>> = HashMap::new();
    keys.for_each(|(key, position)| groups.entry(key).or_default().push(position));
    groups
}

fn few(group: Option<&Vec<usize>>) -> &[usize] {
    group.filter(|group| group.len() <= CROWD).map_or(&[], Vec::as_slice)
}

pub fn between(old: &ChartKey, new: &ChartKey) -> Inferred {
    let (mut gone, mut came, mut stayed) = (Vec::new(), Vec::new(), Stayed::default());
    let lacks = |chart: &ChartKey, path: &Path| !chart.documents(path.keys());
    old.each(&mut |path, key| {
        if !key.is_documented() {
        } else if !lacks(new, path) {
            stayed.names.insert(folded(path.last()));
            stayed.descriptions.extend(key.facts.description.as_deref());
        } else if key.facts.default.is_some() || !key.children.values().any(ChartKey::is_documented) {
            let parent = new.get(path.parent_keys()).filter(|parent| parent.is_documented());
            let passed_on = matches!(new.standing(path.keys()), Standing::Other { keys: OtherKeys::Used, .. });
            gone.push(Key::new(path, key, passed_on || parent.is_some_and(|map| map.other_keys == OtherKeys::Used)));
        }
    });
    new.each(&mut |path, key| {
        came.extend((key.is_documented() && lacks(old, path)).then(|| Key::new(path, key, false)))
    });
    let mut inference = Inference {
        gone: &gone,
        came: &came,
        old,
        new,
        stayed,
        pairs: Vec::new(),
        went: HashMap::new(),
        taken: HashSet::new(),
    };
    inference.gather();
    let shifts = inference.shifts();
    let parents = inference.follow(&shifts);
    inference.regroup();
    inference.multiply();
    inference.rename(&parents);
    let namesakes = inference.namesakes();
    Inferred { pairs: inference.pairs, namesakes }
}

struct Inference<'a> {
    gone: &'a [Key],
    came: &'a [Key],
    old: &'a ChartKey,
    new: &'a ChartKey,
    stayed: Stayed<'a>,
    pairs: Vec<Pair>,
    /// The pairs by position, and the positions that they take among the keys that came.
    went: HashMap<usize, usize>,
    taken: HashSet<usize>,
}

/// Where the maps went whose keys moved.
type Parents<'a> = HashMap<&'a [String], &'a [String]>;

impl<'a> Inference<'a> {
    fn compare(&self, gone: usize, came: usize) -> Match {
        let (old, new) = (&self.gone[gone], &self.came[came]);
        let shared_words = likeness::shared_words(&old.words, &new.words);
        Match { gone, came, shared_words, defaults: likeness::defaults(&old.facts, &new.facts) }
    }

    fn is_open(&self, found: &Match) -> bool {
        !self.went.contains_key(&found.gone) && !self.taken.contains(&found.came)
    }

    fn pair(&mut self, found: &Match, how: &str) {
        let described = if found.described_alike(1.0) { "the same description" } else { "a similar description" };
        let reasons = [
            Some(how),
            found.described_alike(0.6).then_some(described),
            matches!(found.defaults, Defaults::Telling | Defaults::Agree).then_some("the same default"),
        ];
        let evidence = reasons.into_iter().flatten().collect::<Vec<_>>().join("; ");
        self.pairs.push(Pair {
            from: self.gone[found.gone].path.clone(),
            to: self.came[found.came].path.clone(),
            evidence,
        });
        self.went.insert(found.gone, found.came);
        self.taken.insert(found.came);
    }
}
