//! Which configs `hvm validate` checks, and in which version.

use crate::support::{Runs, Sandbox};

const SOUND: &str =
    "version = '1.0'\nrelease = 'shop'\n[deployments.dev]\n[config.a]\nrequired = true\nvalues.dev = 1\n";

fn faulty() -> String {
    SOUND.replace("values.dev = 1\n", "")
}

#[track_caller]
fn faulted(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    sandbox.hvm(&format!("validate --format json {arguments}")).fields("findings", &["file"])
}

fn monorepo() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a/helm-values.toml", faulty());
    sandbox.write("b/helm-values.toml", SOUND);
    sandbox.write("b/other.toml", faulty());
    sandbox.write("b/Cargo.toml", "[package]\nversion = '1.0'\n");
    sandbox.write("ignored/helm-values.toml", faulty());
    sandbox.write(".gitignore", "ignored/\n");
    sandbox
}

#[test]
fn all_finds_every_config_that_git_would_commit() {
    let sandbox = monorepo();
    assert_eq!(faulted(&sandbox, "--all"), ["a/helm-values.toml", "b/other.toml"]);
    sandbox.git("init").ok();
    sandbox.git("init b/nested").ok();
    sandbox.write("b/nested/helm-values.toml", faulty());
    sandbox.git("add --force ignored").ok();
    assert_eq!(faulted(&sandbox, "--all"), ["a/helm-values.toml", "b/other.toml", "ignored/helm-values.toml"]);
    assert_eq!(faulted(&sandbox, "--all --staged"), ["ignored/helm-values.toml"]);
    sandbox.hvm_in("b", "validate --all -d dev").exits(1).says("3 errors");
    sandbox.hvm("validate --all -d prod").fails("none of the configs");
    Sandbox::new().hvm("validate --all").fails("hvm init");
}

#[test]
fn a_changed_file_leads_to_its_config() {
    let sandbox = monorepo();
    for (files, expected) in [
        ("a/helm-values.toml a a/helm-values.base.toml", &["a/helm-values.toml"][..]),
        ("a/helm-values.secrets/dev/deleted.age", &["a/helm-values.toml"]),
        ("b/other.base.schema.json b/helm-values.toml", &["b/other.toml"]),
        ("b/Cargo.toml .gitignore a/deleted.md", &[]),
    ] {
        assert_eq!(faulted(&sandbox, files), expected, "{files}");
    }
    sandbox.hvm("validate a/helm-valeus.toml").fails("there is no config at a/helm-valeus.toml");
}

#[test]
fn a_config_that_cannot_be_read_does_not_hide_the_others() {
    let sandbox = monorepo();
    sandbox.write("b/helm-values.toml", "version = '1.0'\nrelease = hunter2\n");
    let run = sandbox.hvm("validate --all").exits(2).says("b/helm-values.toml:2").hides("hunter2");
    run.prints("a/helm-values.toml:4").prints("b/other.toml:4");
    sandbox.hvm("validate b/helm-values.toml --format json").fails("not valid TOML");
}

#[test]
fn annotations_name_files_from_the_top_and_stay_on_one_line() {
    let sandbox = Sandbox::new();
    sandbox.git("init").ok();
    sandbox.write("a,b/helm-values.toml", faulty().replace("config.a", "config.\"50%\\n::stop\""));
    sandbox.write("c/helm-values.toml", "version = '1.0'\nrelease = 1\n");
    let printed = sandbox.hvm_in("c", "validate --all --format github").exits(2).stdout;
    let [first, second] = printed.lines().collect::<Vec<_>>()[..] else { panic!("{printed}") };
    let expected = "::error file=a%2Cb/helm-values.toml,line=4,title=missing-required::50%25%0A::stop (dev)";
    assert!(first.starts_with(expected), "{first}");
    assert!(second.starts_with("::error file=c/helm-values.toml,line=2,title=unreadable::`release` must"), "{second}");
}

#[test]
fn the_index_is_checked_with_the_secrets_that_it_has() {
    let (sandbox, _) = Sandbox::with_key();
    sandbox.git("init").ok();
    sandbox.hvm("add-value-config -p db --sensitive").ok();
    sandbox.hvm("set db x -d dev").ok();
    sandbox.git("add helm-values.toml").ok();
    assert_eq!(sandbox.codes(""), [""; 0]);
    assert_eq!(sandbox.codes("--staged"), ["missing-secret"]);
    sandbox.commit("Start");
    sandbox.git("rm --cached helm-values.secrets/dev/db.age").ok();
    assert_eq!(sandbox.codes("--staged --changed"), ["missing-secret"]);
}

#[test]
fn a_slip_in_a_config_of_another_name_is_a_finding_and_not_a_reason_to_pass_it_over() {
    let sandbox = Sandbox::committed("[config.a]\nvalues.all = 1\n");
    sandbox.write("other.toml", sandbox.config().replace("release", "relase"));
    let run = sandbox.command("validate --all --format json").env("HVM_CONFIG", "").run().exits(2);
    assert_eq!(run.fields("findings", &["severity", "code", "file"]), ["error unreadable other.toml"]);
}

#[test]
fn a_file_outside_the_repository_is_found_offline() {
    let sandbox = Sandbox::committed("[config.a]\nsensitive = true\nvalues.dev = ['secret://file/../key']\n");
    assert_eq!(sandbox.codes(""), ["bad-reference"]);
    sandbox.edit("../key", "keys/key");
    assert_eq!(sandbox.codes(""), [""; 0]);
}

#[test]
fn a_folder_stands_for_the_configs_under_it() {
    let sandbox = Sandbox::new();
    ["apps/a/helm-values.toml", "apps/b/c/helm-values.toml"].iter().for_each(|file| sandbox.write(file, faulty()));
    sandbox.write("other/helm-values.toml", faulty());
    assert_eq!(sandbox.codes("apps"), ["missing-required"; 2]);
}
