//! `hvm validate`

use super::{Format, Global, Outcome, findings, print};
use crate::{error::Result, ops::validate::validate};

/// Check the config, offline and with no key
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hvm validate --strict")]
pub struct Args {
    /// Only what reaches this deployment
    #[arg(short, long)]
    deployment: Option<String>,
    /// Exit with 1 on warnings too
    #[arg(long)]
    strict: bool,
    /// Also fetch every secret, which needs keys and the network
    #[arg(long)]
    resolve: bool,
    /// How to print the findings
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Args {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        let project = global.project()?;
        let only = self.deployment.map(|name| project.config.scope(&name)).transpose()?;
        let found = validate(&project, only.as_ref(), self.resolve)?;
        if self.format == Format::Json {
            print::json(&serde_json::json!({"findings": found}))?;
        } else if found.is_empty() {
            print::note(format_args!("{} is valid.", project.name()));
        } else {
            print::data(&findings::text(&found, print::Paint::of(&std::io::stdout())))?;
            print::note(findings::tally(&found));
        }
        Ok(Outcome::findings_if(found.iter().any(|finding| finding.is_error() || self.strict)))
    }
}
