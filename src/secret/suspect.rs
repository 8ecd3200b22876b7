//! Guesses which plain strings are credentials, from their names and their form.

use super::reference::SCHEME;
use crate::model::{Map, Path, Value, looks_secret};

fn is_suspect(name: &str, text: &str) -> bool {
    const INDIRECT: [&str; 5] = ["{{", "${", "$(", "ref+", "<path:"];
    let is_indirect = || text.starts_with(SCHEME) || INDIRECT.iter().any(|mark| text.contains(mark));
    (looks_secret(name) && !text.is_empty() && !is_indirect())
        || text.contains("PRIVATE KEY-----")
        || text.contains("AGE-SECRET-KEY-")
        || has_password(text)
}

/// Whether the text has a URL with a password written out, as in `postgres://app:hunter2@db`.
fn has_password(text: &str) -> bool {
    let in_authority = |rest: &str| {
        let authority = rest.split(['/', ' ', '\n']).next().unwrap_or_default();
        let password = authority.rsplit_once('@').and_then(|(user, _)| user.split_once(':')).map(|(_, it)| it);
        password.is_some_and(|password| !password.is_empty() && !password.starts_with(['$', '{', '%']))
    };
    text.contains('@') && text.split("://").skip(1).any(in_authority)
}

/// In `{name: DB_PASSWORD, value: …}`, it is the name that tells what the value is.
fn variable(map: &Map) -> Option<&str> {
    map.get("name")?.as_str()
}

/// Whether `value`, under the key `name`, holds what seems to be a credential.
pub fn is_in(name: &str, value: &Value) -> bool {
    match value {
        Value::String(text) => is_suspect(name, text),
        Value::Array(items) => items.iter().any(|item| is_in("", item)),
        Value::Object(map) => map
            .iter()
            .any(|(key, member)| is_in((key == "value").then(|| variable(map)).flatten().unwrap_or(key), member)),
        _ => false,
    }
}

/// Lets `change` rewrite each such string, given the keys and list positions that lead from `value` to it.
fn each(name: &str, value: &mut Value, keys: &mut Vec<String>, change: &mut impl FnMut(&[String], &mut Value)) {
    let members: Vec<_> = match value {
        Value::String(text) if is_suspect(name, text) => return change(keys, value),
        Value::Array(items) => items.iter_mut().enumerate().map(|(at, item)| (at.to_string(), None, item)).collect(),
        Value::Object(map) => {
            let named = variable(map).map(str::to_owned);
            let name_of = |key: &String| named.clone().filter(|_| key == "value");
            map.iter_mut().map(|(key, member)| (key.clone(), name_of(key), member)).collect()
        }
        _ => return,
    };
    for (key, name, member) in members {
        keys.push(key.clone());
        each(&name.unwrap_or(key), member, keys, change);
        keys.pop();
    }
}

/// Lets `change` rewrite each string in the value at `path` that seems to be a credential.
pub fn rewrite(path: &Path, value: &mut Value, change: &mut impl FnMut(&Path, &mut Value)) {
    each(path.last(), value, &mut path.keys().to_vec(), &mut |keys, text| {
        change(Path::from_keys(keys).as_ref().unwrap_or(path), text)
    });
}

/// Masks each string in `value`, which is under the key `name`, that seems to be a credential.
pub fn mask(name: &str, value: &mut Value) {
    if is_in(name, value) {
        each(name, value, &mut Vec::new(), &mut |_, text| *text = super::mask::MASK.into());
    }
}
