//! An upgrade's report for people: what to do first, then what changed under them, and the rest as counts.

mod render;

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use super::{
    print::{self, counted},
    table::shortened,
};
use crate::{
    merge::{Action, DefaultChange, Fate, FieldChange, Renamed, Report},
    model::{Path, Value},
    ops::update::Upgrade,
};

/// How many items of one kind are shown without `--all-paths`. What the user must do is never cut.
const SHOWN: usize = 15;

/// From how many paths those of a removed map, or those whose descriptions conflict, are one item.
const TOLD_AS_ONE: usize = 4;

/// A stretch of a line. Whatever comes from a chart or a config is `Code`, so that no renderer obeys it.
enum Span {
    Words(String),
    Code(String),
}

/// A line, and the lines under it.
struct Item {
    line: Vec<Span>,
    details: Vec<Vec<Span>>,
}

/// Splits a message at its backticks.
fn spans(message: &str) -> Vec<Span> {
    let span = |(at, part): (usize, &str)| {
        if at % 2 == 1 { Span::Code(part.to_owned()) } else { Span::Words(part.to_owned()) }
    };
    message.split('`').enumerate().map(span).collect()
}

fn about(path: &Path, rest: impl IntoIterator<Item = Span>) -> Item {
    Item { line: std::iter::once(Span::Code(path.to_string())).chain(rest).collect(), details: Vec::new() }
}

fn words(text: impl Into<String>) -> Span {
    Span::Words(text.into())
}

/// Two values, cut so that the place where they part is in sight.
fn pair(old: Option<&Value>, new: Option<&Value>) -> [Span; 2] {
    const WIDTH: usize = 48;
    let texts = [old, new].map(|side| side.map(print::one_line));
    let same =
        texts[0].iter().zip(&texts[1]).flat_map(|(a, b)| a.chars().zip(b.chars())).take_while(|(a, b)| a == b).count();
    let is_long = texts.iter().flatten().any(|text| text.chars().count() > WIDTH);
    let skip = if is_long && same > WIDTH / 2 { same - WIDTH / 4 } else { 0 };
    texts.map(|text| match text {
        None => words("none"),
        Some(text) => {
            Span::Code(shortened((skip > 0).then_some('…').into_iter().chain(text.chars().skip(skip)).collect(), WIDTH))
        }
    })
}

pub struct Page {
    title: String,
    sections: Vec<(String, Vec<Item>)>,
    closing: Vec<String>,
    edit: Option<String>,
    deployments: usize,
    all_paths: bool,
}

pub fn page(upgrade: &Upgrade, edit: Option<&str>, all_paths: bool) -> Page {
    let report = &upgrade.report;
    let title = match &upgrade.from {
        Some(from) if *from != upgrade.to => format!("{from} → {}", upgrade.to),
        _ => upgrade.to.clone(),
    };
    let mut page = Page {
        title,
        sections: Vec::new(),
        closing: Vec::new(),
        edit: edit.map(str::to_owned),
        deployments: upgrade.config.deployments.len(),
        all_paths,
    };
    let to_do = page.to_do(report);
    if to_do.is_empty() {
        page.title.push_str(if report.conflicts.is_empty() { ": nothing to do" } else { ": look at the conflicts" });
    }
    page.sections.push(("To do".to_owned(), to_do));
    page.conflicts(report);
    page.add("Moved", moves(report.renamed.iter().filter(|moved| moved.applied), all_paths));
    page.add(
        "Converted",
        report
            .converted
            .iter()
            .map(|item| {
                about(
                    &item.path,
                    [words(format!(
                        " ({}): {} → {}",
                        item.deployment.as_deref().unwrap_or("default"),
                        item.from,
                        item.to
                    ))],
                )
            })
            .collect(),
    );
    page.defaults(report);
    page.removed(report);
    let (described, ruled): (Vec<_>, Vec<_>) =
        report.modified.iter().partition(|change| change.field == "description" && !all_paths);
    page.add("Taken from the owner", ruled.into_iter().map(modified).collect());
    let (listed, optional): (Vec<_>, Vec<_>) = report.added.iter().partition(|added| added.required || all_paths);
    let note = |required| words(if required { " (required)" } else { "" });
    page.add("New", listed.into_iter().map(|added| about(&added.path, [note(added.required)])).collect());
    if all_paths {
        page.add("Moved in the chart, and not set by you", moves(report.renamed_unset.iter(), true));
    } else {
        page.count(report.renamed_unset.len(), "moved path", " that you do not set");
    }
    page.count(optional.len(), "new optional path", "");
    page.count(described.len(), "description", " updated");
    if !page.closing.is_empty() {
        page.closing = vec![format!("Also: {}. `--all-paths` lists them.", page.closing.join("; "))];
    }
    page.closing.extend(upgrade.notes.iter().cloned());
    page.sections.retain(|(_, items)| !items.is_empty());
    page
}

