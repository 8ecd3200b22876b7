//! Findings as the workflow commands that GitHub Actions shows beside the lines of a pull request.

use std::path::Path;

use super::print;
use crate::{
    check::{Finding, Severity},
    error::Error,
    store::{discover, repository},
};

/// One command for each finding, and for each config that could not be read.
pub fn text(findings: &[Finding], failures: &[Error]) -> String {
    let here = discover::working_directory();
    let top = repository::root(&here).unwrap_or(&here);
    let command = |severity: Severity, title: &str, file: Option<&str>, line: Option<usize>, message: String| {
        let file = file.map(|file| format!("file={},", property(&from_top(top, &here.join(file)))));
        let line = line.map(|line| format!("line={line},"));
        let (file, line) = (file.unwrap_or_default(), line.unwrap_or_default());
        format!("::{severity} {file}{line}title={title}::{}\n", data(&print::in_program_words(message.trim_end())))
    };
    let of_findings = findings.iter().map(|it| {
        command(it.severity, it.code.as_str(), Some(&it.file), it.line, format!("{}\n{}", it.summary(), it.help))
    });
    let of_failures = failures.iter().map(|it| {
        let message = format!("{}\n{}", it.message(), it.help().unwrap_or_default());
        command(Severity::Error, "unreadable", it.file(), it.line(), message)
    });
    of_findings.chain(of_failures).collect()
}

fn from_top(top: &Path, file: &Path) -> String {
    file.strip_prefix(top).unwrap_or(file).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// With no line end left in it, a message cannot start a command of its own.
fn data(text: &str) -> String {
    print::printable(text).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
