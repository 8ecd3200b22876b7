//! Values files and Python projects coming in.

use serde_json::{Value, json};

use crate::support::{Runs, Sandbox, tools};

#[test]
fn strings_that_look_like_something_else_come_out_quoted() {
    let sandbox = Sandbox::with_config("");
    let yaml: String =
        ["03190301", "0o17", "1_000", "1e3", "<<", "no", "~"].map(|text| format!("\"{text}\": \"{text}\"\n")).concat();
    sandbox.write("values.yaml", &yaml);
    sandbox.hvm("import values.yaml").ok().hides("warning");
    assert_eq!(sandbox.hvm("generate -d dev").ok().stdout, yaml);
}

#[test]
fn what_helm_reads_otherwise_than_it_looks_draws_a_warning_with_its_line() {
    for (yaml, expected, warning) in [
        (
            "tag: 1.10",
            json!({"tag": 1.1}),
            "values.yaml:1: `tag`: Helm reads 1.10 as 1.1; to keep the text, write \"1.10\"",
        ),
        (
            "\nmode: 0555",
            json!({"mode": 365}),
            "values.yaml:2: `mode`: Helm reads 0555 as 365; to keep the text, write \"0555\"",
        ),
        ("enabled: on", json!({"enabled": true}), "write \"on\""),
        ("n: 1", json!({"false": 1}), "values.yaml:1: Helm reads the key n as \"false\"; to keep it, write \"n\""),
        ("accountId: 123456789012", json!({"accountId": 123_456_789_012_i64}), "e-notation"),
        ("a: {b: 1}\nc: 1\na: {d: 2}", json!({"a": {"d": 2}, "c": 1}), "on line 1 and again on line 3"),
        ("a: {b: 1}\n---\na: {c: 2}", json!({"a": {"b": 1, "c": 2}}), "Helm 3 reads only the first"),
        ("a: “1”", json!({"a": "“1”"}), "values.yaml:1: `a`: smart (curly) quotes"),
    ] {
        let sandbox = Sandbox::with_config("");
        sandbox.write("values.yaml", yaml);
        sandbox.hvm("import values.yaml -d dev").ok().says(warning);
        assert_eq!(sandbox.values("dev"), expected);
    }
}

#[test]
fn a_key_with_a_dot_stays_one_key() {
    let sandbox = Sandbox::with_config("");
    sandbox.write("values.yaml", "grafana.ini: {server: {domain: a}}\nannotations:\n  # -- Which controller\n  kubernetes.io/ingress.class: nginx\n");
    sandbox.hvm("import values.yaml").ok();
    sandbox.hvm(r"set 'grafana\.ini.server.domain' b -d dev").ok();
    assert_eq!(
        sandbox.values("dev"),
        json!({"grafana.ini": {"server": {"domain": "b"}}, "annotations": {"kubernetes.io/ingress.class": "nginx"}})
    );
    assert!(
        sandbox
            .config()
            .contains("[config.'annotations.kubernetes\\.io/ingress\\.class']\ndescription = \"Which controller\"\n")
    );
}

#[test]
fn merge_keys_are_shallow() {
    let sandbox = Sandbox::with_config("");
    sandbox.write("values.yaml", "base: &base {limits: {cpu: 1}, user: a}\nweb:\n  <<: *base\n  limits: {memory: 2}\n");
    sandbox.hvm("import values.yaml").ok();
    assert_eq!(sandbox.values("dev")["web"], json!({"limits": {"memory": 2}, "user": "a"}));
}

#[test]
fn a_second_import_is_one_more_values_file() {
    let sandbox = Sandbox::with_config("");
    sandbox.write("first.yaml", "a: {b: 1}\nc: 1\nd: {e: 1}\n");
    sandbox.write("second.yaml", "a: null\nc: {f: 2}\nd: {}\n");
    ["first", "second"].iter().for_each(|file| drop(sandbox.hvm(&format!("import {file}.yaml -d dev")).ok()));
    assert_eq!(sandbox.values("dev"), json!({"a": null, "c": {"f": 2}, "d": {"e": 1}}));
}

#[test]
fn imported_secrets_are_in_no_file_that_hvm_wrote() {
    let (sandbox, _) = Sandbox::with_key();
    let yaml = |name: &str| {
        format!(
            "db:\n  # it is PLAIN-{name}-1\n  password: PLAIN-{name}-1\n  user: shop\npassword: 908172\nusers:\n- {{name: a, password: PLAIN-{name}-2}}\n"
        )
    };
    // dev comes in unprotected by mistake, and so is in the config and its backup.
    sandbox
        .command("import - -d dev")
        .run_with(yaml("dev"))
        .ok()
        .says("`db.password` looks like a secret")
        .hides("PLAIN");
    sandbox
        .command("import - -d prod --sensitive '*.password' --sensitive typo")
        .run_with(yaml("prod"))
        .ok()
        .says("'typo' matches no path")
        .hides("PLAIN");

    assert_eq!((sandbox.files_with("PLAIN"), sandbox.files_with("908172")), (vec![], vec![]));
    assert!(sandbox.config().contains("{ name = \"a\", password = \"secret://git-secrets/prod/users.0.password\" }"));
    for name in ["dev", "prod"] {
        let users = json!([{"name": "a", "password": format!("PLAIN-{name}-2")}]);
        assert_eq!(
            sandbox.values(name),
            json!({"db": {"password": format!("PLAIN-{name}-1"), "user": "shop"}, "password": 908_172, "users": users})
        );
    }
    sandbox.hvm("validate --strict").ok();
}

