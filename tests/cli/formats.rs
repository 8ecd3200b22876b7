//! What a release stored, every later one opens whole. The fixtures are frozen: a failure here is mended in `src/`.

use serde_json::Value;

use crate::support::Sandbox;

fn stored() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-1.0"));
    sandbox
}

#[test]
fn format_1_0_gives_the_values_that_it_gave() {
    let sandbox = stored();
    let expected: Value = serde_json::from_str(&sandbox.read("values.json")).unwrap();
    for deployment in ["dev", "prod", "prod-eu"] {
        assert_eq!(sandbox.values(deployment), expected[deployment]);
    }
    assert_eq!(sandbox.codes("--resolve"), ["obsolete", "obsolete"]);
}

#[test]
fn the_base_of_format_1_0_keeps_its_keys_schemas_and_suggestions() {
    let sandbox = stored();
    sandbox.hvm("update-config --accept-renames").exits(1).prints("logging.level → log.level");
    assert_eq!(sandbox.values("dev")["log"]["level"], "debug");
    sandbox.hvm("explain log.level -d dev").ok().prints("chart default: \"info\"");
    sandbox.write("more.yaml", "replicas: 51\ncache: {size: 0}\nreplicsa: 1\n");
    sandbox.hvm("import more.yaml -d dev").ok();
    let mut codes = sandbox.codes("-d dev");
    codes.sort();
    assert_eq!(codes, ["obsolete", "schema", "schema", "unknown-path"]);
}

#[test]
fn the_secrets_of_format_1_0_keep_their_names_and_their_recipients() {
    let sandbox = stored();
    let before = sandbox.files();
    sandbox.hvm(r#"set 'extra.a\.b/c' --json '{"n":[1,true]}' -d dev"#).ok();
    assert_eq!(sandbox.files(), before);
    let public = sandbox.hvm("keygen").ok().stdout;
    sandbox.edit(sandbox.hvm("recipients list -d dev").ok().stdout.trim(), public.trim());
    assert!(sandbox.codes("").contains(&"stale-recipients".to_owned()));
}
