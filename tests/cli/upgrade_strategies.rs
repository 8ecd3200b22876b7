//! The strategy table, cell by cell, with the owner's schema in hvm's format.

use serde_json::json;

use crate::support::Sandbox;

const HEAD: &str = "version = \"1.0\"\nrelease = \"shop\"\n";

/// `a: x = 1; y = 2 | b:` stands for two tables under `[config]`.
fn tables(short: &str) -> String {
    let tables = short.split(" | ").filter_map(|table| table.split_once(':'));
    let lines = |body: &str| {
        body.split(';')
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .map(|line| format!("{line}\n"))
            .collect::<String>()
    };
    tables.map(|(path, body)| format!("\n[config.\"{path}\"]\n{}", lines(body))).collect()
}

fn upgraded(base: &str, user: &str, owner: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("old.toml", format!("{HEAD}{}", tables(base)));
    sandbox.write("new.toml", format!("{HEAD}{}", tables(owner)));
    sandbox.hvm("init -r shop --from old.toml").ok();
    sandbox.write("helm-values.toml", format!("{HEAD}\n[deployments.prod]\n{}", tables(user)));
    sandbox
}

/// For smart, theirs and ours: the config's entries afterwards, and the lists of the report that are not empty.
#[track_caller]
fn row(base: &str, user: &str, owner: &str, cells: [(&str, &str); 3]) {
    for (strategy, (entries, lists)) in ["smart", "theirs", "ours"].into_iter().zip(cells) {
        let sandbox = upgraded(base, user, owner);
        let command = format!("update-config new.toml --strategy {strategy} --format json");
        let has_findings = lists.contains("actions") || lists.contains("conflicts");
        let report = sandbox.hvm(&command).exits(has_findings.into()).json();
        let filled =
            report.as_object().unwrap().iter().filter(|(_, list)| list.as_array().is_some_and(|list| !list.is_empty()));
        assert_eq!(
            filled.map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(" "),
            lists,
            "{strategy}: {report:#}"
        );
        assert_eq!(sandbox.config().split_once("[deployments.prod]\n").unwrap().1, tables(entries), "{strategy}");
        let files = sandbox.files();
        assert_eq!(sandbox.hvm(&command).json()["written"], false, "{strategy}");
        assert_eq!(sandbox.files(), files, "{strategy}");
    }
}

#[test]
fn only_the_owner_changed_a_field() {
    row(
        "a: min = 1",
        "a: min = 1",
        "a: min = 2",
        [("a: min = 2", "modified"), ("a: min = 2", "modified"), ("a: min = 1", "")],
    );
}

#[test]
fn only_the_user_changed_a_field() {
    row("a: min = 1", "a: min = 3", "a: min = 1", [("a: min = 3", ""), ("a: min = 1", "modified"), ("a: min = 3", "")]);
}

#[test]
fn both_changed_a_field() {
    let [base, user, owner] = [1, 3, 2].map(|number| format!("a: min = {number}; default = {number}"));
    row(&base, &user, &owner, [("a: min = 2; default = 3", "conflicts"), (&owner, "conflicts"), (&user, "conflicts")]);
}

#[test]
fn a_path_is_new() {
    row("", "", "a: min = 1", [("a: min = 1", "added"); 3]);
}

#[test]
fn a_path_without_values_is_removed() {
    row("a: default = 1", "a: default = 1", "", [("", "removed"), ("", "removed"), ("a: default = 1", "removed")]);
}

#[test]
fn a_path_with_values_is_removed() {
    let user = "a: values.prod = 5";
    row(
        "a:",
        user,
        "",
        [("a: obsolete = true; values.prod = 5", "actions removed"), ("", "removed"), (user, "removed")],
    );
    let run = upgraded("a:", user, "").hvm("update-config new.toml --strategy theirs --format json");
    assert_eq!(run.json()["removed"], json!([{"path": "a", "outcome": "deleted", "values": {"prod": 5}}]));
}

#[test]
fn the_user_deleted_a_path() {
    row("a: min = 1", "", "a: min = 1", [("", ""), ("a: min = 1", "added"), ("", "")]);
}

#[test]
fn the_user_has_a_path_of_their_own() {
    let user = "mine: min = 1; values.prod = 5";
    row("", user, "", [(user, ""); 3]);
}

