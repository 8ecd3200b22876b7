//! Merges the texts of two branches' configs, for Git.

use crate::{
    error::{Error, Result},
    format::{
        Text,
        toml::{self, Branches, Document},
    },
    merge::{self, Place, Side},
    model::Config,
};

pub struct Merged {
    pub text: String,
    pub state: State,
}

pub enum State {
    Clean,
    /// The text has markers round each of these.
    Conflicts(Vec<Place>),
    /// Each side is a config and their sum is not, as when one removed what the other extends.
    Unsound(Error),
    /// A side is not a config that this hvm can read, so the lines were merged as Git would have.
    ByLine {
        why: Error,
        has_conflicts: bool,
    },
}

/// `texts` are the base, ours and theirs. The base is empty when both sides added the file.
pub fn merge_branches(name: &str, texts: [&str; 3], marker_size: usize) -> Merged {
    let ended =
        texts.map(|text| if text.is_empty() || text.ends_with('\n') { text.into() } else { format!("{text}\n") });
    let texts = ended.each_ref().map(String::as_str);
    let (by_line, has_conflicts) = toml::merge_lines(texts, marker_size);
    by_key(name, texts, (!has_conflicts).then_some(&by_line), marker_size)
        .unwrap_or_else(|why| Merged { text: by_line, state: State::ByLine { why, has_conflicts } })
}

fn by_key(name: &str, texts: [&str; 3], by_line: Option<&str>, marker_size: usize) -> Result<Merged> {
    let parse = |text: &str| Document::parse(Text::new(name, text));
    let side = |at: usize, whose: &str| Document::parse(Text::new(format!("{name} ({whose})"), texts[at]));
    let documents = [side(0, "base")?, side(1, "ours")?, side(2, "theirs")?];
    let base = (!texts[0].is_empty()).then(|| documents[0].config()).transpose()?;
    let (ours, theirs) = (documents[1].config()?, documents[2].config()?);
    let (our_way, conflicts) = merge::configs(base.as_ref(), &ours, &theirs, Side::Ours);

    // Where Git's own result is right, it is also the one that keeps both sides' order and layout.
    let is_right =
        |text: &&str| conflicts.is_empty() && parse(text).and_then(|it| it.config()).is_ok_and(|it| it == our_way);
    if let Some(text) = by_line.filter(is_right) {
        return Ok(Merged { text: text.to_owned(), state: State::Clean });
    }

    let their_way = merge::configs(base.as_ref(), &ours, &theirs, Side::Theirs).0;
    let first = parse(&documents[1].edit(&ours, &our_way, &[]))?;
    let second = parse(&first.edit(&first.config().unwrap_or(our_way), &their_way, &[]))?;
    let branches = Branches::new(documents.each_ref());
    let reparse = |[first, second]: [String; 2]| Ok::<_, Error>([parse(&first)?, parse(&second)?]);
    let bare = reparse(branches.blend([&first, &second]))?;
    let annotated = reparse(branches.annotate(bare.each_ref()))?;
    let outcomes = reparse(branches.rehouse(annotated.each_ref()))?;
    let configs = outcomes.each_ref().map(Document::config);
    if configs.iter().zip(&bare).any(|(config, bare)| config.as_ref().ok() != bare.config().ok().as_ref()) {
        return Err(Error::new("carrying the comments over would have changed a value"));
    }
    let text = toml::with_markers(outcomes.each_ref(), marker_size);
    let state = match configs {
        [Ok(first), Ok(second)] => left_over(base.as_ref(), &first, &second),
        [Err(error), _] | [_, Err(error)] if conflicts.is_empty() => State::Unsound(error),
        _ => State::Conflicts(conflicts),
    };
    Ok(Merged { text, state })
}

/// The conflicts that merging a value's lines did not settle.
fn left_over(base: Option<&Config>, first: &Config, second: &Config) -> State {
    if first == second { State::Clean } else { State::Conflicts(merge::configs(base, first, second, Side::Ours).1) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arbitrary;

    /// A config in which each path, value and comment is as in `like`, or with some chance is not. `mark` is in
    /// whatever it adds.
    fn written(like: u64, rng: &mut fastrand::Rng, mark: &str) -> String {
        let mut common = fastrand::Rng::with_seed(like);
        let mut count = 0;
        // One of `options` for all three sides, unless this side changes it.
        let mut pick = |options: usize| {
            count += 1;
            let (usual, own) = (common.usize(..options), rng.usize(..options));
            if mark != "base" && rng.u8(..9) == 0 {
                (own, format!("{mark} {count}."))
            } else {
                (usual, format!("base {count}."))
            }
        };
        let mut text = "version = \"1.0\"\nrelease = \"shop\"\n".to_owned();
        for path in ["a", "b.x", "b.y", "c"] {
            let mut comment = |before: &str, after: &str| match pick(3) {
                (0, words) => format!("{before}# {words}{after}"),
                _ => String::new(),
            };
            let [above, header, inner] = [comment("", "\n"), comment(" ", ""), comment(" ", "")];
            let mut table = format!("\n{above}[config.\"{path}\"]{header}\n");
            let notes = [(); 2].map(|()| [comment("", "\n"), comment(" ", "")]);
            for (scope, [above, trail]) in ["dev", "prod"].into_iter().zip(notes) {
                let list = format!(" = [\n  1,{inner}\n  2,\n]");
                let forms = [" = 1", " = 0x2", ".k = 1", " = { k = 1, l = 2 }", " = '''\n# x\n'''", &list];
                table.extend(forms.get(pick(7).0).map(|form| format!("{above}values.{scope}{form}{trail}\n")));
            }
            text.extend((pick(4).0 > 0).then_some(table));
        }
        text
    }

    /// The text with every conflict settled for one side.
    fn settled(text: &str, side: Side) -> String {
        let mut within = None;
        let kept = text.split_inclusive('\n').filter(|line| {
            within = match *line {
                "<<<<<<< ours\n" => Some(Side::Ours),
                "=======\n" => Some(Side::Theirs),
                ">>>>>>> theirs\n" => None,
                _ => return within.is_none_or(|within| within == side),
            };
            false
        });
        kept.collect()
    }

    #[test]
    fn either_side_of_the_markers_is_the_merged_config_and_no_new_comment_is_lost() {
        let read = |text: &str| Document::parse(Text::new("", text)).and_then(|it| it.config()).unwrap();
        arbitrary::cases(400, |rng| {
            let like = rng.u64(..);
            let texts = ["base", "ours", "theirs"].map(|mark| written(like, rng, mark));
            let [base, ours, theirs] = texts.each_ref().map(|text| read(text));
            let Merged { text, state } = merge_branches("", texts.each_ref().map(String::as_str), 7);
            let story = format!("{}\n-----\n{text}", texts.join("\n-----\n"));
            for side in [Side::Ours, Side::Theirs] {
                let (expected, conflicts) = merge::configs(Some(&base), &ours, &theirs, side);
                assert!(read(&settled(&text, side)) == expected, "{story}");
                assert_eq!(text.contains("<<<<<<<"), !conflicts.is_empty(), "{story}");
                match &state {
                    State::Clean => assert_eq!(conflicts, [], "{story}"),
                    State::Conflicts(named) => assert_eq!(named.len(), conflicts.len(), "{story}"),
                    _ => panic!("{story}"),
                }
            }
            let comments = texts.iter().flat_map(|text| text.lines()).filter_map(|line| line.split_once("# "));
            for (_, words) in comments.filter(|(_, words)| words.starts_with("ours") || words.starts_with("theirs")) {
                assert!(text.contains(words), "{words}\n{story}");
            }
        });
    }
}
