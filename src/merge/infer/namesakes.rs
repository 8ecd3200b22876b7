//! Where a key may have gone, when the evidence is too weak or too evenly split to offer a move.

use std::collections::{BTreeSet, HashMap};

use super::{Inference, few, group};
use crate::{
    merge::likeness::{self, folded},
    model::Path,
};

/// `postgresqlPassword` ends in `password`, and `initdbScripts` in `scripts`.
fn last_word(name: &str) -> String {
    folded(name.rfind(|c: char| c.is_uppercase() || "-_".contains(c)).map_or(name, |at| &name[at..]))
}

impl Inference<'_> {
    /// For each key with no pair, the new keys of its name whose paths have all its words, or that are described alike.
    pub(super) fn namesakes(&self) -> HashMap<Path, Vec<Path>> {
        let came = || self.came.iter().zip(0..).filter(|(_, at)| !self.taken.contains(at));
        let by_name = group(came().map(|(key, at)| (key.name(), at)));
        let by_word =
            group(came().flat_map(|(key, at)| {
                key.path_words().into_iter().map(move |word| ((key.name().to_owned(), word), at))
            }));
        let mut namesakes = HashMap::new();
        for (gone, old) in self.gone.iter().enumerate().filter(|(at, _)| !self.went.contains_key(at)) {
            let (own, ending) = (old.path_words(), last_word(old.path.last()));
            // A common name is looked up together with another word of the path.
            let narrowed = own.iter().flat_map(|word| few(by_word.get(&(old.name().to_owned(), word.clone()))));
            let named = [old.name(), &ending].into_iter().flat_map(|name| few(by_name.get(name)));
            let mut found = Vec::new();
            for &came in named.chain(narrowed).collect::<BTreeSet<_>>() {
                let (new, likeness) = (&self.came[came], self.compare(gone, came));
                let theirs = new.path_words();
                let is_alike = own.is_subset(&theirs)
                    || (likeness.described_alike(0.6) && (self.has_rare_name(&likeness) || theirs.is_subset(&own)));
                if is_alike && likeness::convertible(&old.facts, &new.facts) {
                    found.push((own.symmetric_difference(&theirs).count(), likeness.weight(), new.path.clone()));
                }
            }
            found.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
            let nearest = found.first().map_or(0, |best| best.0);
            let near = found.into_iter().take_while(|(distance, ..)| *distance <= nearest + 1);
            namesakes.insert(old.path.clone(), near.map(|(.., path)| path).collect());
        }
        namesakes
    }
}