#[test]
fn the_owner_declares_a_rename() {
    let moved = ("b: values.prod = 5", "renamed");
    row(
        "a:",
        "a: values.prod = 5",
        "b: renamed_from = \"a\"",
        [moved, moved, ("a: values.prod = 5 | b:", "actions renamed added")],
    );
}

#[test]
fn a_type_changed() {
    let [base, owner] = ["string", "integer"].map(|kind| format!("a: type = \"{kind}\""));
    let user = format!("{base}; values.prod = \"80\"");
    let converted = (&*format!("{owner}; values.prod = 80"), "converted modified");
    row(&base, &user, &owner, [converted, converted, (&user, "")]);
    let user = format!("{base}; values.prod = \"http\"");
    let left = (&*format!("{owner}; values.prod = \"http\""), "actions modified");
    row(&base, &user, &owner, [left, left, (&user, "")]);
}

#[test]
fn sensitive_is_never_switched_off() {
    let user = "a: sensitive = true";
    row(user, user, "a:", [(user, ""); 3]);
    let moved = ("b: sensitive = true", "renamed");
    let waiting = ("a: sensitive = true | b: sensitive = true", "actions renamed added");
    row(user, user, "b: renamed_from = \"a\"", [moved, moved, waiting]);
}

#[test]
fn with_no_base_every_difference_is_a_conflict_and_nothing_is_removed() {
    let sandbox = upgraded("a: min = 1 | b:", "a: min = 1 | b:", "a: min = 2");
    std::fs::remove_file(sandbox.dir.join("helm-values.base.toml")).unwrap();
    let report = sandbox.hvm("update-config new.toml --report-only --format json").exits(1).json();
    assert_eq!((&report["conflicts"][0]["field"], &report["removed"]), (&json!("min"), &json!([])));
    let report = sandbox.hvm("update-config new.toml --base old.toml --format json").ok().json();
    assert_eq!((&report["conflicts"], &report["removed"][0]["path"]), (&json!([]), &json!("b")));
}

#[test]
fn the_owners_values_deployments_and_references_are_not_adopted() {
    let owner = "a: values.all = \"theirs\" | b: sensitive = true; default = \"secret://env/THEIRS\" | c: sensitive = true; default = \"theirs\"";
    let sandbox = upgraded("", "", owner);
    sandbox.write("new.toml", format!("{}\n[deployments.theirs]\nbackend = \"env\"\n", sandbox.read("new.toml")));
    sandbox.hvm("update-config new.toml").ok();
    assert_eq!([sandbox.files_with("theirs"), sandbox.files_with("THEIRS")], [["new.toml"], ["new.toml"]]);
    assert_eq!(sandbox.config().matches("[config.").count(), 3);
}

#[test]
fn the_json_schema_of_the_python_tool_is_a_source() {
    let sandbox = upgraded("", "", "");
    let schema =
        json!({"version": "1.0", "release": "shop", "config": [{"path": "a.b", "required": true, "values": {"x": 1}}]});
    sandbox.write("owner.json", schema.to_string());
    sandbox.hvm("update-config owner.json").exits(1).prints("hvm set a.b VALUE -d prod");
    assert!(sandbox.config().ends_with("[config.\"a.b\"]\nrequired = true\n"));
}

#[test]
fn a_plaintext_secret_is_in_no_report_or_edit() {
    let base = "gone: sensitive = true | old: | turns: | both: sensitive = true";
    let user = "gone: sensitive = true; values.prod = \"hunter2\" | old: values.prod = \"hunter2\" | turns: values.prod = \"hunter2\" \
        | both: sensitive = true; default = \"hunter2\"";
    let owner =
        "new: sensitive = true; renamed_from = \"old\" | turns: sensitive = true | both: sensitive = true; min = 1";
    for options in ["smart", "theirs", "ours"]
        .map(|strategy| ["text", "markdown", "json"].map(|format| (strategy, format)))
        .concat()
    {
        let command =
            format!("update-config new.toml --report-only --all-paths --strategy {} --format {}", options.0, options.1);
        upgraded(base, user, owner).hvm(&command).exits(1).prints("@@").hides("hunter2");
    }
}
