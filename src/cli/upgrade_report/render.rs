//! A page of the report as text for a terminal, and as markdown for a pull request.

use clap::builder::styling::AnsiColor;

use super::{Page, Span, spans, words};
use crate::cli::print::{self, Paint, fence};

impl Page {
    pub fn text(&self, paint: Paint) -> String {
        let line = |spans: &[Span]| {
            let text: String = spans.iter().map(|(Span::Words(text) | Span::Code(text))| text.as_str()).collect();
            print::printable(&text).replace('\n', "\\n")
        };
        let mut text = format!("{}\n", line(&[words(&*self.title)]));
        for (title, items) in &self.sections {
            let colour =
                if matches!(title.as_str(), "To do" | "Conflicts") { AnsiColor::Yellow } else { AnsiColor::Cyan };
            text.push_str(&format!("\n{}\n", paint.with(colour, title)));
            for item in items {
                text.push_str(&format!("  {}\n", line(&item.line)));
                text.extend(item.details.iter().map(|detail| format!("      {}\n", line(detail))));
            }
        }
        text.extend(
            self.closing
                .iter()
                .enumerate()
                .map(|(at, note)| format!("{}{}\n", if at == 0 { "\n" } else { "" }, line(&[words(note)]))),
        );
        if let Some(edit) = self.edit.as_ref().filter(|edit| !edit.is_empty()) {
            text.push_str(&format!("\n{}\n{}", paint.with(AnsiColor::Cyan, "The edit"), print::printable(edit)));
        }
        text
    }

    pub fn markdown(&self) -> String {
        let line = |spans: &[Span]| spans.iter().map(markdown_span).collect::<String>();
        let mut text = format!("### {}\n", line(&[words(&*self.title)]));
        for (title, items) in &self.sections {
            text.push_str(&format!("\n#### {title}\n\n"));
            for item in items {
                text.push_str(&format!("- {}{}\n", if title == "To do" { "[ ] " } else { "" }, line(&item.line)));
                text.extend(item.details.iter().map(|detail| format!("  - {}\n", line(detail))));
            }
        }
        text.extend(self.closing.iter().map(|note| format!("\n{}\n", line(&spans(note)))));
        if let Some(edit) = self.edit.as_ref().filter(|edit| !edit.is_empty()) {
            let (fence, edit) = (fence(edit, 3), print::printable(edit));
            text.push_str(&format!(
                "\n<details><summary>The edit</summary>\n\n{fence}diff\n{edit}{fence}\n\n</details>\n"
            ));
        }
        text
    }
}

fn markdown_span(span: &Span) -> String {
    let (Span::Words(text) | Span::Code(text)) = span;
    let text = print::printable(text).replace('\n', "\\n");
    match span {
        Span::Code(_) if text.is_empty() => text,
        Span::Code(_) if text.contains('`') => format!("{0} {text} {0}", fence(&text, 1)),
        Span::Code(_) => format!("`{text}`"),
        // The joiner after `@` keeps a name from notifying anyone.
        Span::Words(_) => text
            .chars()
            .map(|c| match c {
                '@' => "@&#8288;".to_owned(),
                '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '&' | '#' | '|' | '~' => format!("\\{c}"),
                _ => c.to_string(),
            })
            .collect(),
    }
}
