//! `hvm set-value` and `hvm set`

use super::{Global, Outcome, input::ValueArgs, print};
use crate::{error::Result, model::Path};

/// `set`, with the path and the value as options
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hvm set-value -p replicaCount -d prod -v 5\n  hvm set-value -p tls.key -d prod --file key.pem"
)]
pub struct Args {
    /// The path, as for `helm --set`
    #[arg(short, long)]
    path: Path,
    /// The deployment, or `all`
    #[arg(short, long)]
    deployment: String,
    #[command(flatten)]
    input: ValueArgs,
}

/// Set a value; a sensitive one goes to the deployment's backend
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hvm set replicaCount 5 -d prod\n  hvm set ingress.hosts --json '[\"shop.example.com\"]' -d all\n  hvm set db.password -d prod"
)]
pub struct ShortArgs {
    /// The path, as for `helm --set`
    path: Path,
    /// The value, typed by the path's type, else the chart's, else as `helm --set` types it
    #[arg(value_name = "VALUE", allow_negative_numbers = true, conflicts_with = "source")]
    text: Option<String>,
    /// The deployment, or `all`
    #[arg(short, long)]
    deployment: String,
    #[command(flatten)]
    input: ValueArgs,
}

impl ShortArgs {
    pub fn run(mut self, global: &Global) -> Result<Outcome> {
        self.input.value = self.text.or(self.input.value);
        Args { path: self.path, deployment: self.deployment, input: self.input }.run(global)
    }
}

impl Args {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        let (path, layout) = (&self.path, global.layout()?);
        let input = self.input.read(path)?;
        let mut draft = crate::ops::Draft::open(&layout)?;
        let scope = draft.config.scope(&self.deployment)?;
        draft.set(path, &scope, input)?;
        let below = draft
            .config
            .entries
            .iter()
            .find(|(other, entry)| other.starts_with(path) && *other != path && entry.values.contains_key(&scope));
        let below = below.map(|(other, _)| other.clone());
        match draft.commit()?.changed {
            true => print::note(format_args!("Set {path} for {scope}.")),
            false => print::note(format_args!("{path} already has that value for {scope}.")),
        }
        if let Some(below) = below {
            print::warning(format_args!(
                "`{below}` is applied on top of it; `hvm explain {} -d {scope}` shows the result",
                path.for_shell()
            ));
        }
        Ok(Outcome::Fine)
    }
}
