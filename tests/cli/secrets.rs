//! Secrets beside the config, in the environment and in files.

use serde_json::json;

use crate::support::{Runs, Sandbox, tools};

const FILE: &str = "helm-values.secrets/dev/db.password.age";

fn with_password() -> (Sandbox, String) {
    let (sandbox, public) = Sandbox::with_key();
    sandbox.hvm("add-value-config -p db.password --sensitive").ok();
    sandbox.hvm("set db.password hunter2 -d dev").ok();
    (sandbox, public)
}

#[test]
fn a_secret_comes_back_byte_for_byte() {
    let (sandbox, _) = with_password();
    for secret in [
        "-----BEGIN KEY-----\nabc\n-----END KEY-----\n",
        "x\n\n\n",
        "a\r\nb\r\n",
        " $HOME ${x} '\"\\ ",
        "pässwörd 🔑",
        "007",
        "true",
    ] {
        sandbox.command("set db.password --stdin -d dev").run_with(secret).ok();
        assert_eq!(sandbox.hvm("get db.password -d dev --resolve").ok().stdout, secret);
        assert_eq!(sandbox.values("dev")["db"]["password"], secret);
    }
    assert_eq!(sandbox.hvm("get db.password -d dev").ok().stdout, "secret://git-secrets/dev/db.password\n");
}

#[test]
fn the_same_secret_again_rewrites_nothing() {
    let (sandbox, _) = with_password();
    let files = sandbox.files();
    sandbox.hvm("set db.password hunter2 -d dev").ok();
    assert_eq!(sandbox.files(), files);
}

#[test]
fn stock_age_and_hvm_open_each_others_files() {
    let Some(age) = tools::find("age") else { return };
    let (sandbox, public) = with_password();
    let key = sandbox.home.join(".config/hvm/keys.txt");
    assert_eq!(sandbox.program(&age).args(["-d", "-i"]).arg(key).arg(FILE).run().ok().stdout, "hunter2");
    for armor in [&["--armor"][..], &[]] {
        sandbox.program(&age).args(armor).args(["-r", &public, "-o", FILE]).run_with("from age").ok();
        assert_eq!(sandbox.values("dev")["db"]["password"], "from age");
        sandbox.hvm("validate --strict").ok();
    }
}

#[test]
fn someone_with_no_key_can_set_and_validate_but_not_read_or_grant() {
    let (sandbox, _) = with_password();
    sandbox.keyless("set db.password new -d prod").ok();
    sandbox.keyless("validate --strict").ok();
    sandbox.keyless("generate -d prod").fails("db.password: cannot decrypt: no private key");

    let other = sandbox.hvm("keygen -o ~/other.txt").ok().stdout.trim().to_owned();
    let files = sandbox.files();
    sandbox.keyless(&format!("recipients add {other} -d dev")).fails("no private key");
    assert_eq!(sandbox.files(), files);
    sandbox.edit("recipients = [", &format!("recipients = [\n  \"{other}\","));
    assert_eq!(sandbox.keyless("validate --format json").exits(1).json()["findings"][0]["code"], "stale-recipients");
    sandbox.hvm("rekey -d dev").ok();
    sandbox.keyless("validate --strict").ok();
}

#[test]
fn recipients_gain_and_lose_their_deployment_and_what_all_share() {
    let (sandbox, _) = with_password();
    sandbox.hvm("set db.password shared -d all").ok();
    for kind in ["", "ssh"] {
        let (file, other) = match kind {
            "ssh"
                if sandbox
                    .program("ssh-keygen")
                    .args(["-q", "-t", "ed25519", "-N", "", "-f", "id"])
                    .status()
                    .is_ok() =>
            {
                ("id", sandbox.read("id.pub"))
            }
            "ssh" => continue,
            _ => ("~/other.txt", sandbox.hvm("keygen -o ~/other.txt").ok().stdout),
        };
        let as_other = |name| {
            sandbox
                .command(&format!("get db.password --resolve -d {name}"))
                .env("XDG_CONFIG_HOME", "none")
                .env("HVM_AGE_KEY_FILE", file)
                .run()
        };
        sandbox.hvm(&format!("recipients add '{}' -d dev", other.trim())).ok().says("2 secrets");
        assert_eq!([as_other("dev").ok().stdout, as_other("prod").ok().stdout], ["hunter2", "shared"]);
        assert_eq!(sandbox.hvm("recipients list -d dev").ok().stdout.lines().count(), 2);
        sandbox.hvm(&format!("recipients remove '{}' -d dev", other.trim())).ok().says("history");
        ["dev", "prod"].into_iter().for_each(|name| drop(as_other(name).fails("not encrypted to any key in")));
    }
}

