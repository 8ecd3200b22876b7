//! Keys that kept their name and went to another map.
//!
//! Two keys of one name vote for a shift: the old and the new prefix that are left when their common ending is cut
//! off. A shift needs the more support, the less its two prefixes have in common.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{CROWD, Inference, Match, Parents, few, group};
use crate::{
    merge::likeness::{self, Defaults, folded, words},
    model::Path,
};

/// How the two prefixes of a shift are related.
#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Spelling,
    /// The same words, as `testImage` and `test.image`, or the same thing by another name, as `master` and `primary`.
    Regrouped,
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
        // One shared word is not enough: `livenessProbe` is not akin to `startupProbe`.
        let echoes = |a: &[String], b: &[String]| {
            let (rest, run) = (words(&a[shared..].join(" ")), folded(&b[shared..].concat()));
            a.get(shared).is_some_and(|key| words(key).is_subset(&words(&b[shared..].join(" "))))
                && rest.iter().all(|word| run.contains(word))
        };
        match (within(from, to), within(to, from)) {
            (true, true) => Self::Spelling,
            (true, false) => Self::LevelAdded,
            (false, true) => Self::LevelDropped,
            _ if words(&from.join(" ")) == words(&to.join(" ")) => Self::Regrouped,
            _ if matches!((&from[shared..], &to[shared..]), ([a], [b]) if likeness::synonyms(a, b)) => Self::Regrouped,
            _ if echoes(from, to) || echoes(to, from) => Self::Akin,
            _ => Self::Unrelated,
        }
    }
}

pub(super) struct Shift<'a> {
    from: &'a [String],
    to: &'a [String],
    relation: Relation,
    matches: Vec<Match>,
    score: f32,
    /// The share of the score from which another shift makes this one ambiguous.
    rivalled_from: f32,
}

impl<'a> Inference<'a> {
    /// Whether a match rests on something that the keys which stayed do not have too.
    fn is_distinctive(&self, found: &Match) -> bool {
        let key = &self.gone[found.gone];
        let by_text = key.description().is_some_and(|text| !self.stayed.descriptions.contains(text));
        (by_text && found.described_alike(0.85)) || (found.defaults == Defaults::Telling && self.has_rare_name(found))
    }

    pub(super) fn has_rare_name(&self, found: &Match) -> bool {
        let name = self.gone[found.gone].name();
        !self.stayed.names.contains(name) && !matches!(name, "enabled" | "enable" | "create" | "name")
    }

