//! A diff or a log tells what became of a secret, and never what it is.

use crate::support::Sandbox;

const SECRET: &str = "hunter2";

/// `command`'s text, once no format has shown a secret.
#[track_caller]
fn in_every_format(sandbox: &Sandbox, command: &str) -> String {
    for format in ["json", "markdown"].iter().take(if command.starts_with("log") { 1 } else { 2 }) {
        sandbox.keyless(&format!("{command} --verbose --format {format}")).ok().hides(SECRET);
    }
    sandbox.keyless(&format!("{command} --verbose")).ok().hides(SECRET).stdout
}

#[test]
fn a_plaintext_secret_on_either_side_shows_as_changed_and_no_more() {
    let marked = |value: &str| format!("[config.db]\nsensitive = true\nvalues.dev = {value}\n");
    let unmarked = |value: &str| format!("[config.db]\nvalues.dev = {value}\n");
    let under = "[config.'db.key']\nsensitive = true\n";
    for (old, new) in [
        (marked("'hunter2a'"), marked("'hunter2b'")),
        (marked("'hunter2a'"), unmarked("'hunter2b'")),
        (unmarked("'hunter2a'"), marked("'secret://env/DB'")),
        (marked("'secret://env/DB'"), unmarked("'hunter2a'")),
        (marked("'secret://env/DB'"), marked("'secret://hunter2a'")),
        (marked("'hunter2a'"), "[config.db]\n".to_owned()),
        (marked("\"a\\nhunter2a\\nb\\n\""), unmarked("\"a\\nhunter2a\\nc\\n\"")),
        (marked("['hunter2a', 1]"), marked("['hunter2a', 2]")),
        (unmarked("{ key = 'hunter2a' }"), unmarked("{ key = 'hunter2b' }") + under),
        (marked("'hunter2a'") + "enum = ['hunter2a']\n", marked("'hunter2b'") + "enum = ['hunter2b']\n"),
        (unmarked("{ password = 'hunter2a' }"), unmarked("{ password = 'hunter2b' }")),
        (unmarked("'pg://app:hunter2a@db'"), unmarked("'pg://app:hunter2b@db'")),
        (unmarked("'pg://app:<hunter2a@db'"), unmarked("'pg://app:<hunter2b@db'")),
        (unmarked("{ password = 'mysecret://hunter2a' }"), unmarked("{ password = 'mysecret://hunter2b' }")),
        (
            unmarked("[{ name = 'API_TOKEN', value = 'hunter2a' }, { name = 'B', value = 1 }]"),
            unmarked("[{ name = 'API_TOKEN', value = 'hunter2b' }, { name = 'B', value = 2 }]"),
        ),
    ] {
        let sandbox = Sandbox::committed(&old);
        sandbox.edit(&old, &new);
        sandbox.commit("Change");
        for command in ["diff HEAD~1", "diff HEAD..HEAD~1"] {
            let text = in_every_format(&sandbox, command);
            assert!(text.contains("(secret "), "{old}{new}{text}");
        }
        assert_eq!(in_every_format(&sandbox, "log db").matches(" Test: ").count(), 2, "{old}{new}");
    }
}

#[test]
fn a_mark_covers_a_config_that_was_moved_and_renamed() {
    let sandbox = Sandbox::committed("[config.db]\nvalues.dev = 'hunter2'\n");
    let marked = sandbox.config().replace("values.dev = 'hunter2'", "sensitive = true");
    sandbox.git("rm helm-values.toml").ok();
    for name in ["a", "b"] {
        sandbox.write(&format!("{name}/helm-values.toml"), marked.replace("shop", name));
        for command in ["diff --all", "diff"] {
            assert!(in_every_format(&sandbox, command).contains("secret removed"));
        }
    }
}

#[test]
fn an_encrypted_file_shows_as_added_changed_re_encrypted_or_removed() {
    let (sandbox, _) = Sandbox::with_key();
    sandbox.hvm("add-value-config -p db --sensitive").ok();
    sandbox.git("init").ok();
    sandbox.commit("Start");
    let step = |command: &str, expected: &str| {
        sandbox.hvm(command).ok();
        assert_eq!(sandbox.keyless("diff --all --format json").fields("changes", &["kind", "secret"]), [expected]);
        let text = in_every_format(&sandbox, "diff");
        sandbox.commit("Step");
        assert_eq!(in_every_format(&sandbox, "diff HEAD~1..HEAD --all").replace("helm-values.toml: ", ""), text);
        text
    };
    step("set db hunter2a -d prod", "added added");
    let config = sandbox.config();
    step("set db hunter2b -d prod", "changed changed");
    assert_eq!(sandbox.config(), config);
    let key = sandbox.hvm(&format!("keygen -o '{}'", sandbox.home.join("other").display())).ok().stdout;
    let text = step(&format!("recipients add {key} -d prod"), "changed re-encrypted");
    assert!(text.starts_with(&format!("Access to secrets\n  + recipient: \"{}\"  (prod)\n", key.trim())), "{text}");

    let file = "helm-values.secrets/prod/db.age";
    sandbox.write(file, sandbox.read(file).replace('\n', "\r\n"));
    sandbox.hvm("diff --exit-code").ok();
    sandbox.git(&format!("restore {file}")).ok();
    step("unset db -d prod", "removed removed");
}

#[test]
fn the_rest_of_a_list_stays_readable_beside_a_reference() {
    let sandbox = Sandbox::committed(
        "[config.env]\nsensitive = true\n\
        values.dev = [{ name = 'KEY', value = 'secret://env/KEY' }, { name = 'LOG', value = 'info' }]\n",
    );
    sandbox.edit("info", "debug");
    assert_eq!(sandbox.hvm("diff").ok().stdout, "dev\n  ~ env[name=LOG].value: \"info\" → \"debug\"  (values.dev)\n");
}

#[test]
fn changes_of_access_come_first_and_hold_no_credential() {
    let sandbox = Sandbox::committed("[config.a]\nsensitive = true\n[config.b]\nvalues.dev = 1\n");
    sandbox.edit(
        "[deployments.prod]",
        "[deployments.prod]\nbackend = 'vault'\nauth = { type = 'direct', id = 'hunter2a' }",
    );
    sandbox.edit("[deployments.dev]", "[deployments.dev]\n[deployments.eu]\nextends = 'prod'");
    sandbox.commit("Vault");
    sandbox.edit("type = 'direct', id = 'hunter2a'", "type = 'env', id = 'hunter2b'");
    sandbox.edit(
        "[deployments.dev]",
        "[deployments.dev]\nbackend = 'git-secrets'\nbackend_config.recipients = ['hunter2']",
    );
    sandbox.edit("sensitive = true", "");
    sandbox.edit("values.dev = 1", "required = true\nvalues.dev = 2");
    let expected = r#"Access to secrets
  + recipient: "********"  (dev)
  + backend: "git-secrets"  (dev)
  ~ auth.type: "direct" → "env"  (eu, prod)
  ~ auth.id: "********"  (secret changed; eu, prod)
  ~ a: sensitive: true → false

Settings
  + b: required: true

dev
  ~ b: 1 → 2  (values.dev)
"#;
    assert_eq!(in_every_format(&sandbox, "diff"), expected);
    in_every_format(&sandbox, "diff HEAD~1..HEAD");
}
