//! Files as people save them.

use serde_json::json;

use crate::support::{Runs, Sandbox};

fn saved_forms(text: &str) -> [Vec<u8>; 6] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.trim_end().into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into(),
    ]
}

#[test]
fn a_config_reads_the_same_in_every_form_and_an_edit_keeps_the_form() {
    let sandbox =
        Sandbox::with_config("[config.text]\nvalues.all = \"\"\"\ncafé\n\"\"\"\n\n[config.count]\nvalues.all = 1\n");
    let before = sandbox.config();
    for (form, edited) in saved_forms(&before).iter().zip(saved_forms(&format!("{before}values.dev = 2\n"))) {
        sandbox.write("helm-values.toml", form);
        assert_eq!(sandbox.values("dev"), json!({"text": "café\n", "count": 1}));
        sandbox.hvm("set count 2 -d dev").ok();
        assert_eq!(sandbox.files()["helm-values.toml"], edited);
    }
}

#[test]
fn a_values_file_and_a_python_schema_read_the_same_in_every_form() {
    let schema =
        "{\"values\": [\n{\"key\": \"a\", \"path\": \"text\", \"type\": \"string\", \"default\": \"café\\n\"}\n]}\n";
    for form in saved_forms("text: |\n  café\n").into_iter().chain(saved_forms(schema)) {
        let sandbox = Sandbox::with_config("");
        sandbox.write("input", form);
        sandbox.hvm("import input").ok();
        assert_eq!(sandbox.values("dev"), json!({"text": "café\n"}));
    }
}

#[test]
fn a_key_file_reads_the_same_in_every_form_and_a_secret_with_windows_line_ends() {
    let (sandbox, _) = Sandbox::with_key();
    sandbox.command("import - -d dev --sensitive a").run_with("a: b").ok();
    let secret = "helm-values.secrets/dev/a.age";
    sandbox.write(secret, sandbox.read(secret).replace('\n', "\r\n"));
    let key_file = sandbox.home.join(".config/hvm/keys.txt");
    for form in saved_forms(&std::fs::read_to_string(&key_file).unwrap()) {
        std::fs::write(&key_file, form).unwrap();
        assert_eq!(sandbox.values("dev"), json!({"a": "b"}));
    }
    sandbox.hvm("validate --strict").ok();
}

#[test]
fn a_slip_of_an_editor_or_of_git_is_named_with_its_line() {
    let conflict = |line: &str| format!("<<<<<<< HEAD\n{line} 1\n=======\n{line} 2\n>>>>>>> other\n").into_bytes();
    for (rest, message) in [
        (b"default = \"caf\xe9\"\n".to_vec(), ":9: this line is not UTF-8"),
        ("default = “a”\n".into(), ":9: this line has smart"),
        ("default\u{a0}= 1\n".into(), ":9: this line has a non-breaking space"),
        ("default = 1\rmin = 1\r".into(), ":9: this line has a carriage return"),
        (conflict("default ="), ":9: the file has Git conflict markers"),
    ] {
        let sandbox = Sandbox::with_config("[config.a]\n");
        sandbox.write("helm-values.toml", [sandbox.config().into_bytes(), rest].concat());
        sandbox.hvm("validate").fails(message);
    }
    for (rest, message) in [
        (b"  b: caf\xe9\n".to_vec(), ":2: this line is not UTF-8"),
        ("\tb: 1\n".into(), ":2: this line is indented with a tab"),
        ("  b: “c: d”\n".into(), ":2: this line has smart"),
        (conflict("  b:"), ":2: the file has Git conflict markers"),
    ] {
        Sandbox::with_config("").command("import -").run_with([b"a:\n".to_vec(), rest].concat()).fails(message);
    }
}
