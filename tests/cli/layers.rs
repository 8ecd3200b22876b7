//! What a deployment gets, and how `generate`, `list` and `explain` show it.

use serde_json::json;

use crate::support::{Runs, Sandbox};

const LAYERED: &str = r#"[deployments.eu]
extends = "prod"

[config.replicas]
default = 1
values.all = 2
values.prod = 3

[config.annotations]
values.all = { team = "shop" }
values.dev = {}
values.eu.region = "eu"

[config."redis.auth"]
values.all = { enabled = true }
values.dev = { "$null" = true }
"#;

#[test]
fn maps_merge_and_all_else_replaces_down_the_chain() {
    let sandbox = Sandbox::with_config(LAYERED);
    let expected = "annotations:\n  region: eu\n  team: shop\nredis:\n  auth:\n    enabled: true\nreplicas: 3\n";
    assert_eq!(sandbox.hvm("generate -d eu").ok().stdout, expected);
}

#[test]
fn null_stays_and_an_empty_map_clears_nothing() {
    let sandbox = Sandbox::with_config(LAYERED);
    assert_eq!(sandbox.values("dev"), json!({"annotations": {"team": "shop"}, "redis": {"auth": null}, "replicas": 2}));
    sandbox.hvm("explain annotations -d dev").ok().prints("clears nothing");
}

#[test]
fn false_zero_and_empty_values_win_and_satisfy_required() {
    for (written, expected) in [("false", json!(false)), ("0", json!(0)), ("''", json!("")), ("[]", json!([]))] {
        let sandbox = Sandbox::with_config(&format!(
            "[config.a]\nrequired = true\nvalues.all = 'lower'\nvalues.dev = {written}\n"
        ));
        assert_eq!(sandbox.values("dev")["a"], expected);
        sandbox.hvm("validate --strict").ok();
    }
}

#[test]
fn explain_gives_each_layer_with_its_line() {
    let report = Sandbox::with_config(LAYERED).hvm("explain replicas -d eu --format json").ok().json();
    let steps: Vec<_> = report["layers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| json!([step["layer"], step["line"], step["effect"]]))
        .collect();
    assert_eq!(
        json!(steps),
        json!([["default", 12, "overridden"], ["values.all", 13, "overridden"], ["values.prod", 14, "wins"]])
    );
    assert_eq!(report["value"], 3);
}

#[test]
fn list_has_a_column_for_each_deployment() {
    let sandbox = Sandbox::with_config(
        "[config.a]\nrequired = true\nvalues.dev = '3'\n[config.long-name]\nvalues.all = \"\\u001b[2J\"\n",
    );
    assert_eq!(
        sandbox.hvm("list").ok().stdout,
        "PATH       dev          prod\na          \"3\"          (missing)\nlong-name  \"\\u001b[2J\"  \"\\u001b[2J\"\n"
    );
    assert_eq!(sandbox.hvm("list --format json").ok().json()["paths"][0]["values"], json!({"dev": "3"}));
}

#[test]
fn generate_stops_at_its_own_deployments_faults_only() {
    let sandbox = Sandbox::with_config("[config.a]\nrequired = true\ntype = 'integer'\nvalues.dev = 1\n");
    assert_eq!(sandbox.hvm("generate -d prod").exits(1).says("missing-required").stdout, "");
    sandbox.edit("values.dev = 1", "values.dev = 1\nvalues.all = 'one'");
    sandbox.hvm("generate -d prod").exits(1).says("wrong-type");
    sandbox.hvm("generate -d dev").ok();
    sandbox.edit("values.all = 'one'", "values.prdo = 2");
    sandbox.hvm("generate -d dev").exits(1).says("did you mean `prod`?");
}

#[test]
fn check_tells_whether_the_committed_files_are_fresh() {
    let sandbox = Sandbox::with_config(LAYERED);
    let generate = "generate --all --secrets omit -o 'values/{deployment}.yaml'";
    sandbox.hvm(&format!("{generate} --check")).exits(1).says("values/dev.yaml is missing");
    sandbox.hvm(generate).ok();
    sandbox.write("values/dev.yaml", sandbox.read("values/dev.yaml").replace('\n', "\r\n"));
    sandbox.hvm(&format!("{generate} --check")).ok();
    sandbox.hvm("set replicas 4 -d prod").ok();
    sandbox.hvm(&format!("{generate} --check")).exits(1).says("values/eu.yaml is stale").hides("dev.yaml");
    sandbox.hvm("generate --all -o one.yaml").fails("{deployment}");
    sandbox.hvm("generate -d dev -o helm-values.toml").fails("the config itself");
}

#[test]
fn the_example_generates_with_nothing_set_up() {
    let sandbox = Sandbox::new();
    sandbox.copy(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/shop"));
    sandbox.hvm("validate --strict --resolve").ok();
    assert_eq!(sandbox.values("prod-eu")["db"]["password"], "not-a-real-password-prod");
    sandbox
        .command("generate -d dev")
        .env("HVM_ALLOW_BACKENDS", "env,file")
        .run()
        .fails("does not allow `git-secrets`");
}