fn command(command: &str) -> Vec<Span> {
    vec![words("run "), Span::Code(command.replacen("hvm", print::program(), 1))]
}

fn action(action: &Action) -> Item {
    let mut line: Vec<_> = action.path.iter().map(|path| Span::Code(path.to_string())).collect();
    line.extend(action.deployment.iter().map(|name| words(format!(" ({name})"))));
    line.extend((!line.is_empty()).then(|| words(": ")));
    line.extend(spans(&action.message));
    Item { line, details: vec![command(&action.command)] }
}

/// One item for the paths that left the chart with their whole map.
fn gone_map(map: &Path, actions: &[&Action], report: &Report) -> Item {
    let paths = actions.iter().filter_map(|action| action.path.as_ref());
    let successors = paths.filter_map(|path| report.gone_with.get(path)).flat_map(|gone| &gone.successors);
    let successors: Vec<_> =
        IndexSet::<&Path>::from_iter(successors).iter().take(3).map(|to| format!("`{to}`")).collect();
    let mut message = format!(" ({} of your paths): the whole map is no longer in the chart", actions.len());
    let mut details = Vec::new();
    if !successors.is_empty() {
        message.push_str(&format!("; look at {}", successors.join(", ")));
        details.push(command(&format!("hvm update-config --rename {}=NEW", map.for_shell())));
    }
    let mut removal = command(&format!("hvm remove-value-config -p {}", map.for_shell()));
    removal.splice(..0, (!details.is_empty()).then(|| words("or ")));
    removal.extend(spans(" to list them, and with `--force` to remove them"));
    details.push(removal);
    Item { line: std::iter::once(Span::Code(format!("{map}.*"))).chain(spans(&message)).collect(), details }
}

fn whose(change: &FieldChange) -> &'static str {
    if change.kept == "user" { "yours" } else { "the owner's" }
}

fn conflict(change: &FieldChange) -> Item {
    let [user, owner] = pair(change.user.as_ref(), change.owner.as_ref());
    let kept = whose(change);
    about(
        &change.path,
        [
            words(format!(" {}: yours is ", change.field)),
            user,
            words(", the owner's "),
            owner,
            words(format!("; kept {kept}")),
        ],
    )
}

fn modified(change: &FieldChange) -> Item {
    let [user, owner] = pair(change.user.as_ref(), change.owner.as_ref());
    about(&change.path, [words(format!(" {}: ", change.field)), user, words(" → "), owner])
}

/// One line for the keys that went the same way, and one for each that is spelt anew.
fn moves<'a>(renamed: impl Iterator<Item = &'a Renamed>, one_by_one: bool) -> Vec<Item> {
    let mut groups: IndexMap<_, Vec<&Renamed>> = IndexMap::new();
    for (position, moved) in renamed.enumerate() {
        let (from, to) = (moved.from.keys(), moved.to.keys());
        let ending = from.iter().rev().zip(to.iter().rev()).take_while(|(a, b)| a == b).count();
        let ending = ending.min(from.len() - 1).min(to.len() - 1);
        let way = (&from[..from.len() - ending], &to[..to.len() - ending], one_by_one.then_some(position));
        groups.entry(way).or_default().push(moved);
    }
    let item = |((from, to, _), group): ((&[String], &[String], _), Vec<&Renamed>)| {
        let [from, to] =
            [(from, &group[0].from), (to, &group[0].to)].map(|(keys, whole)| match Path::from_keys(keys) {
                Some(map) if group.len() > 1 => format!("{map}.*"),
                _ => whole.to_string(),
            });
        let evidence = &group[0].evidence;
        let why = match group.len() {
            1 => format!(": {evidence}"),
            count => format!(" ({count} of your paths): {}", evidence.split("; ").next().unwrap_or_default()),
        };
        Item {
            line: [Span::Code(from), words(" → "), Span::Code(to)].into_iter().chain(spans(&why)).collect(),
            details: Vec::new(),
        }
    };
    groups.into_iter().map(item).collect()
}

impl Page {
    fn add(&mut self, title: &str, mut items: Vec<Item>) {
        if !self.all_paths && items.len() > SHOWN + 1 {
            let more = items.split_off(SHOWN).len();
            items.push(Item {
                line: spans(&format!("and {more} more, which `--all-paths` lists")),
                details: Vec::new(),
            });
        }
        self.sections.push((title.to_owned(), items));
    }

