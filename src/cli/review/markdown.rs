//! A review as one comment on a pull request. Whatever comes from a config is written as code, where Markdown, HTML
//! and `@name` are only text.

use super::{
    Review, Section, Topic,
    row::{Row, visible},
};
use crate::cli::{
    print::{self, counted},
    table::shortened,
};

/// GitHub takes 65,536 characters. Counting bytes errs on the safe side, and the rest is for the note on what was
/// cut and for a line that the poster adds.
const ROOM: usize = 62_000;

/// A table with more rows is folded.
const MOST_OPEN_ROWS: usize = 30;

const LONGEST_LABEL: usize = 200;

/// Text that is shown if any of its items is.
struct Block {
    /// The lowest is the last to be cut.
    rank: u8,
    title: String,
    open: String,
    items: Vec<String>,
    close: String,
    kept: usize,
}

pub fn markdown(review: &Review) -> String {
    let mut blocks = Vec::new();
    let unread = review.unread.iter().map(|file| format!("- {} could not be read.\n", code(&visible(file))));
    let (title, open) = ("unreadable configs".to_owned(), "\n".to_owned());
    blocks.push(Block { rank: 0, title, open, items: unread.collect(), close: String::new(), kept: 0 });
    for section in &review.sections {
        blocks.push(table(section));
        blocks.extend(section.rows.iter().filter(|row| !row.detail.is_empty()).map(|row| folded(section, row)));
    }
    fit(&mut blocks);
    let mut text = format!("**Helm values:** {}\n", review.summary);
    for block in blocks.iter().filter(|block| block.kept > 0) {
        text.extend([&block.open].into_iter().chain(&block.items[..block.kept]).chain([&block.close]).map(|it| &**it));
    }
    text + &what_was_cut(&blocks)
}

/// Gives out the room rank by rank, and within a rank an item to each block in turn, so that no deployment crowds out
/// another.
fn fit(blocks: &mut [Block]) {
    let mut room = ROOM;
    let mut by_rank: Vec<_> = blocks.iter_mut().collect();
    by_rank.sort_by_key(|block| block.rank);
    for peers in by_rank.chunk_by_mut(|a, b| a.rank == b.rank) {
        let mut growing: Vec<_> = peers.iter_mut().collect();
        while !growing.is_empty() {
            growing.retain_mut(|block| {
                let frame = if block.kept == 0 { block.open.len() + block.close.len() } else { 0 };
                let left = block.items.get(block.kept).and_then(|item| room.checked_sub(frame + item.len()));
                left.inspect(|left| (room, block.kept) = (*left, block.kept + 1)).is_some()
            });
        }
    }
}

fn what_was_cut(blocks: &[Block]) -> String {
    const MOST_NAMED: usize = 5;
    let cut: Vec<_> = blocks.iter().filter(|block| block.kept < block.items.len()).collect();
    if cut.is_empty() {
        return String::new();
    }
    let lines = |blocks: &[&Block]| counted(blocks.iter().map(|it| it.items.len() - it.kept).sum(), "line");
    let (named, others) = cut.split_at(cut.len().min(MOST_NAMED));
    let name = |block: &&Block| format!("{} of {}", lines(&[block]), code(&shortened(block.title.clone(), 100)));
    let mut parts: Vec<_> = named.iter().map(name).collect();
    parts.extend((!others.is_empty()).then(|| format!("{} in {}", lines(others), counted(others.len(), "other part"))));
    format!("\n**Cut to fit a comment:** {}. `{} diff` shows it all.\n", parts.join("; "), print::program())
}

fn code(text: &str) -> String {
    let fence = print::fence(text, 1);
    let pad = if text.starts_with(['`', ' ']) || text.ends_with(['`', ' ']) { " " } else { "" };
    format!("{fence}{pad}{text}{pad}{fence}")
}

/// In a table, a bar ends the cell even inside code.
fn cell(text: &str) -> String {
    code(text).replace('|', r"\|")
}

fn html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn table(section: &Section) -> Block {
    let file = section.file.as_deref().map(visible);
    let heading = format!("{}{}", file.iter().map(|file| code(file) + ": ").collect::<String>(), section.title());
    let (rank, columns) = match section.topic {
        Topic::Access => (0, &["Setting", "Old", "New", "Deployments"][..]),
        Topic::Settings => (1, &["Setting", "Old", "New", "Deployments"][..]),
        Topic::Values => (1, &["Path", "Old", "New", "Set in"][..]),
        Topic::Defaults => (2, &["Path", "Old", "New"][..]),
    };
    let is_folded = section.rows.len() > MOST_OPEN_ROWS && section.topic != Topic::Access;
    let fold =
        if is_folded { format!("<details><summary>{} changes</summary>\n\n", section.rows.len()) } else { "".into() };
    let line = |cells: &[String]| format!("| {} |\n", cells[..columns.len()].join(" | "));
    Block {
        rank,
        title: format!("{}{}", file.map(|file| file + ": ").unwrap_or_default(), section.title()),
        open: format!("\n#### {heading}\n\n{fold}| {} |\n|{}\n", columns.join(" | "), "---|".repeat(columns.len())),
        items: section.rows.iter().map(|row| line(&cells(row))).collect(),
        close: if is_folded { "\n</details>\n" } else { "" }.to_owned(),
        kept: 0,
    }
}

fn cells(row: &Row) -> [String; 4] {
    let unset = || match &row.chart_default {
        Some(default) => format!("{} *(chart default)*", cell(default)),
        None if row.old.is_some() || row.new.is_some() => "—".to_owned(),
        None => String::new(),
    };
    let [old, new] = [&row.old, &row.new].map(|value| value.as_deref().map_or_else(unset, cell));
    let new = match &row.note {
        Some(note) if row.looks_unchanged() || row.new.is_none() && row.chart_default.is_none() => format!("*{note}*"),
        Some(note) => format!("{new} *{note}*"),
        None => new,
    };
    [cell(&shortened(row.label.clone(), LONGEST_LABEL)), old, new, row.place.clone()]
}

fn folded(section: &Section, row: &Row) -> Block {
    let fence = print::fence(&row.detail.join("\n"), 3);
    let label = shortened(row.label.clone(), LONGEST_LABEL);
    Block {
        rank: if section.topic == Topic::Access { 1 } else { 3 },
        open: format!("\n<details><summary><code>{}</code></summary>\n\n{fence}diff\n", html(&label)),
        title: label,
        items: row.detail.iter().map(|line| format!("{line}\n")).collect(),
        close: format!("{fence}\n\n</details>\n"),
        kept: 0,
    }
}
