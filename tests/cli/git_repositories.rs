//! The states and the formats that a repository can be in.

use std::io::Write;

use crate::support::Sandbox;

const CONFIG: &str = "[config.a]\nrequired = true\nvalues.all = 0\nvalues.dev = 1\n";

/// Gives `directory` a commit, a staged change and an unstaged one, and sees that each is read.
#[track_caller]
fn reads_every_version(sandbox: &Sandbox, directory: &str) {
    let file = format!("{directory}/helm-values.toml");
    let edit = |from: &str, to: &str| sandbox.write(&file, sandbox.read(&file).replace(from, to));
    let git = |arguments: &str| sandbox.git(&format!("-C {directory} {arguments}")).ok();
    edit("dev = 1", "dev = 2");
    git("commit -am Two");
    edit("dev = 2", "dev = 3");
    edit("values.all", "# values.all");
    git("add helm-values.toml");
    edit("dev = 3", "dev = 4");
    edit("# values.all", "values.all");
    for (arguments, expected) in [("", "2 4"), ("--all", "2 4"), ("--staged", "2 3"), ("HEAD~1...HEAD", "1 2")] {
        let run = sandbox.hvm_in(directory, &format!("diff -d dev --format json {arguments}")).ok();
        assert_eq!(run.fields("changes", &["old", "new"]), [expected], "{arguments}");
    }
    sandbox.hvm_in(directory, "log a").ok().prints("Test: Two\n  dev\n    ~ a: 1 → 2");
    sandbox.hvm_in(directory, "validate --all").ok();
    sandbox.hvm_in(directory, "validate --staged --changed").exits(1).prints("missing-required");
}

#[test]
fn a_subdirectory_finds_the_config_above_it() {
    let sandbox = Sandbox::committed(CONFIG);
    sandbox.write("deep/er/file", "");
    sandbox.edit("dev = 1", "dev = 2");
    sandbox.hvm_in("deep/er", "diff").ok().prints("a: 1 → 2");
    sandbox.hvm_in("deep/er", "validate --staged").ok().says("is valid as staged");
}

#[test]
fn a_linked_work_tree_on_a_detached_head_has_its_own_head_and_index() {
    let sandbox = Sandbox::committed(CONFIG);
    sandbox.git("worktree add --detach linked").ok();
    reads_every_version(&sandbox, "linked");
    sandbox.hvm("diff --all --exit-code").ok();
}

#[test]
fn before_the_first_commit_everything_is_added() {
    for options in ["", "--object-format=sha256"] {
        let sandbox = Sandbox::with_config(CONFIG);
        sandbox.git(&format!("init {options}")).ok();
        assert_eq!(sandbox.changes(""), ["dev a added", "prod a added"]);
        sandbox.hvm("log a").ok().says("No commit");
        sandbox.git("add --intent-to-add .").ok();
        sandbox.hvm("validate --staged -c .").fails("git add helm-values.toml");
        sandbox.git("add .").ok();
        assert_eq!(sandbox.changes("--staged"), ["dev a added", "prod a added"]);
        sandbox.hvm("validate --staged").ok();
    }
}

#[test]
fn formats_that_libgit2_lacks_are_read_through_git() {
    for options in ["--object-format=sha256", "--ref-format=reftable"] {
        let sandbox = Sandbox::with_config(CONFIG);
        if sandbox.git(&format!("init {options}")).code != Some(0) {
            writeln!(std::io::stderr(), "skipped {options}: this Git is too old").unwrap();
            continue;
        }
        sandbox.commit("Start");
        reads_every_version(&sandbox, ".");
        sandbox.hvm("diff --verbose").ok().says("run git cat-file");
        sandbox.hvm("diff nowhere").fails("no commit `nowhere`");
    }
}

