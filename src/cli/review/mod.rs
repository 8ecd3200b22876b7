//! A diff laid out for a reader: sections of rows, which the text and the Markdown form both print.

mod json;
mod markdown;
mod row;
mod text;

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
pub use json::{ChangeItem, changes, json};
pub use markdown::markdown;
use row::Row;
pub use text::text;

use super::print::counted;
use crate::diff::{Report, Setting, Source};

/// What a section holds, most important first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Topic {
    Access,
    Settings,
    Values,
    Defaults,
}

pub struct Section {
    /// Given where there may be several configs.
    file: Option<String>,
    topic: Topic,
    /// The deployments that have exactly these changes.
    deployments: String,
    rows: Vec<Row>,
}

impl Section {
    fn title(&self) -> String {
        match self.topic {
            Topic::Access => "Access to secrets".to_owned(),
            Topic::Settings => "Settings".to_owned(),
            Topic::Values => self.deployments.clone(),
            Topic::Defaults => format!("Chart defaults that reach {}", self.deployments),
        }
    }
}

pub struct Review<'a> {
    pub summary: String,
    pub sections: Vec<Section>,
    /// The configs that could not be read.
    unread: &'a [String],
}

impl<'a> Review<'a> {
    /// `against` is the deployment that stands for the old version, when two are compared.
    pub fn new(reports: &[(String, Report)], unread: &'a [String], name_files: bool, against: Option<&str>) -> Self {
        let mut all = Vec::new();
        for (file, report) in reports {
            all.extend(sections(report).into_iter().map(|section| Section {
                file: name_files.then(|| file.clone()),
                deployments: against.map(|old| format!("{old} → ")).unwrap_or_default() + &section.deployments,
                ..section
            }));
        }
        Self { summary: summary(reports, unread.len()), sections: all, unread }
    }
}

fn joined<T: ToString>(names: impl IntoIterator<Item = T>) -> String {
    names.into_iter().map(|name| name.to_string()).collect::<Vec<_>>().join(", ")
}

/// A change that several deployments have is shown once, under all their names.
pub fn sections(report: &Report) -> Vec<Section> {
    let mut settings: IndexMap<Setting, Vec<&str>> = IndexMap::new();
    for setting in &report.settings {
        let shared = settings.entry(Setting { deployment: None, ..setting.clone() }).or_default();
        shared.extend(setting.deployment.as_deref());
    }
    let mut changes: IndexMap<_, (Vec<&str>, IndexSet<&Source>)> = IndexMap::new();
    for (scope, source, change) in &report.changes {
        let topic = if *source == Source::Chart { Topic::Defaults } else { Topic::Values };
        let (deployments, sources) = changes.entry((topic, change)).or_default();
        deployments.push(scope.as_str());
        sources.insert(source);
    }
    let mut groups: IndexMap<(Topic, Vec<&str>), Vec<Row>> = IndexMap::new();
    for (setting, deployments) in settings {
        let topic = if setting.field.bears_on_access() { Topic::Access } else { Topic::Settings };
        groups.entry((topic, Vec::new())).or_default().push(Row::of_setting(&setting, joined(deployments)));
    }
    for ((topic, change), (deployments, sources)) in changes {
        let source = if topic == Topic::Defaults { String::new() } else { joined(sources) };
        groups.entry((topic, deployments)).or_default().extend(Row::of_change(change, &source));
    }
    groups.sort_by_cached_key(|(topic, deployments), _| (*topic, std::cmp::Reverse(deployments.len())));
    let section = |((topic, names), rows)| Section { file: None, topic, deployments: joined(names), rows };
    groups.into_iter().map(section).collect()
}

/// `3 values and 1 chart default change in 2 deployments. Access to secrets changes.`
fn summary(reports: &[(String, Report)], unread: usize) -> String {
    let changes = || reports.iter().flat_map(|(file, report)| report.changes.iter().map(move |change| (file, change)));
    let paths = |of_chart: bool| {
        let chosen = changes().filter(|(_, (_, source, _))| (*source == Source::Chart) == of_chart);
        chosen.map(|(file, (.., change))| (file, &change.path)).collect::<HashSet<_>>().len()
    };
    let deployments = changes().map(|(file, (scope, ..))| (file, scope)).collect::<HashSet<_>>().len();
    let counts = [(paths(false), "value"), (paths(true), "chart default")];
    let what: Vec<_> = counts.iter().filter(|(count, _)| *count > 0).map(|(count, it)| counted(*count, it)).collect();
    let verb = if counts[0].0 + counts[1].0 == 1 { "changes" } else { "change" };
    let configs = if reports.len() > 1 { format!(", across {} configs", reports.len()) } else { String::new() };
    let mut sentences = Vec::new();
    if !what.is_empty() {
        sentences.push(format!("{} {verb} in {}{configs}.", what.join(" and "), counted(deployments, "deployment")));
    } else if !reports.is_empty() {
        sentences.push("No value changes.".to_owned());
    } else if unread == 0 {
        sentences.push("No changes.".to_owned());
    }
    if reports.iter().flat_map(|(_, report)| &report.settings).any(|setting| setting.field.bears_on_access()) {
        sentences.push("Access to secrets changes.".to_owned());
    }
    sentences.extend((unread > 0).then(|| format!("{} could not be read.", counted(unread, "config"))));
    sentences.join(" ")
}
