//! `hvm merge-driver`

use std::path::PathBuf;

use super::{Global, Outcome, print};
use crate::{
    error::{Result, shown},
    format::Text,
    ops::merge_branches::{Merged, State, merge_branches},
    store,
};

/// Merge two branches' configs key by key; Git runs this
#[derive(clap::Args)]
#[command(after_help = "Example, as `hvm install-hooks` has Git run it:\n  hvm merge-driver %O %A %B %P")]
pub struct Args {
    /// The common ancestor's config
    base: PathBuf,
    /// This branch's config, which the result replaces
    ours: PathBuf,
    /// The other branch's config
    theirs: PathBuf,
    /// What to call the config in messages
    path: Option<String>,
    /// The length of a conflict marker
    #[arg(long, default_value_t = 7, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    marker_size: u16,
}

impl Args {
    pub fn run(self, _global: &Global) -> Result<Outcome> {
        let name = self.path.unwrap_or_else(|| shown(&self.ours));
        let read = |file, whose| Text::decode(format!("{name} ({whose})"), store::read_bytes(file)?);
        let texts = [read(&self.base, "base")?, read(&self.ours, "ours")?, read(&self.theirs, "theirs")?];
        let Merged { text, state } = merge_branches(&name, texts.each_ref().map(Text::as_str), self.marker_size.into());
        store::write_private(&[(&self.ours, &texts[1].encode(&text)?)])?;
        let is_settled = matches!(state, State::Clean | State::ByLine { has_conflicts: false, .. });
        match state {
            State::Clean => {}
            State::Conflicts(places) => {
                places.iter().for_each(|place| print::note(format_args!("{name}: both branches changed {place}")));
            }
            State::Unsound(error) => print::note(format_args!("The two branches do not fit together: {error}")),
            State::ByLine { why, .. } => print::warning(format_args!("merged by line, not by key: {why}")),
        }
        if !is_settled {
            print::note("Edit the file, check it with `hvm validate`, then `git add` it.");
        }
        Ok(Outcome::findings_if(!is_settled))
    }
}
