//! `hvm install-plugin`

use super::{Global, Outcome, print};
use crate::{
    error::{Result, shown},
    plugin,
};

/// Install or update the Helm plugins: `helm values` and `-f hvm://DEPLOYMENT`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hvm install-plugin")]
pub struct Args {}

impl Args {
    pub fn run(self, _: &Global) -> Result<Outcome> {
        plugin::install()?.iter().for_each(|folder| print::note(format_args!("Installed {}", shown(folder))));
        print::note("Try `helm values --help`, or `helm template ./chart -f hvm://DEPLOYMENT`.");
        Ok(Outcome::Fine)
    }
}
