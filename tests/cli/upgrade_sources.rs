//! Where a chart comes from, and sources that are missing, broken or hostile.

use std::io::{Read, Write};

use flate2::{Compression, write::GzEncoder};
use serde_json::json;

use crate::support::{Runs, Sandbox, tools};

const MANIFEST: &[u8] = b"apiVersion: v2\nname: shop\nversion: 2.0.0\n";

/// A `.tgz` whose names and sizes are written as given, whatever tar thinks of them.
fn archive(files: &[(&str, u64, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    for (name, size, content) in files {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_size(*size);
        header.set_mode(0o644);
        header.set_cksum();
        builder.append(&header, *content).unwrap();
    }
    builder.into_inner().unwrap().finish().unwrap()
}

fn packed(files: &[(&str, &[u8])]) -> Vec<u8> {
    archive(&files.iter().map(|(name, content)| (*name, content.len() as u64, *content)).collect::<Vec<_>>())
}

fn shop() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.chart("1", "tag: a\n", "{{ .Values.tag }}");
    sandbox.start_from("1", "");
    sandbox
}

#[test]
fn an_archive_is_read_with_the_archives_inside_it() {
    let sandbox = shop();
    let inner = packed(&[("db/Chart.yaml", b"name: db\n"), ("db/values.yaml", b"port: 5432\n")]);
    let wide: Vec<_> = "\u{feff}tag: b\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox.write(
        "shop.tgz",
        packed(&[("shop/Chart.yaml", MANIFEST), ("shop/values.yaml", &wide), ("shop/charts/db-1.tgz", &inner)]),
    );
    sandbox.hvm("update-config shop.tgz").ok().prints("tag: \"a\" → \"b\"");
    sandbox.hvm("explain db.port -d prod").ok().prints("5432");
    assert!(sandbox.config().contains("version = \"2.0.0\"\nsource = \"./shop.tgz\"\n"));
}

#[test]
fn the_recorded_source_is_found_from_any_directory() {
    let sandbox = shop();
    sandbox.write("1/values.yaml", "tag: b\n");
    let mut command = sandbox.command("update-config -c ..");
    command.current_dir(sandbox.dir.join("1")).run().ok().prints("tag: \"a\" → \"b\"");
}

#[test]
fn helm_pull_fetches_a_reference() {
    for helm in tools::helms() {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/shop-2.0.0.tgz", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            let chart = packed(&[("shop/Chart.yaml", MANIFEST), ("shop/values.yaml", b"tag: b\n")]);
            let (mut client, _) = listener.accept().unwrap();
            assert!(client.read(&mut [0; 4096]).unwrap() > 0);
            write!(client, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", chart.len()).unwrap();
            client.write_all(&chart).unwrap();
        });
        let sandbox = shop();
        let run = |source: &str| sandbox.command(&format!("update-config {source}")).env("HELM_BIN", &helm).run();
        run(&url.replace("//", "//me:hunter2@")).ok().prints("tag: \"a\" → \"b\"").hides("hunter2");
        assert!(sandbox.config().contains(&format!("source = \"{url}\"")));
        run("unknown/shop --version 1.0.0").fails("`helm pull` failed");
    }
}