#[test]
fn a_key_is_found_where_sops_keeps_it_and_is_never_overwritten() {
    let (sandbox, _) = with_password();
    sandbox.hvm("keygen").fails("never overwritten");
    let [ours, theirs] = ["hvm", "sops/age"].map(|folder| sandbox.home.join(".config").join(folder));
    let key = std::fs::read_to_string(ours.join("keys.txt")).unwrap();
    for variable in ["HVM_AGE_KEY", "SOPS_AGE_KEY"] {
        sandbox.command("generate -d dev").env("XDG_CONFIG_HOME", "none").env(variable, &key).run().ok();
    }
    std::fs::create_dir_all(theirs.parent().unwrap()).unwrap();
    std::fs::rename(ours, theirs).unwrap();
    sandbox.hvm("generate -d dev").ok();
}

#[test]
fn a_post_quantum_key_works_but_not_beside_a_classic_one() {
    let (sandbox, _) = with_password();
    let hybrid = sandbox.hvm("keygen --post-quantum -o ~/pq.txt").ok().stdout;
    sandbox.hvm(&format!("recipients add {hybrid} -d dev")).fails("mixed");
    sandbox.hvm(&format!("add-deployment qa --recipient {hybrid} --auth file --auth-config path=~/pq.txt")).ok();
    sandbox.hvm("set db.password future -d qa").ok();
    assert_eq!(sandbox.values("qa")["db"]["password"], "future");
}

#[test]
fn only_the_references_that_win_are_fetched() {
    let (sandbox, _) = with_password();
    sandbox.hvm("set db.password secret://env/NEVER_SET -d all").ok();
    sandbox.hvm("set db.password other -d prod").ok();
    let log = sandbox.hvm("generate -d dev --verbose").ok().stderr;
    assert!(log.contains("dev/db.password") && !log.contains("prod/") && !log.contains("NEVER_SET"), "{log}");
}

#[test]
fn when_the_last_of_fifty_fails_nothing_is_written() {
    let (sandbox, _) = Sandbox::with_key();
    let yaml: String = (10..60).map(|number| format!("s{number}: value-{number}\n")).collect();
    sandbox.command("import - -d dev --sensitive '*'").run_with(yaml).ok();
    let last = "helm-values.secrets/dev/s59.age";
    sandbox.write(last, &sandbox.read(last)[..200]);
    sandbox.write("out.yaml", "old");
    sandbox.hvm("generate -d dev").fails("s59: the file is damaged");
    sandbox.hvm("generate -d dev -o out.yaml").fails("s59");
    assert_eq!(sandbox.read("out.yaml"), "old");
}