    /// The shifts that have enough support, the strongest first.
    pub(super) fn shifts(&self) -> Vec<Shift<'a>> {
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
            for &came in candidates.into_iter().filter(|came| old.fits(&self.came[**came])) {
                let new = &self.came[came];
                let ending = old.folded.iter().rev().zip(new.folded.iter().rev()).take_while(|(a, b)| a == b).count();
                let [from, to] = [old, new].map(|key| &key.path.keys()[..key.folded.len() - ending]);
                let found = self.compare(gone, came);
                votes.entry((from, to)).or_default().push(found);
                // One map may go on its own, while the rest of its parent stays or goes elsewhere.
                let [from, to] = [old, new].map(|key| &key.path.keys()[..=key.folded.len() - ending]);
                if ending > 1 && !self.new.documents(from) {
                    votes.entry((from, to)).or_default().push(found);
                }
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
        let is_one_map = from.last().zip(to.last()).is_some_and(|(from, to)| folded(from) == folded(to));
        let is_level = matches!(relation, Relation::LevelAdded | Relation::LevelDropped);
        // Where the old map is still there, its keys did not have to go anywhere, and each must speak for itself.
        let emptied = !self.new.get(from).is_some_and(|map| from.is_empty() || map.is_documented());
        let has_company = is_level && matches.iter().filter(|found| !found.is_doubtful()).count() >= 2;
        matches.retain(|found| match relation {
            Relation::Spelling => true,
            _ if self.gone[found.gone].still_works => is_level && found.is_solid() && !found.is_doubtful(),
            _ if emptied || (has_company && found.defaults == Defaults::Agree) => true,
            _ => !found.is_doubtful() && (is_level || (self.is_distinctive(found) && found.described_alike(0.85))),
        });
        let count = |test: &dyn Fn(&Match) -> bool| matches.iter().filter(|found| test(found)).count();
        let (all, solid, doubtful) = (matches.len(), count(&Match::is_solid), count(&Match::is_doubtful));
        let (distinctive, rare) =
            (count(&|found| self.is_distinctive(found)), count(&|found| self.has_rare_name(found)));
        let share = if emptied { all as f32 / voters.get(from).copied().unwrap_or(all) as f32 } else { 1.0 };
        // A whole component under a new name. It must run the same image, since all components look alike.
        let is_foreign = |found: &Match| {
            let (old, new) = (&self.gone[found.gone], &self.came[found.came]);
            matches!(old.name(), "image" | "repository" | "name") && old.facts.default != new.facts.default
        };
        // Nor does one lend its keys to a new component whose image it does not bring.
        let home = if is_one_map { &to[..to.len() - 1] } else { to };
        let is_image = |found: &Match| self.came[found.came].folded.get(home.len()).is_some_and(|key| key == "image");
        let has_own_image = self.new.get(home).is_some_and(|map| map.children.contains_key("image"));
        if relation == Relation::Unrelated && !home.is_empty() && has_own_image && all > 1 && count(&is_image) == 0 {
            return None;
        }
        let telling = count(&|found| found.defaults == Defaults::Telling);
        let is_component = emptied
            && from.len() == to.len()
            && from.split_last().map(|end| end.1) == to.split_last().map(|end| end.1)
            && all >= 10
            && share >= 0.5
            && count(&is_foreign) == 0
            && telling >= 3
            && telling > count(&|found| found.defaults == Defaults::Differ);
        let (holds, factor) = match relation {
            Relation::Spelling if is_one_map => (false, 0.0),
            Relation::Spelling => (true, 4.0),
            // Components have maps of the same name and shape, so it takes words of its own, or a new parent that is
            // too small to be a component.
            _ if is_one_map => {
                let is_wrapped = self.new.get(&to[..to.len() - 1]).is_some_and(|parent| parent.children.len() <= 3);
                let by_shape = share == 1.0 && doubtful == 0 && (rare >= 3 || (all >= 4 && is_wrapped));
                (by_shape || (all >= 3 && share >= 0.7 && doubtful * 4 <= all && distinctive >= 2), 0.5)
            }
            Relation::Regrouped => (emptied || doubtful == 0, 2.0),
            Relation::LevelAdded | Relation::LevelDropped => {
                // At the top, a new level is as likely another component with a key of that name.
                let is_sideways = from.is_empty() && to != ["global"];
                let by_shape = share >= 0.5 && (all >= 2 || (rare == 1 && share == 1.0 && !is_sideways));
                let leaves_its_map = |found: &Match| {
                    let map = self.gone[found.gone].path.prefixes().rev().nth(1);
                    map.is_some_and(|map| self.new.documents(map))
                };
                let is_stray = (is_sideways || (to.is_empty() && rare == 0)) && all == 1 && count(&leaves_its_map) == 1;
                let has_support = distinctive > 0 || by_shape || (solid > 0 && share >= 0.5);
                (
                    doubtful * 2 < all && has_support && !is_stray,
                    if from.len().abs_diff(to.len()) == 1 { 1.3 } else { 1.2 },
                )
            }
            Relation::Akin => {
                let is_consistent = doubtful * 3 <= all || (doubtful * 2 <= all && rare == all && solid > 0);
                (share >= 0.5 && is_consistent && (solid > 0 || all >= 2), 1.15)
            }
            Relation::Unrelated => {
                let by_shape = share == 1.0 && doubtful == 0 && rare >= 3;
                // Between two maps that both versions have, one common key that left and came is chance.
                let is_chance = !emptied && rare == 0 && self.old.documents(to);
                let is_alone_enough = !is_chance && count(&|found| found.described_alike(0.85)) > 0;
                let by_content = distinctive > doubtful && (all >= 2 || is_alone_enough);
                (share >= 0.6 && doubtful * 4 <= all && (by_shape || by_content), 1.0)
            }
        };
        // Of twins, the one that is named as the first is what the chart had before.
        let is_first = to.last().is_some_and(|map| matches!(map.as_str(), "primary" | "master" | "main"));
        let factor = if is_first { factor * 1.2 } else { factor };
        let score = factor * matches.iter().map(Match::weight).sum::<f32>();
        let rivalled_from = if holds { 0.95 } else { 0.6 };
        ((holds || is_component) && all > 0).then_some(Shift { from, to, relation, matches, score, rivalled_from })
    }

