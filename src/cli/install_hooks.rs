//! `hvm install-hooks`

use super::{Global, Outcome, print};
use crate::{
    error::{Result, shown},
    ops::hooks::{self, CHECK, Hook},
    store::Layout,
};

/// Install the pre-commit hook and the merge driver in this clone
#[derive(clap::Args)]
#[command(after_help = "A hook that is already there is never changed.\n\nExample:\n  hvm install-hooks")]
pub struct Args {}

impl Args {
    pub fn run(self, global: &Global) -> Result<Outcome> {
        let named = global.config_file.as_deref().map(|path| Layout::find(Some(path))).transpose()?;
        let (file, hook) = hooks::install(named.as_ref(), print::program().strip_prefix("helm "))?;
        let file = shown(&file);
        print::note("Installed the merge driver.");
        print::note(match hook {
            Hook::Written => format!("Installed the hook {file}."),
            Hook::Present => format!("The hook {file} already runs hvm."),
            Hook::Framework => format!(
                "Left {file} as it is: it is pre-commit's. See that .pre-commit-config.yaml has the hook `hvm-validate`."
            ),
            Hook::Foreign => format!("Left your hook {file} as it is. Add this line to it: `hvm {CHECK} || exit 1`"),
        });
        Ok(Outcome::findings_if(hook == Hook::Foreign))
    }
}