#[test]
fn a_bad_source_gets_an_error_and_changes_nothing() {
    let sandbox = shop();
    let whole = packed(&[("shop/Chart.yaml", MANIFEST)]);
    sandbox.write("cut.tgz", &whole[..whole.len() - 6]);
    sandbox.write("text.tgz", "not an archive");
    sandbox.write("up.tgz", packed(&[("shop/Chart.yaml", MANIFEST), ("shop/../../values.yaml", b"a: 1\n")]));
    sandbox.write("root.tgz", packed(&[("/etc/values.yaml", b"a: 1\n")]));
    sandbox.write("huge.tgz", archive(&[("shop/Chart.yaml", 1 << 40, b"")]));
    sandbox.write("many.tgz", packed(&vec![("shop/templates/a", &b""[..]); 20_001]));
    sandbox.write("bare.tgz", packed(&[("shop/values.yaml", b"a: 1\n")]));
    let nested =
        (0..20).fold(whole, |inner, _| packed(&[("shop/Chart.yaml", MANIFEST), ("shop/charts/a.tgz", &inner)]));
    sandbox.write("nested.tgz", nested);
    sandbox.write("empty/file", "");
    sandbox.chart("yaml", "a: 1\n b: [\n", "");
    sandbox.write("owner.toml", "version = \"1.0\"\nrelease = \"a\"\n[config.a]\nrequird = true\n");
    let cycle =
        json!({"$ref": "#/$defs/a", "$defs": {"a": {"allOf": [{"$ref": "#/$defs/b"}]}, "b": {"$ref": "#/$defs/a"}}});
    let twice = |number: usize| {
        (number.to_string(), json!({"allOf": vec![json!({"$ref": format!("#/$defs/{}", number + 1)}); 2]}))
    };
    let doubling = json!({"$ref": "#/$defs/0", "$defs": (0..30).map(twice).collect::<serde_json::Map<_, _>>()});
    for (folder, schema) in [("json", "{".to_owned()), ("doubling", doubling.to_string()), ("cycle", cycle.to_string())]
    {
        sandbox.chart(folder, "", "");
        sandbox.write(&format!("{folder}/values.schema.json"), schema);
    }
    let files = sandbox.files();
    for (source, message) in [
        ("./missing", "there is no chart at"),
        ("empty", "has no Chart.yaml"),
        ("1/values.yaml", "is only one file of a chart"),
        ("1 --version 2", "is on disk"),
        ("acme/shop", "`helm` cannot be run"),
        ("cut.tgz", "not a whole chart archive"),
        ("text.tgz", "not a whole chart archive"),
        ("up.tgz", "`shop/../../values.yaml`, which is not a place inside the chart"),
        ("root.tgz", "not a place inside the chart"),
        ("huge.tgz", "over the limit of 128 MiB"),
        ("many.tgz", "or 20000 files"),
        ("bare.tgz", "there is no Chart.yaml"),
        ("nested.tgz", "subcharts nest deeper"),
        ("yaml", "values.yaml:2: not valid YAML"),
        ("json", "values.schema.json:1: not valid JSON"),
        ("doubling", "an endless chain"),
        ("cycle", "is part of a cycle"),
        ("cycle/values.schema.json", "not a schema in hvm's format"),
        ("owner.toml", "did you mean `required`?"),
        ("1 --base ./missing", "there is no chart at"),
    ] {
        sandbox.command(&format!("update-config {source}")).env("HELM_BIN", "no-such-helm").run().fails(message);
    }
    sandbox.hvm("init -r a --from empty -c other.toml").fails("has no Chart.yaml");
    assert_eq!(sandbox.files(), files);
}

#[test]
fn a_schema_that_is_recursive_or_very_long_is_no_fault() {
    let link = |number: usize| {
        (number.to_string(), json!({"properties": {"a": {"$ref": format!("#/$defs/{}", (number + 1) % 3000)}}}))
    };
    let chain = json!({"$ref": "#/$defs/0", "$defs": (0..3000).map(link).collect::<serde_json::Map<_, _>>()});
    for schema in [json!({"properties": {"a": {"$ref": "#"}}}), chain] {
        let sandbox = shop();
        sandbox.write("1/values.schema.json", schema.to_string());
        sandbox.hvm("update-config").ok();
        sandbox.hvm("validate").ok();
    }
}

#[cfg(unix)]
#[test]
fn a_link_out_of_the_chart_is_not_followed() {
    let sandbox = shop();
    sandbox.write("outside.yaml", "private: '{{ .Values.private }}'\n");
    let link = |target: &str, name: &str| std::os::unix::fs::symlink(target, sandbox.dir.join(name)).unwrap();
    link("../../outside.yaml", "1/templates/more.yaml");
    link("..", "1/templates/loop");
    sandbox.hvm("update-config").ok();
    assert_eq!(sandbox.files_with("private"), ["outside.yaml"]);
    link("../outside.yaml", "1/values.schema.json");
    sandbox.hvm("update-config").fails("leads out of the chart");
}

#[test]
fn a_broken_base_names_the_way_out() {
    let sandbox = shop();
    sandbox.write("helm-values.base.toml", "version = \"1.0\"\n[key.a]\nother_keys = 1\n");
    sandbox.hvm("validate").fails("helm-values.base.toml:3").says("`hvm update-config`");
    sandbox.hvm("update-config --base 1").ok();
    sandbox.hvm("validate").ok();
}
