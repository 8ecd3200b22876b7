//! Makes values safe to show: references stay, and a secret typed in plain does not.

use aho_corasick::AhoCorasick;

use super::{Names, Reference, reference, suspect};
use crate::model::{AuthType, Config, Entry, Path, SensitivePaths, Value, value};

/// What stands where a secret would.
pub const MASK: &str = "********";

/// Whether a sensitive value is the secret itself, and not a way to it.
pub fn is_plaintext(value: &Value) -> bool {
    !value::is_blank(value) && reference::find_all(value).is_empty()
}

/// Masks a sensitive value, but for what is blank, sound references, and what stands beside those and is nothing like
/// a credential. A map is judged key by key, since its keys may come from different layers.
pub fn hide(value: &mut Value) {
    if let Value::Object(map) = value {
        return map.values_mut().for_each(hide);
    }
    let is_unsafe = |text: &&str| reference::holds_secret(text) || Reference::parse(text, Names::ANY).is_err();
    if is_plaintext(value) || reference::find_all(value).iter().any(is_unsafe) {
        *value = MASK.into();
    }
    suspect::mask("", value);
}

/// A copy of the value at `path` that is safe to show.
pub fn shown(sensitive: &SensitivePaths, path: &Path, value: &Value) -> Value {
    let mut copy = value.clone();
    sensitive.rewrite(path, &mut copy, &mut |_, part| hide(part));
    copy
}

/// [`shown`] for what is posted for others to read, where what only looks like a secret is masked too.
pub fn posted(sensitive: &SensitivePaths, path: &Path, value: &Value) -> Value {
    let mut copy = shown(sensitive, path, value);
    suspect::mask(path.last(), &mut copy);
    copy
}

/// Tells whether a description gives away one of some secrets, as a comment that was imported may.
pub struct Mentions(Option<AhoCorasick>);

impl Mentions {
    pub fn of(secrets: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        // Anything shorter is in most sentences by chance.
        const SHORTEST: usize = 4;
        Self(AhoCorasick::new(secrets.into_iter().filter(|secret| secret.as_ref().len() >= SHORTEST)).ok())
    }

    pub fn are_in(&self, text: &str) -> bool {
        self.0.as_ref().is_none_or(|secrets| secrets.is_match(text))
    }
}

/// Whether `text` repeats one of the entry's values.
pub fn mentions_own_value(entry: &Entry, text: &str) -> bool {
    Mentions::of(entry.written().map(|(_, value)| value::to_text(value))).are_in(text)
}

/// A copy of the config that is safe to show or to keep, or `None` if the config is that already.
pub fn config(config: &Config, sensitive: &SensitivePaths) -> Option<Config> {
    let mut safe: Option<Config> = None;
    for (position, (path, entry)) in
        config.entries.iter().enumerate().filter(|(_, (path, _))| sensitive.touches(path.keys()))
    {
        let mut masked = entry.clone();
        for value in masked.default.iter_mut().chain(masked.values.values_mut()) {
            sensitive.rewrite(path, value, &mut |_, part| hide(part));
        }
        if masked != *entry {
            masked.description = masked.description.filter(|text| !mentions_own_value(entry, text));
            safe.get_or_insert_with(|| config.clone()).entries[position] = masked;
        }
    }
    for (position, deployment) in config.deployments.values().enumerate() {
        for (key, _) in deployment.backend_config.iter().filter(|(key, setting)| suspect::is_in(key, setting)) {
            suspect::mask(
                key,
                &mut safe.get_or_insert_with(|| config.clone()).deployments[position].backend_config[key],
            );
        }
        if deployment.auth.as_ref().is_some_and(|auth| auth.kind == AuthType::Direct) {
            let auth = safe.get_or_insert_with(|| config.clone()).deployments[position].auth.iter_mut();
            auth.flat_map(|auth| auth.settings.values_mut()).for_each(|credential| *credential = MASK.into());
        }
    }
    safe
}
