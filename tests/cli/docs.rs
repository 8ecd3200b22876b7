//! The manual's `console` blocks, run by a shell: each `$` line must print what stands under it.
#![cfg(unix)]

use crate::support::{Runs, Sandbox};

const NEXT: &str = "\u{1e}";

/// The commands of a page, each with its output. A block under a line such as `` `values.yaml`: `` becomes that file.
fn commands(page: &str, sandbox: &Sandbox) -> Vec<(String, String)> {
    let parts: Vec<_> = page.split("\n```").collect();
    let mut commands: Vec<(String, String)> = Vec::new();
    for pair in parts.chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap();
        if let Some(file) =
            pair[0].trim_end().lines().last().and_then(|line| line.strip_prefix('`')?.strip_suffix("`:"))
        {
            sandbox.write(file, format!("{block}\n"));
        }
        for line in block.lines().filter(|_| language == "console") {
            match line.strip_prefix("$ ") {
                Some(command) => commands.push((command.to_owned(), String::new())),
                None => commands.last_mut().unwrap().1.push_str(&format!("{line}\n")),
            }
        }
    }
    commands
}

/// In what is expected, `…` stands for any text within a line.
fn matches(expected: &str, printed: &str) -> bool {
    let pattern = regex::escape(expected.trim_end()).replace('…', "[^\n]*");
    regex::Regex::new(&format!("^{pattern}$")).unwrap().is_match(printed.trim_end())
}

fn run_page(page: &str, sandbox: &Sandbox) {
    let commands = commands(page, sandbox);
    // `HVM_TEST_INSTALLED` is a folder with an installed hvm, to try in place of the one just built.
    let installed =
        std::env::var("HVM_TEST_INSTALLED").map(|folder| format!("PATH={folder}:$PATH\n")).unwrap_or_default();
    let mut script =
        format!("exec 2>&1\n{installed}cargo() {{ [ \"$1 $2 $3\" = 'run -q --' ] && shift 3 && hvm \"$@\"; }}\n");
    script.extend(commands.iter().map(|(command, _)| format!("{command}\nprintf '{NEXT}'\n")));
    sandbox.git("config --global init.defaultBranch main").ok();
    let printed = sandbox.program("bash").args(["-c", &script]).run().ok().stdout;
    assert!(!commands.is_empty() && printed.matches(NEXT).count() == commands.len(), "{printed}");
    for ((command, expected), printed) in commands.iter().zip(printed.split(NEXT)) {
        assert!(matches(expected, printed), "$ {command}\n--- the page says\n{expected}--- it printed\n{printed}");
    }
}

#[test]
fn the_getting_started_page_runs_in_an_empty_directory() {
    run_page(include_str!("../../docs/getting-started.md"), &Sandbox::new());
}

#[test]
fn the_backends_page_runs_in_an_empty_directory() {
    run_page(include_str!("../../docs/backends.md"), &Sandbox::new());
}
