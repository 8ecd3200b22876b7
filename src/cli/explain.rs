//! `hvm explain`

use super::{Format, Global, Outcome, print, table};
use crate::{
    error::Result,
    format::toml,
    model::{Entry, Path},
    ops::explain::{Effect, Explanation, explain},
};

/// Show every layer of one value, with its file and line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hvm explain replicaCount -d prod-eu")]
pub struct Args {
    /// The path, as for `helm --set`
    path: Path,
    /// The deployment, or `all`
    #[arg(short, long)]
    deployment: String,
    /// How to print it
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Args {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        let project = global.project()?;
        let explanation = explain(&project, &self.path, &project.config.scope(&self.deployment)?)?;
        match self.format {
            Format::Json => print::json(&explanation),
            Format::Text => print::data(&text(&explanation, project.config.entries.get(&self.path))),
        }?;
        Ok(Outcome::Fine)
    }
}

fn text(explanation: &Explanation, entry: Option<&Entry>) -> String {
    let Explanation { path, deployment, value, .. } = explanation;
    let mut text =
        format!("{path} in {deployment}: {}\n", value.as_ref().map_or_else(|| "no value".to_owned(), print::one_line));
    let hidden: &[&str] = if explanation.sensitive { &["default", "values", "enum"] } else { &["default", "values"] };
    for (key, field) in entry.map(toml::entry_table).iter().flatten().filter(|(key, _)| !hidden.contains(&key.as_str()))
    {
        text.push_str(&format!("  {key}: {}\n", crate::model::value::to_text(field)));
    }
    if let Some(description) =
        explanation.chart_description.as_ref().filter(|_| entry.is_none_or(|entry| entry.description.is_none()))
    {
        text.push_str(&format!("  description: {description}\n"));
    }
    if let Some(default) = &explanation.chart_default {
        text.push_str(&format!("  chart default: {}\n", table::shortened(print::one_line(default), 200)));
    }
    let rows = explanation.layers.iter().map(|step| {
        let at = if step.path == *path { String::new() } else { format!("{} = ", step.path) };
        let effect = match step.effect {
            Effect::Wins if step.value.is_null() => "wins; null deletes the chart's default",
            Effect::Wins => "wins",
            Effect::Merged => "merged with the other layers",
            Effect::Overridden => "overridden",
            Effect::ClearsNothing => "clears nothing: maps merge, as in Helm; null would clear it",
        };
        let place = step.line.map_or_else(|| step.file.clone(), |line| format!("{}:{line}", step.file));
        vec![place, step.layer.clone(), at + &table::shortened(print::one_line(&step.value), 70), effect.to_owned()]
    });
    let layers = table::render(&rows.collect::<Vec<_>>());
    format!("{}{}{layers}", print::printable(&text), if layers.is_empty() { "" } else { "\n" })
}
