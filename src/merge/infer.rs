//! Pairs the keys that left a chart with those that came, where the evidence is good. A wrong pair is worse than none.
//!
//! Keys of one name vote for a shift: the old and the new prefix that are left when their common ending is cut off.
//! A shift needs more support the less its two prefixes have in common. Keys that are still alone are then compared
//! by description, and with their siblings. Every key meets a bounded number of others, so the time is linear.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    hash::Hash,
};

use super::likeness::{self, Defaults, folded, words};
use crate::model::{ChartKey, Facts, OtherKeys, Path, Standing};

/// How many candidates a key is compared with, for each way of finding them.
const CROWD: usize = 24;

/// One key that moved.
pub struct Pair {
    pub from: Path,
    pub to: Path,
    pub evidence: String,
}

struct Key {
    path: Path,
    folded: Vec<String>,
    facts: Facts,
    words: BTreeSet<String>,
    /// For a key that left: the new chart passes its map on whole, so it may well still work.
    still_works: bool,
}

impl Key {
    fn new(path: &Path, key: &ChartKey, still_works: bool) -> Self {
        let words = key.facts.description.as_deref().map(words).unwrap_or_default();
        let folded = path.keys().iter().map(|key| folded(key)).collect();
        Self { path: path.clone(), folded, facts: key.own_facts(), words, still_works }
    }

    fn name(&self) -> &str {
        self.folded.last().map_or("", String::as_str)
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

/// How the two prefixes of a shift are related.
#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Spelling,
    LevelAdded,
    LevelDropped,
    Akin,
    Unrelated,
}

impl Relation {
    fn of(from: &[String], to: &[String]) -> Self {
        let within = |short: &[String], long: &[String]| {
            let mut rest = long.iter();
            long.len() <= short.len() + 2 && short.iter().all(|key| rest.any(|other| folded(other) == folded(key)))
        };
        let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        match (within(from, to), within(to, from)) {
            (true, true) => Self::Spelling,
            (true, false) => Self::LevelAdded,
            (false, true) => Self::LevelDropped,
            _ if likeness::akin(&words(&from[shared..].join(" ")), &words(&to[shared..].join(" "))) => Self::Akin,
            _ => Self::Unrelated,
        }
    }
}

struct Shift<'a> {
    from: &'a [String],
    to: &'a [String],
    relation: Relation,
    matches: Vec<Match>,
    score: f32,
}

fn group<K: Hash + Eq>(keys: impl Iterator<Item = (K, usize)>) -> HashMap<K, Vec<usize>> {
    let mut groups: HashMap<K, Vec<usize>> = HashMap::new();
    keys.for_each(|(key, position)| groups.entry(key).or_default().push(position));
    groups
}

fn few(group: Option<&Vec<usize>>) -> &[usize] {
    group.filter(|group| group.len() <= CROWD).map_or(&[], Vec::as_slice)
}

/// The keys that moved between two versions of a chart, the best founded first.
pub fn pairs(old: &ChartKey, new: &ChartKey) -> Vec<Pair> {
    let (mut gone, mut came, mut stayed) = (Vec::new(), Vec::new(), Stayed::default());
    let lacks = |chart: &ChartKey, path: &Path| !chart.get(path.keys()).is_some_and(ChartKey::is_documented);
    old.each(&mut |path, key| {
        if !key.is_documented() {
        } else if !lacks(new, path) {
            stayed.names.insert(folded(path.last()));
            stayed.descriptions.extend(key.facts.description.as_deref());
        } else if key.facts.default.is_some() || !key.children.values().any(ChartKey::is_documented) {
            let parent = new.get(&path.keys()[..path.keys().len() - 1]).filter(|parent| parent.is_documented());
            let passed_on = matches!(new.standing(path.keys()), Standing::Other { keys: OtherKeys::Used, .. });
            gone.push(Key::new(path, key, passed_on || parent.is_some_and(|map| map.other_keys == OtherKeys::Used)));
        }
    });
    new.each(&mut |path, key| {
        came.extend((key.is_documented() && lacks(old, path)).then(|| Key::new(path, key, false)))
    });
    let mut inference =
        Inference { gone: &gone, came: &came, new, stayed, pairs: Vec::new(), paired: Default::default() };
    let shifts = inference.shifts();
    let parents = inference.follow(&shifts);
    inference.rename(&parents);
    inference.pairs
}

