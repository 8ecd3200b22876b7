//! `hvm init`

use super::{Global, Outcome, print};
use crate::{error::Result, model::ReleaseName, ops::Draft};

/// Start a config
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hvm init --release shop")]
pub struct Args {
    /// The Helm release's name
    #[arg(short, long, value_name = "NAME")]
    release: ReleaseName,
}

impl Args {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        let draft = Draft::create(&global.new_layout(), &self.release)?;
        let name = draft.project.name().to_owned();
        draft.commit()?;
        print::note(format_args!("Created {name}. Next: `hvm add-deployment NAME`"));
        Ok(Outcome::Fine)
    }
}
