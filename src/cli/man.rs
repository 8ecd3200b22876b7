//! `hvm man`

use std::io;

use clap_mangen::Man;

use super::{Global, Outcome, help, print};
use crate::error::{Error, Result};

/// Print the man page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hvm man > ~/.local/share/man/man1/hvm.1")]
pub struct Args {}

impl Args {
    pub fn run(self, _: &Global) -> Result<Outcome> {
        print::data(&page().map_err(|cause| Error::new(format!("cannot write the man page: {cause}")))?)?;
        Ok(Outcome::Fine)
    }
}

/// One page, with a subsection for each command where clap_mangen would make a page of each.
fn page() -> io::Result<String> {
    let command = help::command();
    let mut roff = Vec::new();
    let top = Man::new(command.clone());
    for section in
        [Man::render_title, Man::render_name_section, Man::render_synopsis_section, Man::render_options_section]
    {
        section(&top, &mut roff)?;
    }
    let mut page = format!("{}.SH COMMANDS\n", String::from_utf8_lossy(&roff));
    for (name, inner) in help::every_command(&command) {
        let examples = inner.get_after_help().map(|text| text.to_string().replace('\\', "\\e").replace('-', "\\-"));
        let (man, mut roff) = (Man::new(inner.bin_name(&name)), Vec::new());
        for section in [Man::render_synopsis_section, Man::render_description_section, Man::render_options_section] {
            section(&man, &mut roff)?;
        }
        page.push_str(&format!(".SS \"{name}\"\n"));
        for line in String::from_utf8_lossy(&roff).lines().filter(|line| !line.contains(".ds Aq")) {
            page.extend([if line.starts_with(".SH") { ".PP" } else { line }, "\n"]);
        }
        page.extend(examples.map(|text| format!(".PP\n.nf\n{text}\n.fi\n")));
    }
    Ok(page + ".SH \"EXIT STATUS\"\n0 fine, 1 findings, 2 could not run.\n")
}
