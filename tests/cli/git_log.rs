//! `hvm log`: the commits that changed an effective value.

use crate::support::Sandbox;

const CONFIG: &str = "[config.'image.tag']\nvalues.all = 1\n\n[config.other]\nvalues.all = 1\n";

#[track_caller]
fn subjects(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    sandbox.keyless(&format!("log --format json {arguments}")).ok().fields("commits", &["subject"])
}

fn step(sandbox: &Sandbox, from: &str, to: &str, subject: &str) {
    sandbox.edit(from, to);
    sandbox.commit(subject);
}

#[test]
fn only_commits_that_changed_what_a_deployment_gets_are_listed() {
    let sandbox = Sandbox::committed(CONFIG);
    step(&sandbox, "all = 1", "all = 1\nvalues.prod = 1", "Pin");
    step(&sandbox, "all = 1", "all = 2", "All");
    step(&sandbox, "other]\nvalues.all = 1", "other]\nvalues.all = 2 # note", "Other");
    step(&sandbox, "prod = 1", "prod = 3", "Prod");
    assert_eq!(subjects(&sandbox, "image.tag"), ["Prod", "All", "Start"]);
    assert_eq!(subjects(&sandbox, "image -d prod"), ["Prod", "Start"]);
    let id = sandbox.git("rev-parse --short=8 HEAD").stdout;
    let run =
        sandbox.hvm("log image.tag").ok().prints(" Test: Prod\n  prod\n    ~ image.tag: 1 → 3  (values.prod)\n\n");
    assert!(run.stdout.starts_with(id.trim()));
    sandbox.hvm("log image.tga").fails("did you mean `image.tag`?");
    sandbox.hvm("log image.tag -d prdo").fails("did you mean `prod`?");
}

#[test]
fn a_merge_is_listed_only_for_a_value_of_its_own() {
    let sandbox = Sandbox::committed(CONFIG);
    for (switch, value, subject) in [("switch -c side", "all = 2", "Side"), ("switch main", "all = 3", "Main")] {
        sandbox.git(switch).ok();
        step(&sandbox, "all = 1", value, subject);
    }
    step(&sandbox, "other]\nvalues.all = 1", "other]\nvalues.all = 5", "Other");
    sandbox.git("merge --no-commit --strategy ours side").ok();
    step(&sandbox, "all = 3", "all = 4", "Merge");
    let mut listed = subjects(&sandbox, "image.tag");
    listed.sort();
    assert_eq!(listed, ["Main", "Merge", "Side", "Start"]);
    assert_eq!(subjects(&sandbox, "other"), ["Other", "Start"]);
}

#[test]
fn the_log_goes_on_past_a_broken_version_and_a_move() {
    let sandbox = Sandbox::committed(CONFIG);
    step(&sandbox, "all = 1", "all = ?", "Broken");
    step(&sandbox, "all = ?", "all = 2", "Mended");
    sandbox.write("app/shop.toml", sandbox.config());
    sandbox.git("rm helm-values.toml").ok();
    sandbox.commit("Move");
    assert_eq!(subjects(&sandbox, "image.tag -c app/shop.toml"), ["Mended", "Start"]);
    sandbox.hvm("log image.tag -c app/shop.toml").ok().prints("1 → 2").says("passed over a version");
}

#[test]
fn a_path_that_is_sensitive_now_is_hidden_in_every_commit() {
    let sandbox = Sandbox::committed("[config.db]\nvalues.dev = 'hunter2a'\n");
    step(&sandbox, "hunter2a", "hunter2b", "Rotate");
    sandbox.edit("values.dev = 'hunter2b'", "sensitive = true");
    sandbox.hvm("log db").ok().hides("hunter2").prints("secret changed");
}

#[test]
fn a_secret_file_and_a_chart_default_have_a_history() {
    let (sandbox, _) = Sandbox::with_key();
    sandbox.git("init").ok();
    sandbox.hvm("add-value-config -p db --sensitive").ok();
    for (subject, port) in [("One", 80), ("Two", 80), ("Three", 81)] {
        sandbox.write("chart/Chart.yaml", format!("apiVersion: v2\nname: shop\nversion: 1.0.{port}\n"));
        sandbox.write("chart/values.yaml", format!("port: {port}\n"));
        sandbox.hvm("update-config chart").ok();
        sandbox.hvm(&format!("set db {subject} -d dev")).ok();
        sandbox.commit(subject);
    }
    assert_eq!(subjects(&sandbox, "db"), ["Three", "Two", "One"]);
    assert_eq!(subjects(&sandbox, "port"), ["Three"]);
}
