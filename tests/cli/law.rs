//! The law: Helm sees the same `.Values` from a file as from `hvm import` of it followed by `hvm generate`.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use crate::{
    arbitrary,
    support::{Runs, Sandbox, tools},
};

/// Returns how many of the Helms accepted the file.
#[track_caller]
fn holds(helms: &[PathBuf], file: &[u8], name: &str) -> usize {
    let sandbox = Sandbox::with_config("");
    sandbox.write("original.yaml", file);
    let judged: Vec<_> =
        helms.iter().filter_map(|helm| Some((helm, tools::helm_reads(&sandbox, helm, &["original.yaml"])?))).collect();
    if !judged.is_empty() {
        sandbox.hvm("import original.yaml -d dev").ok();
        sandbox.hvm("generate -d dev -o generated.yaml").ok();
    }
    for (helm, expected) in &judged {
        let seen = tools::helm_reads(&sandbox, helm, &["generated.yaml"]).unwrap();
        assert!(seen == *expected, "{name} under {}: {}", helm.display(), first_difference(expected, &seen));
    }
    judged.len()
}

fn first_difference(expected: &Value, seen: &Value) -> String {
    let differing = expected
        .as_object()
        .and_then(|map| map.iter().find(|(key, value)| seen.get(key).is_some_and(|other| other != *value)));
    match differing {
        Some((key, value)) => format!("{key:?}: {}", first_difference(value, &seen[key])),
        None => format!("{expected} became {seen}"),
    }
}

fn values_files(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            values_files(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "yaml") && !path.ends_with("Chart.yaml") {
            found.push(path);
        }
    }
}

#[test]
fn it_holds_for_the_values_files_of_real_charts() {
    let (helms, Some(corpus)) = (tools::helms(), tools::corpus()) else { return };
    let mut files = Vec::new();
    values_files(&corpus, &mut files);
    assert!(!files.is_empty());
    for file in files {
        assert_eq!(holds(&helms, &std::fs::read(&file).unwrap(), &file.to_string_lossy()), helms.len());
    }
}

#[test]
fn it_holds_for_the_corners_of_yaml() {
    let helms = tools::helms();
    for yaml in [
        "",
        r#"{a: "it\'s \\'x\'", b: 'c\', d: e\'}"#,
        "# nothing\n",
        "---\na: 1\n...\n",
        "a: &a {x: {p: 1}, z: 1}\nb: {z: 2, <<: *a, x: {q: 2}}\nc:\n  <<: [{k: 1}, {k: 2, l: 3}]\n'<<': text\n",
        "a: {x: 1}\na: {z: 2}\n&k b: 1\n*k : 2\n? |\n  long\n: 3\n",
        "1.0: a\n1e7: b\n1e5: c\n123456.7: d\n.inf: e\n0.00001: f\n010: g\nyes: h\n2024-01-31: i\n'': j\n",
        "a: !!str 1\nb: !!float 1\nc: !x 1\nd: !!binary aGk=\ne: !!set {x, z}\nf: ! 1\ng: !!null ''\n",
        "a: 9007199254740993\nb: 18446744073709551615\nc: -0.0\nd: 1e400\ne: 0x_ff\nf: -0o17\ng: 1.\nh: ._5\ni: .5_0\nj: 0b-1\n",
        "a: \"one\ntwo\"\nb: [1,\n2]\nc: >+\n  folded\n\n  text\n\nd: |2\n    indented\ne: \"\\x41\\u00e9\\N\\e\\0\"\n",
        "{\"json\": {\"a.b\": [1.0, null, {}], \"$null\": true},\t\"tab\": \"\\t\"}",
        "a: [b:c, 'd':e, {f}, [], ~]\nb: http://x:80/#y # z\nc: 2001-12-14t21:59:43.10-05:00\nd: =\ne: <<\n",
        "\u{feff}a: |\r\n  x\r\n  y\r\nb: 1\r\n",
    ] {
        assert_eq!(holds(&helms, yaml.as_bytes(), yaml), helms.len(), "{yaml}");
    }
}

#[test]
fn it_holds_for_generated_scalars_and_keys_written_without_quotes() {
    let helms = tools::helms();
    arbitrary::cases(4, |rng| {
        const PARTS: [&str; 20] = [
            "0",
            "0",
            "1",
            "7",
            "9",
            "12",
            "_",
            ".",
            "e",
            "E",
            "x",
            "o",
            "b",
            "F",
            "-",
            "+",
            ":5",
            "y",
            "No",
            "99999999999",
        ];
        let mut word = || (0..rng.usize(1..6)).map(|_| PARTS[rng.usize(..PARTS.len())]).collect::<String>();
        let mut yaml = String::new();
        for (position, (value, key)) in std::iter::repeat_with(|| (word(), word())).take(400).enumerate() {
            // Helm refuses a lone `-`, and an integer key of more than 63 bits.
            if value != "-" && !key.contains("99999999999") {
                yaml.push_str(&format!("v{position}: {value}\nk{position}:\n  {key}: 1\n"));
            }
        }
        assert_eq!(holds(&helms, yaml.as_bytes(), "unquoted scalars"), helms.len());
    });
}

/// JSON with everything but ASCII escaped as YAML wants it: a spelling that owes nothing to hvm's writer.
fn spelt_plainly(document: &Map<String, Value>) -> String {
    let escape = |c: char| if c < '\u{7f}' { c.to_string() } else { format!("\\U{:08x}", c as u32) };
    json!(document).to_string().chars().map(escape).collect()
}

#[test]
fn it_holds_for_generated_documents_with_awkward_keys_and_strings() {
    let helms = tools::helms();
    arbitrary::cases(4, |rng| {
        let document = (0..150).map(|_| (arbitrary::text(rng), arbitrary::value(rng, 4))).collect();
        assert_eq!(holds(&helms, spelt_plainly(&document).as_bytes(), "a generated document"), helms.len());
    });
}

#[test]
fn layers_and_json_output_are_to_helm_what_successive_files_are() {
    for helm in tools::helms() {
        arbitrary::cases(2, |rng| {
            let sandbox = Sandbox::with_config("[deployments.eu]\nextends = 'prod'\n");
            for scope in ["all", "prod", "eu"] {
                let file =
                    (0..60).map(|position| (format!("k{position}"), arbitrary::overlapping(rng, 3).into())).collect();
                sandbox.write(scope, spelt_plainly(&file));
                sandbox.hvm(&format!("import {scope} -d {scope}")).ok();
            }
            sandbox.hvm("generate -d eu -o generated.json").ok();
            let [expected, seen] = [&["all", "prod", "eu"][..], &["generated.json"]]
                .map(|files| tools::helm_reads(&sandbox, &helm, files).unwrap());
            assert!(seen == expected, "{}", first_difference(&expected, &seen));
        });
    }
}

#[test]
fn what_hvm_writes_is_toml_1_0() {
    let Some(python) = tools::find("python") else { return };
    arbitrary::cases(1, |rng| {
        let sandbox = Sandbox::with_config("");
        sandbox.write(
            "values.yaml",
            spelt_plainly(&(0..300).map(|_| (arbitrary::text(rng), arbitrary::value(rng, 4))).collect()),
        );
        sandbox.hvm("import values.yaml").ok();
        sandbox
            .program(&python)
            .args(["-c", "import tomllib; tomllib.load(open('helm-values.toml', 'rb'))"])
            .run()
            .ok();
    });
}
