//! Declaring, setting and removing, and what that does to the file.

use serde_json::json;

use crate::support::{Runs, Sandbox};

const BY_HAND: &str = "# Pods\n[config.\"app.replicas\"]\n  values.dev  = 1   # enough\n  type = 'integer'\n  values.prod = 0x05\n  min = 1\n\n\
    [config.'image.tag']\ntype = \"string\"\nvalues = { all = '1.9' }";

#[test]
fn changing_one_value_changes_one_line_and_the_same_value_changes_no_byte() {
    let sandbox = Sandbox::with_config(BY_HAND);
    let (before, files) = (sandbox.config(), sandbox.files());
    sandbox.hvm("set app.replicas 5 -d prod").ok().says("already");
    assert_eq!(sandbox.files(), files);
    sandbox.hvm("set-value -p app.replicas -d dev -v 2").ok();
    assert_eq!(sandbox.config(), before.replace("= 1   #", "= 2   #"));
    assert_eq!(sandbox.read(".helm-values.backup/previous.toml"), before);
}

#[test]
fn a_value_is_typed_by_its_path_and_else_as_helm_set_types_it() {
    let sandbox = Sandbox::with_config(&format!("{BY_HAND}\n[config.x]\n[config.list]\ntype = 'array'\n"));
    for (path, given, expected) in [
        ("image.tag", "1.10", json!("1.10")),
        ("image.tag", "110", json!("110")),
        ("x", "110", json!(110)),
        ("x", "-5", json!(-5)),
        ("x", "false", json!(false)),
        ("x", "--json '{\"a\": [1, null]}'", json!({"a": [1, null]})),
        ("x", "--null", json!(null)),
        ("list", "'[a, b]'", json!(["a", "b"])),
    ] {
        sandbox.hvm(&format!("set {path} {given} -d dev")).ok();
        assert_eq!(sandbox.hvm(&format!("get {path} -d dev --format json")).ok().json(), expected, "{given}");
    }
    sandbox.command("set x --stdin -d dev").run_with("two\r\nlines\n").ok();
    assert_eq!(sandbox.values("dev")["x"], "two\r\nlines\n");
}

#[test]
fn a_mistake_says_what_to_do_and_changes_nothing() {
    let sandbox = Sandbox::with_config(BY_HAND);
    let files = sandbox.files();
    for (command, advice) in [
        ("set app.replicsa 2 -d dev", "did you mean `app.replicas`?"),
        ("set app.replicas two -d dev", "must be integer"),
        ("set app.replicas 0 -d dev", "at least 1"),
        ("set app.replicas 2 -d prdo", "did you mean `prod`?"),
        ("set app.replicas -d dev", "--stdin"),
        ("set 'env[0].name' x -d dev", "a list is one value"),
        ("set image.tag secret://env/TAG -d dev", "--update --sensitive"),
        ("generate -d prdo", "did you mean `prod`?"),
        ("generate", "`-d dev`"),
        ("init -r shop", "already exists"),
        ("add-deployment all", "reserved"),
        ("add-deployment Prod_EU", "`prod-eu`"),
        ("add-deployment dev", "already exists"),
        ("add-deployment qa --extends prdo", "did you mean `prod`?"),
        ("add-deployment qa --recipient age1short", "not an age or SSH public key"),
        ("add-value-config -p image.tag", "--update"),
        ("add-value-config -p x --type integr", "did you mean `integer`?"),
        ("list -c nowhere", "hvm init"),
    ] {
        sandbox.hvm(command).fails(advice);
        assert_eq!(sandbox.files(), files, "{command}");
    }
}

#[test]
fn removing_lists_what_would_be_lost_and_wants_force() {
    let (sandbox, _) = Sandbox::with_key();
    sandbox.hvm("add-value-config -p db.password -s").ok();
    sandbox.hvm("set db.password a -d dev").ok();
    sandbox.hvm("set db.password b -d prod").ok();
    sandbox.hvm("add-deployment eu --extends prod").ok();
    let files = sandbox.files();
    sandbox.hvm("remove-deployment prod --force").fails("`eu` extends `prod`");
    sandbox.hvm("remove-deployment dev").fails("dev/db.password.age").says("--force");
    sandbox.hvm("remove-value-config -p db.password").fails("values.prod");
    assert_eq!(sandbox.files(), files);

    sandbox.hvm("remove-deployment dev --force").ok();
    assert_eq!(sandbox.values("eu"), json!({"db": {"password": "b"}}));
    sandbox.hvm("remove-deployment eu").ok();
    sandbox.hvm("remove-value-config -p db.password --force").ok();
    assert!(!sandbox.files().keys().any(|name| name.ends_with(".age")));
    assert!(!sandbox.config().contains("dev") && !sandbox.config().contains("db.password"));
}

#[test]
fn unsetting_lets_a_value_be_inherited_again() {
    let sandbox = Sandbox::with_config("[config.a]\nvalues.all = 1\nvalues.dev = 2\nvalues.gone = 3\n");
    sandbox.hvm("unset a -d gone").ok();
    sandbox.hvm("unset-value -p a -d dev").ok();
    assert_eq!(sandbox.hvm("get-value -p a -d dev").ok().stdout, "1\n");
}

#[test]
fn the_config_is_found_by_flag_by_variable_and_upward_to_the_repository_root() {
    let sandbox = Sandbox::with_config("[config.a]\ndefault = 1\n");
    sandbox.write("deep/er/.keep", "");
    let from_below = || sandbox.command("get a -d dev").current_dir(sandbox.dir.join("deep/er")).run();
    from_below().fails("no helm-values.toml");
    sandbox.git("init").ok();
    from_below().ok();
    sandbox.git("init deep").ok();
    from_below().fails("no helm-values.toml");

    sandbox.hvm("init -r other --config-file=~/apps/other.toml").ok();
    sandbox.command("add-deployment qa").env("HVM_CONFIG", "~/apps/other.toml").run().ok();
    assert!(std::fs::read_to_string(sandbox.home.join("apps/other.toml")).unwrap().contains("[deployments.qa]"));
    assert!(sandbox.home.join("apps/.other.backup").is_dir());
}

#[test]
fn removing_a_map_keeps_what_is_under_it_secret_and_then_stands_for_all_of_that() {
    let below = "[config.'db.a']\nvalues.dev = 'secret://env/A'\n\n[config.'db.b']\n\n[config.dbx]\n";
    let sandbox = Sandbox::with_config(&format!("[config.db]\nsensitive = true\n\n{below}"));
    sandbox.hvm("remove-value-config -p db").ok();
    assert_eq!((sandbox.codes("").len(), sandbox.config().matches("sensitive = true").count()), (0, 2));
    sandbox.hvm("remove-value-config -p db").fails("the path db.a").says("the path db.b");
    sandbox.hvm("remove-value-config -p db --force").ok();
    assert_eq!(sandbox.hvm("list --format json").ok().fields("paths", &["path"]), ["dbx"]);
}