#[test]
fn a_split_or_sparse_index_is_read_and_what_is_left_out_is_not_deleted() {
    for command in ["update-index --split-index", "sparse-checkout set --cone --sparse-index nothing"] {
        let sandbox = Sandbox::with_config(&format!(
            "{CONFIG}[config.db]\nsensitive = true\nvalues.prod = 'secret://git-secrets/prod/db'\n"
        ));
        let key = sandbox.hvm("keygen").ok().stdout;
        sandbox.edit(
            "[deployments.prod]",
            &format!("[deployments.prod]\nbackend = 'git-secrets'\nbackend_config.recipients = ['{}']", key.trim()),
        );
        sandbox.hvm("set-secret db -d prod -v x").ok();
        sandbox.write("far/helm-values.toml", "version = '1.0'\nrelease = 'far'\n[config.b]\ndefault = 1\n");
        sandbox.git("init").ok();
        sandbox.commit("Start");
        sandbox.git(command).ok();
        sandbox.hvm("diff --all --exit-code --verbose").ok().says("run git ls-files");
        reads_every_version(&sandbox, ".");
    }
}

/// A clone, in `clone`, of the sandbox's own repository.
fn clone(sandbox: &Sandbox, options: &str) {
    sandbox.git("config uploadpack.allowFilter true").ok();
    sandbox.git(&format!("clone --no-local {options} . clone")).ok();
}

#[test]
fn a_partial_clone_has_git_fetch_what_it_lacks() {
    for filter in ["blob:none", "tree:0"] {
        let sandbox = Sandbox::committed(&CONFIG.replace("dev = 1", "dev = 9"));
        sandbox.edit("dev = 9", "dev = 1");
        sandbox.commit("One");
        clone(&sandbox, &format!("--filter={filter}"));
        sandbox.hvm_in("clone", "diff HEAD~1 --verbose").ok().says("run git cat-file").prints("a: 9 → 1");
        reads_every_version(&sandbox, "clone");
    }
}

#[test]
fn a_shallow_clone_is_given_the_fetch_that_mends_it() {
    for options in ["--single-branch", "--no-single-branch"] {
        let sandbox = Sandbox::committed(CONFIG);
        sandbox.git("branch side").ok();
        sandbox.edit("dev = 1", "dev = 2");
        sandbox.commit("Two");
        sandbox.git("switch side").ok();
        sandbox.edit("dev = 1", "dev = 3");
        sandbox.commit("Three");
        clone(&sandbox, &format!("--depth 1 {options}"));
        sandbox.hvm_in("clone", "log a").ok().says("shallow");
        let error = sandbox.hvm_in("clone", "diff origin/main...HEAD").fails("`git fetch --unshallow").stderr;
        let fetch = error.split('`').find_map(|part| part.strip_prefix("git ")).unwrap();
        sandbox.git(&format!("-C clone {fetch}")).ok();
        sandbox.hvm_in("clone", "diff origin/main...HEAD").ok().prints("a: 1 → 3");
    }
}

#[cfg(unix)]
#[test]
fn a_linked_config_is_read_once_where_it_really_is() {
    let sandbox = Sandbox::committed(CONFIG);
    std::fs::create_dir(sandbox.dir.join("real")).unwrap();
    sandbox.git("mv helm-values.toml real/shop.toml").ok();
    std::os::unix::fs::symlink("real/shop.toml", sandbox.dir.join("helm-values.toml")).unwrap();
    assert_eq!(sandbox.changes(""), [""; 0]);
    sandbox.commit("Link");
    sandbox.edit("values.all = 0\nvalues.dev = 1", "values.dev = 2");
    sandbox.git("add .").ok();
    for arguments in ["", "--all", "--staged", "HEAD~1"] {
        assert_eq!(sandbox.changes(arguments), ["dev a changed", "prod a removed"], "{arguments}");
    }
    for arguments in ["--all", "--staged", "--staged --changed", "helm-values.toml real/shop.toml"] {
        assert_eq!(sandbox.codes(arguments), ["missing-required"], "{arguments}");
    }
}
