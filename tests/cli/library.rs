//! The library, as a program that uses it sees it.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use hvm::{Backend, BackendError, BackendErrorKind, Config, Deployment, Key, Secret};
use serde_json::{Value, json};

use crate::support::Sandbox;

const HOUR: Duration = Duration::from_secs(3600);

/// Each secret is its name, and how many times it has been fetched.
#[derive(Default)]
struct Counting(Mutex<Vec<String>>);

impl Backend for Counting {
    fn get(&self, key: &Key) -> Result<Secret, BackendError> {
        if key.path() == "locked" {
            return Err(BackendError::new(BackendErrorKind::Denied, "it is locked"));
        }
        let mut fetched = self.0.lock().unwrap();
        fetched.push(key.path().to_owned());
        Ok(format!("{}{}", key.path(), fetched.iter().filter(|path| *path == key.path()).count()).into())
    }
}

fn deployment() -> (Sandbox, Deployment, Arc<Counting>) {
    let secret = |name| format!("[config.'keys.{name}']\nsensitive = true\nvalues.prod = 'secret://memory/{name}'\n");
    let sandbox = Sandbox::with_config(&format!(
        "[config.replicas]\nvalues.all = 3\n[config.tag]\n{}",
        ["a", "b", "c"].map(secret).concat()
    ));
    let store = Arc::new(Counting::default());
    let deployment = Config::open(&sandbox.dir).unwrap().deployment("prod").unwrap();
    (sandbox, deployment.with_backend("memory", Arc::clone(&store)).unwrap(), store)
}

fn read(deployment: &Deployment, names: &str) -> Vec<String> {
    names.chars().map(|name| deployment.get(&format!("keys.{name}")).unwrap()).collect()
}

#[test]
fn values_are_read_as_rust_types_and_no_secret_shows() {
    let (_sandbox, prod, store) = deployment();
    assert_eq!((prod.get::<u8>("replicas").unwrap(), prod.get::<Option<String>>("tag").unwrap()), (3, None));
    assert!(store.0.lock().unwrap().is_empty());
    assert_eq!(prod.get::<String>("tag").unwrap_err().message(), "`tag` has no value for prod");
    assert!(prod.get::<Option<u8>>("replica").unwrap_err().help().unwrap().contains("`replicas`"));

    let (secret, misfit) = (prod.get::<Secret>("keys.a").unwrap(), prod.get::<u8>("keys.a").unwrap_err());
    assert_eq!(secret.expose(), "a1");
    assert!(!format!("{secret:?} {} {prod:?} {misfit} {misfit:?}", json!(secret)).contains("\"a1"));
    assert_eq!((format!("{secret:?}"), json!(secret)), ("********".to_owned(), json!("********")));
    assert_eq!(prod.values::<Value>().unwrap(), json!({"replicas": 3, "keys": {"a": "a1", "b": "b1", "c": "c1"}}));

    assert_eq!(prod.evaluate("x: secret://memory/a").unwrap().expose(), "x: a1\n");
    assert_eq!(prod.evaluate("secret://memory/locked").unwrap_err().backend_kind(), Some(BackendErrorKind::Denied));
    assert!(prod.evaluate("ref+file://../home/x").unwrap_err().message().contains("outside"));
}

#[test]
fn secrets_are_cached_until_they_are_refreshed() {
    let (_sandbox, prod, store) = deployment();
    std::thread::scope(|scope| scope.spawn(|| prod.prefetch()).join()).unwrap().unwrap();
    assert_eq!(store.0.lock().unwrap().len(), 3);
    assert_eq!(read(&prod, "abc"), ["a1", "b1", "c1"]);
    prod.refresh("keys.b").unwrap();
    assert_eq!(read(&prod, "abc"), ["a1", "b2", "c1"]);
    prod.refresh_all().unwrap();
    assert_eq!(read(&prod, "abc"), ["a2", "b3", "c2"]);
}

#[test]
fn the_cache_drops_what_is_least_recently_used_or_too_old() {
    let fresh = || deployment().1;
    assert_eq!(read(&fresh().with_cache(2, HOUR), "abacab"), ["a1", "b1", "a1", "c1", "a1", "b2"]);
    assert_eq!(read(&fresh().with_cache(0, HOUR), "aa"), ["a1", "a2"]);
    let prod = fresh().with_time_to_live("keys.a", Duration::from_millis(1)).unwrap();
    prod.prefetch().unwrap();
    std::thread::sleep(Duration::from_millis(2));
    assert_eq!(read(&prod, "ab"), ["a2", "b1"]);
}

#[test]
fn a_deployment_that_breaks_the_configs_rules_does_not_open() {
    let sandbox = Sandbox::with_config("[config.replicas]\nrequired = true\nvalues.dev = 1\n");
    let config = Config::open(sandbox.dir.join("helm-values.toml")).unwrap();
    assert_eq!((config.release(), Vec::from_iter(config.deployments())), ("shop", vec!["dev", "prod"]));
    assert!(config.deployment("dev").is_ok());
    assert!(config.deployment("prod").unwrap_err().message().starts_with("replicas: "));
    assert_eq!(config.deployment("prdo").unwrap_err().help(), Some("did you mean `prod`?"));
}