struct Inference<'a> {
    gone: &'a [Key],
    came: &'a [Key],
    new: &'a ChartKey,
    stayed: Stayed<'a>,
    pairs: Vec<Pair>,
    /// The positions that are settled, among the keys that left and among those that came.
    paired: [HashSet<usize>; 2],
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
        !self.paired[0].contains(&found.gone) && !self.paired[1].contains(&found.came)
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
        self.paired[0].insert(found.gone);
        self.paired[1].insert(found.came);
    }

    /// Whether a match rests on something that the keys which stayed do not have too.
    fn is_distinctive(&self, found: &Match) -> bool {
        let key = &self.gone[found.gone];
        let by_text = key.description().is_some_and(|text| !self.stayed.descriptions.contains(text));
        (by_text && found.described_alike(0.85)) || (found.defaults == Defaults::Telling && self.has_rare_name(found))
    }

    fn has_rare_name(&self, found: &Match) -> bool {
        let name = self.gone[found.gone].name();
        !self.stayed.names.contains(name) && !matches!(name, "enabled" | "enable" | "create" | "name")
    }

    /// The shifts that have enough support, the strongest first.
    fn shifts(&self) -> Vec<Shift<'a>> {
        let came = || self.came.iter().zip(0..);
        let by_ending =
            group(came().flat_map(|(key, at)| (0..key.folded.len()).map(move |cut| (&key.folded[cut..], at))));
        let by_top = group(came().map(|(key, at)| ((&key.folded[0], key.name()), at)));
        let by_text = group(came().filter_map(|(key, at)| Some(((key.description()?, key.name()), at))));
        let mut votes: BTreeMap<(&[String], &[String]), Vec<Match>> = BTreeMap::new();
        let mut voters: HashMap<&[String], usize> = HashMap::new();
        for (gone, old) in self.gone.iter().enumerate() {
            let mut endings = (0..old.folded.len()).rev().map(|cut| few(by_ending.get(&old.folded[cut..])));
            let candidates: BTreeSet<_> = (endings.find(|found| !found.is_empty()).into_iter().flatten())
                .chain(few(by_top.get(&(&old.folded[0], old.name()))))
                .chain(few(old.description().and_then(|text| by_text.get(&(text, old.name())))))
                .collect();
            // A key with a name too common to look up neither supports a shift nor counts against it.
            if !candidates.is_empty() || !by_ending.contains_key(&old.folded[old.folded.len() - 1..]) {
                old.path.prefixes().for_each(|prefix| *voters.entry(prefix).or_default() += 1);
            }
            for &came in
                candidates.into_iter().filter(|came| likeness::convertible(&old.facts, &self.came[**came].facts))
            {
                let new = &self.came[came];
                let ending = old.folded.iter().rev().zip(new.folded.iter().rev()).take_while(|(a, b)| a == b).count();
                let [from, to] = [old, new].map(|key| &key.path.keys()[..key.folded.len() - ending]);
                votes.entry((from, to)).or_default().push(self.compare(gone, came));
            }
        }
        let shifts = votes.into_iter().filter_map(|((from, to), matches)| self.judge(from, to, matches, &voters));
        let mut shifts: Vec<_> = shifts.collect();
        shifts.sort_by(|a, b| b.score.total_cmp(&a.score));
        shifts
    }

    fn judge(
        &self,
        from: &'a [String],
        to: &'a [String],
        mut matches: Vec<Match>,
        voters: &HashMap<&[String], usize>,
    ) -> Option<Shift<'a>> {
        let relation = Relation::of(from, to);
        let is_level = matches!(relation, Relation::LevelAdded | Relation::LevelDropped);
        // Where the old map is still there, its keys did not have to go anywhere, and each must speak for itself.
        let emptied = !self.new.get(from).is_some_and(|map| from.is_empty() || map.is_documented());
        matches.retain(|found| match relation {
            Relation::Spelling => true,
            _ if self.gone[found.gone].still_works => is_level && found.is_solid() && !found.is_doubtful(),
            _ if emptied => true,
            _ => !found.is_doubtful() && (is_level || (self.is_distinctive(found) && found.described_alike(0.85))),
        });
        let count = |test: &dyn Fn(&Match) -> bool| matches.iter().filter(|found| test(found)).count();
        let (all, solid, doubtful) = (matches.len(), count(&Match::is_solid), count(&Match::is_doubtful));
        let (distinctive, rare) =
            (count(&|found| self.is_distinctive(found)), count(&|found| self.has_rare_name(found)));
        let share = if emptied { all as f32 / voters.get(from).copied().unwrap_or(all) as f32 } else { 1.0 };
        let (holds, factor) = match relation {
            Relation::Spelling => (true, 4.0),
            Relation::LevelAdded | Relation::LevelDropped => {
                let by_shape = share >= 0.5 && (all >= 2 || (rare == 1 && share == 1.0));
                (doubtful * 2 < all && (distinctive > 0 || by_shape || (solid > 0 && share >= 0.5)), 1.3)
            }
            Relation::Akin => (share >= 0.5 && doubtful * 3 <= all && (solid > 0 || all >= 2), 1.15),
            Relation::Unrelated => {
                let by_shape = share == 1.0 && doubtful == 0 && rare >= 3;
                let by_content =
                    distinctive > doubtful && (all >= 2 || count(&|found| found.described_alike(0.85)) > 0);
                (share >= 0.6 && doubtful * 4 <= all && (by_shape || by_content), 1.0)
            }
        };
        let score = factor * matches.iter().map(Match::weight).sum::<f32>();
        (holds && all > 0).then_some(Shift { from, to, relation, matches, score })
    }

    /// Pairs keys along the shifts. A key for which two shifts are about as strong goes nowhere.
    fn follow(&mut self, shifts: &[Shift<'a>]) -> Parents<'a> {
        let mut claims: HashMap<(bool, usize), Vec<(f32, Match)>> = HashMap::new();
        for (score, found) in shifts.iter().flat_map(|shift| shift.matches.iter().map(|found| (shift.score, *found))) {
            claims.entry((false, found.gone)).or_default().push((score, found));
            claims.entry((true, found.came)).or_default().push((score, found));
        }
        let (mut parents, mut followed) = (Parents::new(), HashMap::new());
        for shift in shifts {
            let how = shift.describe();
            for found in shift.matches.iter() {
                if !self.is_open(found) {
                    continue;
                }
                let rivals = [(false, found.gone), (true, found.came)].map(|side| claims[&side].iter().take(CROWD));
                let is_rival = |(score, rival): &(f32, Match)| {
                    (rival.gone, rival.came) != (found.gone, found.came)
                        && *score >= 0.95 * shift.score
                        && self.is_open(rival)
                };
                if !rivals.into_iter().flatten().any(is_rival) {
                    self.pair(found, &how);
                    followed.entry(shift.from).or_insert(shift);
                    let [old, new] = [&self.gone[found.gone], &self.came[found.came]].map(|key| key.path.keys());
                    for cut in 1..=old.len() - shift.from.len() {
                        parents.entry(&old[..old.len() - cut]).or_insert(&new[..new.len() - cut]);
                    }
                }
            }
        }
        // Keys with names too common to have voted go where the rest of their map went.
        let by_path: HashMap<_, _> = self.came.iter().zip(0..).map(|(key, at)| (key.folded.as_slice(), at)).collect();
        for (gone, old) in self.gone.iter().enumerate() {
            let is_emptied = |shift: &&&Shift| !self.new.get(shift.from).is_some_and(ChartKey::is_documented);
            let Some(shift) = old.path.prefixes().rev().find_map(|prefix| followed.get(prefix).filter(is_emptied))
            else {
                continue;
            };
            let target: Vec<_> =
                shift.to.iter().map(|key| folded(key)).chain(old.folded[shift.from.len()..].iter().cloned()).collect();
            let found = by_path.get(target.as_slice()).map(|came| self.compare(gone, *came));
            let fits =
                |found: &Match| self.is_open(found) && likeness::convertible(&old.facts, &self.came[found.came].facts);
            if let Some(found) = found.filter(fits).filter(|_| !claims.contains_key(&(false, gone))) {
                self.pair(&found, &shift.describe());
            }
        }
        parents.retain(|from, _| !self.new.get(from).is_some_and(|map| from.is_empty() || map.is_documented()));
        parents
    }

    /// Pairs keys whose own name changed, where each is the other's only candidate.
    fn rename(&mut self, parents: &Parents<'a>) {
        let came = || self.came.iter().zip(0..).filter(|(_, at)| !self.paired[1].contains(at));
        let parent = |key: &'a Key| &key.path.keys()[..key.folded.len() - 1];
        let by_parent = group(came().map(|(key, at)| (parent(key), at)));
        let by_text = group(came().filter_map(|(key, at)| Some((key.description()?, at))));
        let mut proposals = Vec::new();
        for (gone, old) in
            self.gone.iter().enumerate().filter(|(at, key)| !self.paired[0].contains(at) && !key.still_works)
        {
            let siblings = few(by_parent.get(parents.get(parent(old)).copied().unwrap_or(parent(old))));
            let own_text = old.description().filter(|text| !self.stayed.descriptions.contains(text));
            let candidates: BTreeSet<_> =
                siblings.iter().chain(few(own_text.and_then(|text| by_text.get(text)))).collect();
            let found = candidates.into_iter().map(|came| (self.compare(gone, *came), siblings.contains(came)));
            let found: Vec<_> = found.filter(|(found, is_sibling)| self.is_renamed(found, *is_sibling)).collect();
            if let [(only, _)] = found[..] {
                proposals.push(only);
            }
        }
        let wanted = group(proposals.iter().map(|found| (found.came, found.gone)));
        for found in proposals.iter().filter(|found| wanted[&found.came].len() == 1) {
            self.pair(found, "a new key took its place");
        }
    }

    fn is_renamed(&self, found: &Match, is_sibling: bool) -> bool {
        let (old, new) = (&self.gone[found.gone], &self.came[found.came]);
        let [old_name, new_name] = [old, new].map(|key| words(key.path.last()));
        let same_kind = likeness::overlap(&old.facts.likely_types(), &new.facts.likely_types());
        if !same_kind || found.defaults == Defaults::Differ || old.name() == new.name() {
            return false;
        }
        let turns = likeness::meaning_differs(&old_name, &new_name);
        if old.description().is_some() && old.description() == new.description() {
            return !turns || (is_sibling && !old.facts.default.as_ref().is_some_and(crate::model::Value::is_boolean));
        }
        // `pullPolicy` to `imagePullPolicy` under `image`, or `class` to `className`.
        let context = words(&old.path.keys()[..old.folded.len() - 1].join(" "));
        let is_padding = |word: &String| context.contains(word) || matches!(word.as_str(), "name" | "count");
        let padded = old_name.symmetric_difference(&new_name).all(is_padding) && !old_name.contains("secret");
        let by_name = likeness::akin(&old_name, &new_name) && (found.is_solid() || padded);
        is_sibling && !turns && !found.is_doubtful() && (by_name || found.described_alike(0.85))
    }
}

impl Shift<'_> {
    fn describe(&self) -> String {
        let name =
            |keys: &[String]| Path::from_keys(keys).map_or("the top level".to_owned(), |path| format!("`{path}`"));
        let keys = if self.matches.len() == 1 { "the key".to_owned() } else { format!("{} keys", self.matches.len()) };
        let went = format!("{keys} went from {} to {}", name(self.from), name(self.to));
        match self.relation {
            Relation::Spelling => "only the spelling differs".to_owned(),
            Relation::LevelAdded => format!("a level was added: {went}"),
            Relation::LevelDropped => format!("a level was dropped: {went}"),
            Relation::Akin | Relation::Unrelated => went,
        }
    }
}
