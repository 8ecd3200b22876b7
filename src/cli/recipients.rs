//! `hvm recipients`

use super::{Format, Global, Outcome, print};
use crate::error::Result;

/// List, add or remove the keys that can read a deployment's secrets
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hvm recipients list -d prod\n  hvm recipients add age1… -d prod")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print the public keys
    List {
        /// The deployment, or `all`
        #[arg(short, long)]
        deployment: String,
        /// How to print them
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Add a key and encrypt the secrets anew, which needs a private key that reads them now
    Add(Change),
    /// Remove a key and encrypt the secrets anew
    Remove(Change),
}

#[derive(clap::Args)]
struct Change {
    /// An age or SSH public key
    recipient: String,
    /// The deployment
    #[arg(short, long)]
    deployment: String,
}

impl Args {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        match self.action {
            Action::List { deployment, format } => {
                let config = global.project()?.config;
                let keys = config.recipients(&config.scope(&deployment)?);
                match format {
                    Format::Json => print::json(&serde_json::json!({"deployment": deployment, "recipients": keys})),
                    Format::Text => {
                        print::data(&keys.iter().map(|key| format!("{}\n", print::printable(key))).collect::<String>())
                    }
                }?;
            }
            Action::Add(Change { recipient, deployment }) => {
                let mut draft = global.draft()?;
                draft.add_recipients(&draft.config.deployment(&deployment)?.clone(), &[recipient])?;
                let saved = draft.commit()?;
                print::note(format_args!(
                    "The key {} a recipient of {deployment}.",
                    if saved.changed { "is now" } else { "was already" }
                ));
                super::rekey::report(saved);
            }
            Action::Remove(Change { recipient, deployment }) => {
                let mut draft = global.draft()?;
                draft.remove_recipient(&draft.config.deployment(&deployment)?.clone(), &recipient)?;
                let saved = draft.commit()?;
                print::note(format_args!("The key is no longer a recipient of {deployment}."));
                super::rekey::report(saved);
                print::warning("it can still read the old files in Git's history; change the secrets themselves");
            }
        }
        Ok(Outcome::Fine)
    }
}
