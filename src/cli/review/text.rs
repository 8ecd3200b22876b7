//! A review for the terminal.

use clap::builder::styling::AnsiColor;

use super::{
    Section,
    row::{Row, visible},
};
use crate::{cli::print::Paint, diff::Kind};

pub fn text(sections: &[Section], paint: Paint) -> String {
    let section = |section: &Section| {
        let file = section.file.as_ref().map(|file| format!("{}: ", visible(file))).unwrap_or_default();
        let title = paint.with(AnsiColor::Cyan, format_args!("{file}{}", section.title()));
        format!("{title}\n{}", section.rows.iter().map(|it| row(it, paint)).collect::<String>())
    };
    sections.iter().map(section).collect::<Vec<_>>().join("\n")
}

fn row(row: &Row, paint: Paint) -> String {
    let (sign, colour) = match row.kind {
        Kind::Added => ('+', AnsiColor::Green),
        Kind::Removed => ('-', AnsiColor::Red),
        Kind::Changed => ('~', AnsiColor::Yellow),
    };
    let values = match (&row.old, &row.new) {
        _ if !row.detail.is_empty() => String::new(),
        (Some(old), Some(new)) if !row.looks_unchanged() => format!(": {old} → {new}"),
        (Some(value), _) | (_, Some(value)) => format!(": {value}"),
        (None, None) => String::new(),
    };
    let default = row.chart_default.as_ref().map(|default| format!("the chart's default is {default}"));
    let place = Some(row.place.clone()).filter(|place| !place.is_empty());
    let remarks: Vec<_> = [row.note.clone(), default, place].into_iter().flatten().collect();
    let remarks = if remarks.is_empty() { String::new() } else { format!("  ({})", remarks.join("; ")) };
    let detail = row.detail.iter().map(|line| match line.chars().next() {
        Some('+') => format!("      {}\n", paint.with(AnsiColor::Green, line)),
        Some('-') => format!("      {}\n", paint.with(AnsiColor::Red, line)),
        _ => format!("      {line}\n"),
    });
    format!("  {} {}{values}{remarks}\n{}", paint.with(colour, sign), row.label, detail.collect::<String>())
}
