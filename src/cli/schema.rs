//! `hvm schema`

use super::{Global, Outcome, print};
use crate::error::Result;

/// Print the JSON Schema of helm-values.toml, for editors
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hvm schema > helm-values.editor.json")]
pub struct Args {}

impl Args {
    pub fn run(self, _: &Global) -> Result<Outcome> {
        print::data(include_str!("../../schemas/v1.json"))?;
        Ok(Outcome::Fine)
    }
}
