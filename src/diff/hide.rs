//! Masks more than a terminal needs, since a diff is posted for others to read: also what only looks like a secret.

use crate::{
    check::seems_secret,
    model::{Path, SensitivePaths, Value},
    secret::{mask, reference},
};

/// A copy of the value at `path` that is safe to post.
pub fn shown(sensitive: &SensitivePaths, path: &Path, value: &Value) -> Value {
    let mut copy = mask::shown(sensitive, path, value);
    suspects(path.last(), &mut copy);
    copy
}

/// Masks each string in `value`, which is under the key `name`, that seems to be a credential.
pub fn suspects(name: &str, value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| suspects("", item)),
        Value::Object(map) => {
            let variable = map.get("name").and_then(Value::as_str).map(str::to_owned);
            for (key, member) in map {
                suspects(variable.as_deref().filter(|_| key == "value").unwrap_or(key), member);
            }
        }
        Value::String(text) if has_password(text) => *value = mask::MASK.into(),
        _ if seems_secret(name, value) && reference::find_all(value).is_empty() => *value = mask::MASK.into(),
        _ => {}
    }
}

/// Whether the text has a URL with a password written out, as in `postgres://app:hunter2@db`.
fn has_password(text: &str) -> bool {
    text.split("://").skip(1).any(|rest| {
        let authority = rest.split(['/', ' ', '\n']).next().unwrap_or_default();
        let password = authority.rsplit_once('@').and_then(|(user, _)| user.split_once(':')).map(|(_, it)| it);
        password.is_some_and(|password| !password.is_empty() && !password.starts_with(['$', '{', '%']))
    })
}