#[test]
fn a_secret_with_nowhere_to_go_stops_the_import() {
    let sandbox = Sandbox::with_config("");
    let files = sandbox.files();
    sandbox
        .command("import - -d dev --sensitive '*.password'")
        .run_with("db: {password: PLAIN}")
        .fails("hvm keygen")
        .hides("PLAIN");
    assert_eq!(sandbox.files(), files);
}

#[test]
fn a_python_project_generates_what_the_python_tool_generates() {
    let sandbox = Sandbox::new();
    let item = |key, path, kind, more: Value| {
        let mut item = json!({"key": key, "path": path, "description": "What it is", "type": kind});
        item.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        item
    };
    let items = [
        item("replicas", "app.replicas", "number", json!({"default": 1})),
        item("tag", "image.tag", "string", json!({})),
        item("hosts", "ingress.hosts", "array", json!({"required": false, "default": null})),
        item("limits", "resources.limits", "object", json!({"default": {"cpu": "1", "memory": "1Gi"}})),
        item("debug", "app.debug", "boolean", json!({"default": true})),
        item("password", "db.password", "string", json!({"sensitive": true})),
        item("pin", "db.pin", "number", json!({"sensitive": true, "required": false})),
    ];
    sandbox.write("schema.json", json!({"version": "1.0", "values": items}).to_string());
    sandbox.write(
        "values-dev.json",
        json!({"tag": "1.10", "debug": false, "password": {"type": "env", "name": "dev_password"}}).to_string(),
    );
    let [password, pin] = ["PROD_PASSWORD", "PIN"].map(|name| json!({"type": "env", "name": name}));
    sandbox.write(
        "values-prod.json",
        json!({"tag": "no", "replicas": 2.5, "hosts": ["a"], "limits": {"cpu": "2"}, "password": password, "pin": pin})
            .to_string(),
    );
    sandbox.hvm("import schema.json").ok();

    let variables = [("dev_password", "one"), ("PROD_PASSWORD", "two\n"), ("PIN", "1234")];
    let prod = sandbox.command("generate -d prod --format json").envs(variables).run().ok().json();
    assert_eq!(
        (&prod["resources"], &prod["db"]),
        (&json!({"limits": {"cpu": "2"}}), &json!({"password": "two\n", "pin": "1234"}))
    );
    let Some(python_tool) = tools::find("helm-values-manager") else { return };
    for (name, helm) in ["dev", "prod"].into_iter().zip(tools::helms()) {
        sandbox.write(
            "theirs.yaml",
            sandbox.program(&python_tool).args(["generate", "--env", name]).envs(variables).run().ok().stdout,
        );
        sandbox.command(&format!("generate -d {name} -o ours.yaml")).envs(variables).run().ok();
        let [theirs, ours] =
            ["theirs.yaml", "ours.yaml"].map(|file| tools::helm_reads(&sandbox, &helm, &[file]).unwrap());
        assert_eq!(ours, theirs);
    }
}

#[test]
fn the_older_python_format_may_have_values_for_an_undeclared_deployment() {
    let sandbox = Sandbox::new();
    let old = json!({
        "version": "1.0", "release": "legacy",
        "deployments": {"dev": {"backend": "no-backend", "auth": {"type": "no-auth"}, "backend_config": {}}},
        "config": [
            {"path": "app.replicas", "description": "Pods", "required": true, "sensitive": false, "values": {"dev": 1, "prod": 3}},
            {"path": "db.password", "description": null, "sensitive": true, "values": {"prod": "PLAIN"}},
        ],
    });
    sandbox.write("helm-values.json", old.to_string());
    sandbox.hvm("import helm-values.json").fails("--recipient").hides("PLAIN");
    let public = sandbox.hvm("keygen").ok().stdout;
    sandbox.hvm(&format!("import helm-values.json --recipient {public}")).ok();
    assert_eq!(sandbox.values("prod"), json!({"app": {"replicas": 3}, "db": {"password": "PLAIN"}}));
    assert_eq!(sandbox.files_with("PLAIN"), ["helm-values.json"]);
    assert!(sandbox.config().contains("release = \"legacy\""));
}
