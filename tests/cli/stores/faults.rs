//! The resolver against a stand-in for Vault: how many requests it makes, where to, and what it does when they fail.

use std::{
    net::TcpListener,
    sync::{
        Condvar, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use serde_json::{Value, json};

use super::User;
use crate::support::server::{Request, StandIn};

const TOKEN: &str = "token-hunter2";

/// A KV 2 mount at `kv/`, whose secrets `answer` serves.
fn vault(answer: impl Fn(&Request) -> (u16, Value) + Send + Sync + 'static) -> StandIn {
    StandIn::start(move |request| match request.line.contains("/sys/internal/ui/mounts/") {
        true => (200, json!({"data": {"path": "kv/", "options": {"version": "2"}}})),
        false => answer(request),
    })
}

fn found() -> (u16, Value) {
    (200, json!({"data": {"data": {"value": "secret-hunter2"}, "metadata": {"version": 7}}}))
}

/// With a path `s<N>` for each of these references, shared by every deployment.
fn user(url: &str, settings: &str, references: impl IntoIterator<Item = String>) -> User {
    let entry = |(at, reference)| format!("[config.s{at}]\nsensitive = true\nvalues.all = '{reference}'\n");
    let entries: String = references.into_iter().enumerate().map(entry).collect();
    User::new(&format!("backend = 'vault'\n{settings}\n{entries}"), &[("VAULT_ADDR", url), ("VAULT_TOKEN", TOKEN)])
}

fn different(count: usize) -> impl Iterator<Item = String> {
    (0..count).map(|at| format!("secret://vault/kv/s{at}"))
}

#[test]
fn fifty_references_to_one_secret_make_one_request() {
    let server = vault(|_| found());
    let spellings =
        ["secret://vault/kv/a", "ref+vault://kv/a#/value", "x ${secret://vault/kv/a#/value}", "ref+vault://kv/a/value"];
    let references = || spellings.iter().cycle().take(50).map(ToString::to_string);
    user(&server.url, "", references()).hvm("validate --resolve").ok().hides("hunter2");
    assert_eq!((server.requests("/kv/data/a").len(), server.requests("").len()), (1, 2));

    let told = "backend_config = { mount = 'kv', kv_version = 2 }";
    assert_eq!(user(&server.url, told, references()).values()["s49"], "secret-hunter2");
    assert_eq!(server.requests("").len(), 3);
}

#[test]
fn secrets_are_fetched_several_at_a_time() {
    let (waiting, arrived) = (Mutex::new(0), Condvar::new());
    let server = vault(move |_| {
        *waiting.lock().unwrap() += 1;
        arrived.notify_all();
        let (count, _) =
            arrived.wait_timeout_while(waiting.lock().unwrap(), Duration::from_secs(8), |count| *count < 10).unwrap();
        if *count >= 10 { found() } else { (403, Value::Null) }
    });
    assert_eq!(user(&server.url, "", different(40)).values()["s39"], "secret-hunter2");
}

#[test]
fn every_failure_is_reported_with_its_path_and_none_repeats_the_server() {
    let server = vault(|request| {
        let status = [200, 404, 403, 500, 307][usize::from(request.line.bytes().last().unwrap() - b'0')];
        if status == 200 { found() } else { (status, json!({"errors": [request.header("x-vault-token")]})) }
    });
    let user = user(&server.url, "", different(5));
    let run = user.hvm("generate -d live").fails("4 secrets could not be resolved").hides("hunter2");
    let name = format!("Vault at {}", server.host());
    ["s1: {} has no", "s2: {} denied access", "s3: {} is failing", "s4: {} redirects"]
        .iter()
        .fold(run, |run, message| run.says(&message.replace("{}", &name)));
    assert_eq!([1, 2, 3].map(|at| server.requests(&format!("/data/s{at}")).len()), [1, 1, 4]);
    user.hvm("validate -d live --resolve")
        .exits(1)
        .prints("missing-secret")
        .prints("unreadable-secret")
        .hides("hunter2");
}

#[test]
fn throttling_is_waited_out() {
    let count = AtomicUsize::new(0);
    let server = vault(move |_| if count.fetch_add(1, Ordering::Relaxed) < 2 { (429, Value::Null) } else { found() });
    assert_eq!(user(&server.url, "", different(1)).values()["s0"], "secret-hunter2");
}

#[test]
fn a_hanging_server_costs_one_wait_and_not_one_for_each_secret() {
    let server = vault(|_| {
        std::thread::sleep(Duration::from_secs(30));
        found()
    });
    let mut user = user(&server.url, "backend_config = { mount = 'kv', kv_version = 2 }", different(200));
    user.export("HVM_TIMEOUT", "0.3");
    user.hvm("generate -d live").fails("200 secrets could not be resolved").says("timed out").hides("hunter2");
    assert!(server.requests("").len() < 100);
}

#[test]
fn a_write_that_meets_another_keeps_the_other_writers_field() {
    let writes = AtomicUsize::new(0);
    let server = vault(move |request| match (request.line.starts_with("GET"), writes.load(Ordering::Relaxed)) {
        (true, 0) => found(),
        (true, _) => (200, json!({"data": {"data": {"theirs": "kept"}, "metadata": {"version": 8}}})),
        _ if writes.fetch_add(1, Ordering::Relaxed) == 0 => {
            (400, json!({"errors": ["check-and-set parameter did not match"]}))
        }
        _ => (200, Value::Null),
    });
    user(&server.url, "", ["secret://vault/kv/{deployment}#/ours".to_owned()]).hvm("set s0 new -d live").ok();
    let expected = json!({"options": {"cas": 8}, "data": {"theirs": "kept", "ours": "new"}});
    assert_eq!(server.requests("POST /v1/kv/data/live")[1].json(), expected);
}

#[test]
fn a_new_secret_does_not_take_the_place_that_a_renamed_path_still_uses() {
    let server = vault(|_| found());
    let renamed = ["secret://vault/kv/shop/{deployment}/db.password".to_owned()];
    user(&server.url, "backend_config.mount = 'kv'", renamed).hvm("set db.password new -d live").ok();
    let written: Vec<_> = server.requests("POST").into_iter().map(|request| request.line).collect();
    assert_eq!(written, ["POST /v1/kv/data/shop/live/db.password-2"]);
}

#[test]
fn kubernetes_logs_in_once_with_the_pods_token() {
    let server = vault(|request| match &*request.line {
        "POST /v1/auth/cluster/login" if request.json() == json!({"role": "shop", "jwt": "a.b.c"}) => {
            (200, json!({"auth": {"client_token": "issued", "lease_duration": 3600}}))
        }
        _ if request.header("x-vault-token") == "issued" => found(),
        _ => (403, Value::Null),
    });
    let auth = "auth = { type = 'managed_identity', role = 'shop', mount = 'cluster', path = 'jwt' }";
    let user = user(&server.url, auth, different(30));
    user.sandbox.write("jwt", "a.b.c");
    assert_eq!(user.values()["s29"], "secret-hunter2");
    user.sandbox.write("jwt", "expired");
    user.hvm("generate -d live").fails("denied the login");
    assert_eq!(server.requests("login").len(), 2);
}

#[test]
fn a_reference_in_a_config_cannot_send_the_token_to_another_server() {
    let (own, other) = (vault(|_| found()), vault(|_| found()));
    let host = other.host();
    for reference in [
        format!("ref+vault://{host}/kv/a?proto=http#/value"),
        format!("ref+vault://kv/a?host={host}&proto=http#/value"),
        format!("secret://vault/kv/a?address=http://{host}"),
    ] {
        user(&own.url, "", [reference]).hvm("generate -d live").fails("would send your credentials");
    }
    let mut configured = user(&own.url, &format!("backend_config.address = '{}'", other.url), different(1));
    configured.export("HVM_ALLOW_HOSTS", "");
    configured.hvm("generate -d live").fails("HVM_ALLOW_HOSTS does not allow");
    assert!(other.requests("").is_empty());

    let mut allowed = user(&own.url, "", [format!("secret://vault/kv/a?address={}", other.url)]);
    allowed.export("HVM_ALLOW_HOSTS", host);
    assert_eq!(allowed.values()["s0"], "secret-hunter2");
}

#[test]
fn a_command_that_needs_no_secret_connects_to_nothing() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut user = user(&format!("http://{}", listener.local_addr().unwrap()), "", different(2));
    // Making a client would fail on this.
    user.export("HVM_TIMEOUT", "never");
    user.hvm("add-value-config -p replicas").ok();
    for command in [
        "validate",
        "list",
        "set replicas 2 -d live",
        "get replicas -d live --resolve",
        "get s0 -d live",
        "explain s0 -d live",
        "generate -d live --secrets mask",
        "generate -d live --secrets refs",
        "eval -d live -e ref+echo://a",
    ] {
        user.hvm(command).ok();
    }
    user.hvm("generate -d live").fails("HVM_TIMEOUT");
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn a_secret_that_another_deployment_shares_is_not_written_through() {
    let server = vault(|_| found());
    let user = user(&server.url, "backend_config.mount = 'kv'", []);
    user.hvm("add-deployment qa --backend vault --backend-config mount=kv").ok();
    user.hvm("add-deployment live-eu --extends live").ok();
    for name in ["live", "qa"] {
        user.hvm(&format!("set db.password secret://vault/kv/shared -d {name}")).ok();
    }
    user.hvm("set db.password new -d qa").ok().says("secret://vault/kv/shared was left as it is");
    user.hvm("set db.password new -d live").ok().hides("warning");
    let written: Vec<_> = server.requests("POST").into_iter().map(|request| request.line).collect();
    assert_eq!(written, ["POST /v1/kv/data/shop/qa/db.password", "POST /v1/kv/data/shared"]);
}