#[test]
fn references_resolve_inside_lists_and_strings_with_their_types() {
    let (sandbox, _) = Sandbox::with_key();
    let reference =
        sandbox.hvm(r#"set-secret db -d dev --json '{"port": 5432, "user": "secret://env/NOT_FOLLOWED"}'"#).ok().stdout;
    assert_eq!(reference, "secret://git-secrets/dev/db\n");
    sandbox.write(
        "helm-values.toml",
        sandbox.config()
            + r#"
[config.env]
sensitive = true
values.all = [
  { name = "LEVEL", value = "info" },
  { name = "PORT", value = "secret://git-secrets/{deployment}/db#/port" },
  { name = "URL", value = "db:${secret://git-secrets/dev/db#/port}/${secret://git-secrets/dev/db#/user}" },
]
[config.pin]
sensitive = true
type = "integer"
values.dev = "secret://env/{release}/pin"
"#,
    );
    let values = |flags: &str| {
        sandbox.command(&format!("generate -d dev --format json {flags}")).env("SHOP_PIN", "42").run().ok().json()
    };
    let env = |port, url| json!([{"name": "LEVEL", "value": "info"}, {"name": "PORT", "value": port}, {"name": "URL", "value": url}]);
    assert_eq!(values(""), json!({"env": env(json!(5432), "db:5432/secret://env/NOT_FOLLOWED"), "pin": 42}));
    assert_eq!(
        values("--secrets mask"),
        json!({"env": env(json!("********"), "db:********/********"), "pin": "********"})
    );
    assert_eq!(values("--secrets refs")["pin"], "secret://env/{release}/pin");
    assert_eq!(values("--secrets omit"), json!({}));
    sandbox
        .command("generate -d dev")
        .env("SHOP_PIN", "forty")
        .run()
        .fails("pin: the secret must be integer")
        .hides("forty");
}

#[test]
fn the_env_backend_reads_a_key_as_a_variable_after_its_prefix() {
    let sandbox =
        Sandbox::with_config("[config.password]\nsensitive = true\nvalues.all = 'secret://env//db/prod/password'\n");
    sandbox.hvm("add-deployment ci --backend env --backend-config prefix=CI_").ok();
    let read = |name| {
        sandbox
            .command(&format!("get password --resolve -d {name}"))
            .envs([("DB_PROD_PASSWORD", "a"), ("CI_DB_PROD_PASSWORD", "b")])
            .run()
            .ok()
            .stdout
    };
    assert_eq!([read("dev"), read("ci")], ["a", "b"]);
    sandbox.hvm("generate -d ci").fails("CI_DB_PROD_PASSWORD is not set");
    sandbox.hvm("set password x -d ci").fails("read-only");
}

#[test]
fn the_file_backend_keeps_its_files_from_git() {
    let sandbox = Sandbox::with_config("[deployments.local]\nbackend = 'file'\n[config.token]\nsensitive = true\n");
    sandbox.git("init").ok();
    sandbox.hvm("set token PLAIN -d local").ok();
    assert_eq!(sandbox.values("local")["token"], "PLAIN");
    assert_eq!(sandbox.git("status --porcelain --untracked-files=all").ok().stdout, "?? helm-values.toml\n");
}

#[test]
fn secrets_go_only_to_a_file_that_git_ignores_and_its_owner_reads() {
    let (sandbox, _) = with_password();
    sandbox.git("init").ok();
    sandbox.hvm("generate -d dev -o out/values.yaml").fails(".gitignore");
    sandbox.hvm("generate -d dev -o out/values.yaml --secrets omit").ok();
    sandbox.write(".gitignore", "out/\n");
    sandbox.hvm("generate -d dev -o out/values.yaml").ok();
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&sandbox.dir.join("out/values.yaml").metadata().unwrap()) & 0o777,
        0o600
    );
    sandbox.git("add --force out/values.yaml").ok();
    sandbox.hvm("generate -d dev -o out/values.yaml").fails("--force");
    sandbox.hvm("generate -d dev -o out/values.yaml --force").ok();
}

#[test]
fn two_paths_never_share_a_file_even_where_case_is_ignored() {
    let (sandbox, _) = Sandbox::with_key();
    sandbox.command("import - -d dev --sensitive '*'").run_with("key: a\nKey: b\nx.y: c\nx: {'y': d}\n").ok();
    assert_eq!(sandbox.values("dev"), json!({"key": "a", "Key": "b", "x.y": "c", "x": {"y": "d"}}));
    let names: std::collections::BTreeSet<_> =
        sandbox.files().keys().filter(|name| name.ends_with(".age")).map(|name| name.to_lowercase()).collect();
    assert_eq!(names.len(), 4);
}