    /// Pairs keys along the shifts. A key for which two shifts are about as strong goes nowhere.
    pub(super) fn follow(&mut self, shifts: &[Shift<'a>]) -> Parents<'a> {
        let mut claims: HashMap<(bool, usize), Vec<(f32, Match)>> = HashMap::new();
        for (score, found) in shifts.iter().flat_map(|shift| shift.matches.iter().map(|found| (shift.score, *found))) {
            claims.entry((false, found.gone)).or_default().push((score, found));
            claims.entry((true, found.came)).or_default().push((score, found));
        }
        let (mut parents, mut followed) = (Parents::new(), HashMap::new());
        for shift in shifts {
            let how = shift.describe() + &shift.twin_among(shifts).unwrap_or_default();
            for found in shift.matches.iter() {
                if !self.is_open(found) || self.has_home(found, shift, &followed) {
                    continue;
                }
                let rivals = [(false, found.gone), (true, found.came)].map(|side| claims[&side].iter().take(CROWD));
                let is_rival = |(score, rival): &(f32, Match)| {
                    (rival.gone, rival.came) != (found.gone, found.came)
                        && *score >= shift.rivalled_from * shift.score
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
            let is_emptied = |shift: &&&Shift| !self.new.documents(shift.from);
            let Some(shift) = old.path.prefixes().rev().find_map(|prefix| followed.get(prefix).filter(is_emptied))
            else {
                continue;
            };
            let target: Vec<_> =
                shift.to.iter().map(|key| folded(key)).chain(old.folded[shift.from.len()..].iter().cloned()).collect();
            let found = by_path.get(target.as_slice()).map(|came| self.compare(gone, *came));
            let fits = |found: &Match| self.is_open(found) && old.fits(&self.came[found.came]);
            if let Some(found) = found.filter(fits).filter(|_| !claims.contains_key(&(false, gone))) {
                self.pair(&found, &shift.describe());
            }
        }
        parents.retain(|from, _| !self.new.get(from).is_some_and(|map| from.is_empty() || map.is_documented()));
        self.follow_siblings(&by_path);
        parents
    }

    /// Whether a much stronger shift takes the key to one that was there before, which says that the two were joined.
    fn has_home(&self, found: &Match, shift: &Shift, followed: &HashMap<&[String], &Shift>) -> bool {
        let keys = self.gone[found.gone].path.keys();
        let stronger = (0..keys.len()).filter_map(|length| followed.get(&keys[..length]));
        stronger.filter(|other| other.score >= 2.0 * shift.score).any(|other| {
            let home = [other.to, &keys[other.from.len()..]].concat();
            [self.old, self.new].iter().all(|chart| chart.documents(&home))
        })
    }

    /// Pairs what is left of a map that is gone, whatever its default, if half its keys went, and all to one map.
    fn follow_siblings(&mut self, by_path: &HashMap<&[String], usize>) {
        let mut homes: HashMap<&[String], Vec<Option<&[String]>>> = HashMap::new();
        for (&gone, &came) in &self.went {
            let (old, new) = (&self.gone[gone].folded, &self.came[came].folded);
            for length in 1..old.len() {
                homes.entry(&old[..length]).or_default().push(new.strip_suffix(&old[length..]));
            }
        }
        let maps = self
            .gone
            .iter()
            .zip(0..)
            .flat_map(|(key, at)| (1..key.folded.len()).map(move |length| (&key.folded[..length], at)));
        let members = group(maps);
        homes.retain(|map, homes| {
            homes.len() >= 2 && homes.len() * 2 >= members[map].len() && homes.iter().all(|home| *home == homes[0])
        });
        let proposals = self.gone.iter().enumerate().map(|(gone, old)| {
            let mut maps = (1..old.folded.len()).rev();
            let (length, home) = maps.find_map(|length| Some((length, homes.get(&old.folded[..length])?[0]?)))?;
            let came = *by_path.get([home, &old.folded[length..]].concat().as_slice())?;
            let is_emptied = !self.new.documents(&old.path.keys()[..length]);
            let fits = is_emptied && !old.still_works && old.fits(&self.came[came]);
            Some(self.compare(gone, came)).filter(|found| fits && self.is_open(found))
        });
        let proposals: Vec<_> = proposals.map(Vec::from_iter).collect();
        self.pair_sole(&proposals, "the rest of its map went there");
    }
}

impl Shift<'_> {
    /// Tells of another map that has gained most of the same keys, since it may need the values too.
    fn twin_among(&self, shifts: &[Self]) -> Option<String> {
        let is_twin = |other: &&Self| {
            let is_shared = |found: &&Match| other.matches.binary_search_by_key(&found.gone, |its| its.gone).is_ok();
            (other.from, other.relation) == (self.from, self.relation)
                && other.to != self.to
                && other.score >= 0.6 * self.score
                && self.matches.iter().filter(is_shared).count() * 4 >= self.matches.len() * 3
        };
        let twin = Path::from_keys(shifts.iter().take(CROWD).find(is_twin)?.to)?;
        Some(format!(", and `{twin}` has most of them too"))
    }

    fn describe(&self) -> String {
        let name =
            |keys: &[String]| Path::from_keys(keys).map_or("the top level".to_owned(), |path| format!("`{path}`"));
        let keys = if self.matches.len() == 1 { "the key".to_owned() } else { format!("{} keys", self.matches.len()) };
        let went = format!("{keys} went from {} to {}", name(self.from), name(self.to));
        match self.relation {
            Relation::Spelling => "only the spelling differs".to_owned(),
            Relation::LevelAdded => format!("a level was added: {went}"),
            Relation::LevelDropped => format!("a level was dropped: {went}"),
            Relation::Regrouped | Relation::Akin | Relation::Unrelated => went,
        }
    }
}