    fn count(&mut self, count: usize, noun: &str, rest: &str) {
        self.closing.extend((count > 0).then(|| format!("{}{rest}", counted(count, noun))));
    }

    fn to_do(&self, report: &Report) -> Vec<Item> {
        let (accepting, others): (Vec<_>, Vec<_>) =
            report.actions.iter().partition(|action| action.command.ends_with("--accept-renames"));
        let mut items = Vec::new();
        if let Some(first) = accepting.first() {
            let paths: HashSet<_> = accepting.iter().filter_map(|action| action.path.as_ref()).collect();
            let suggested = report.renamed.iter().filter(|moved| !moved.applied && paths.contains(&moved.from));
            let mut details: Vec<_> = moves(suggested, self.all_paths).into_iter().map(|item| item.line).collect();
            details.push(command(&first.command));
            items.push(Item {
                line: vec![words(format!("Check and accept the move of {}:", counted(paths.len(), "path")))],
                details,
            });
        }
        let mut groups: IndexMap<_, Vec<&Action>> = IndexMap::new();
        for (position, action) in others.into_iter().enumerate() {
            // One with a deployment is about a key inside a value, which takes another command.
            let path = action.path.as_ref().filter(|_| !self.all_paths && action.deployment.is_none());
            let map = path.and_then(|path| report.gone_with.get(path)).map(|gone| &gone.map);
            groups.entry(map.ok_or(position)).or_default().push(action);
        }
        for (map, actions) in groups {
            match map {
                Ok(map) if actions.len() >= TOLD_AS_ONE => items.push(gone_map(map, &actions, report)),
                _ => items.extend(actions.into_iter().map(action)),
            }
        }
        items
    }

    /// A copied `values.yaml` brings many descriptions, which change no value and would bury the other conflicts.
    fn conflicts(&mut self, report: &Report) {
        let is_wording = |change: &&FieldChange| change.field == "description";
        let reworded = report.conflicts.iter().filter(is_wording).count();
        let as_one = reworded >= TOLD_AS_ONE && !self.all_paths;
        let mut items: Vec<_> =
            report.conflicts.iter().filter(|change| !(as_one && is_wording(change))).map(conflict).collect();
        if let Some(first) = report.conflicts.iter().find(is_wording).filter(|_| as_one) {
            let line = format!("{reworded} descriptions, which `--all-paths` lists; kept {}", whose(first));
            items.push(Item { line: spans(&line), details: Vec::new() });
        }
        self.sections.push(("Conflicts".to_owned(), items));
    }

    fn defaults(&mut self, report: &Report) {
        let (mut shown, off): (Vec<_>, Vec<_>) =
            report.defaults_changed.iter().partition(|change| change.active || self.all_paths);
        shown.sort_by_key(|change| (change.new.is_none(), change.old.is_none()));
        let item = |change: &DefaultChange| {
            let [old, new] = pair(change.old.as_ref(), change.new.as_ref());
            let only = (change.deployments.len() < self.deployments)
                .then(|| words(format!(" (in {})", change.deployments.join(", "))));
            about(&change.path, [words(": "), old, words(" → "), new].into_iter().chain(only))
        };
        self.add("Defaults that changed under you", shown.into_iter().map(item).collect());
        self.count(off.len(), "changed default", " under `enabled: false`");
    }

    fn removed(&mut self, report: &Report) {
        let told = report.removed.iter().filter(|removed| removed.outcome != Fate::Obsolete);
        let (shown, unset): (Vec<_>, Vec<_>) =
            told.partition(|removed| removed.outcome != Fate::NotInConfig || self.all_paths);
        let items = shown.into_iter().map(|removed| {
            let fate = match removed.outcome {
                Fate::Deleted if removed.values.is_empty() => ": deleted; it had no values",
                Fate::Deleted => ": deleted, with these values",
                Fate::Kept => ": kept, though it has no effect",
                Fate::Obsolete | Fate::NotInConfig => "",
            };
            let details = removed
                .values
                .iter()
                .map(|(layer, value)| vec![words(format!("{layer}: ")), Span::Code(print::one_line(value))]);
            Item { details: details.collect(), ..about(&removed.path, [words(fate)]) }
        });
        // This may be the last that the user sees of a value, so none is cut.
        self.sections.push(("Removed from the chart".to_owned(), items.collect()));
        self.count(unset.len(), "removed path", " that you do not set");
    }
}
