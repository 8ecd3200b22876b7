//! What a store calls a secret.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use crate::model::{Invalid, Path};

/// The address of a secret within one store: a reference's path and its parameters.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Key {
    path: String,
    params: BTreeMap<String, String>,
}

impl Key {
    /// A key with no parameters.
    pub fn new(path: impl Into<String>) -> Self {
        Self { path: path.into(), params: BTreeMap::new() }
    }

    /// What follows the backend's name and its slash, such as `dev/db.password`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The value of `?name=…`.
    pub fn param(&self, name: &str) -> Option<&str> {
        self.params.get(name).map(String::as_str)
    }

    pub(crate) fn with_param(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.params.insert(name.into(), value.into());
        self
    }

    pub(crate) fn params(&self) -> impl Iterator<Item = (&str, &str)> {
        self.params.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub(crate) fn check_params(&self, known: &[&str]) -> Result<(), Invalid> {
        match self.params.keys().find(|name| !known.contains(&name.as_str())) {
            Some(name) if known.is_empty() => {
                Err(Invalid::new(format!("unknown parameter `{name}`"), "this backend takes none"))
            }
            Some(name) => Err(Invalid::unknown("parameter", name, known)),
            None => Ok(()),
        }
    }
}

const LONGEST_NAME: usize = 200;

fn is_plain(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-'
}

/// A file name for the secret of `path` that no other path gets, and that every file system takes. Any byte but a
/// letter, digit, `_` or `-` becomes `~` and its hex code.
pub fn name_for(path: &Path) -> String {
    let escaped = |key: &String| match key.as_str() {
        "" => "~".to_owned(),
        _ => key
            .bytes()
            .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("~{byte:02X}") })
            .collect(),
    };
    let name = path.keys().iter().map(escaped).collect::<Vec<_>>().join(".");
    let first = name.split('.').next().unwrap_or_default().to_ascii_lowercase();
    let is_windows_device = matches!(
        first.as_bytes(),
        b"con" | b"prn" | b"aux" | b"nul" | [b'c', b'o', b'm', b'1'..=b'9'] | [b'l', b'p', b't', b'1'..=b'9']
    );
    if name.len() > LONGEST_NAME / 2 {
        let digest: String = Sha256::digest(&name).iter().take(8).map(|byte| format!("{byte:02x}")).collect();
        format!("~~{}~~{digest}", &name[name.len() - LONGEST_NAME / 3..])
    } else if is_windows_device {
        format!("~~{name}")
    } else {
        name
    }
}

/// Checks that a secret's name is one file's name, and so cannot lead out of its folder.
pub fn check_name(name: &str) -> Result<(), Invalid> {
    let allowed = |byte| is_plain(byte) || byte == b'.' || byte == b'~';
    if !name.is_empty() && name.len() <= LONGEST_NAME && !name.starts_with('.') && name.bytes().all(allowed) {
        return Ok(());
    }
    Err(Invalid::new(
        "the secret's name is not valid",
        "use letters, digits, `.`, `_` and `-`, as in `db.password`, and no dot in front",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arbitrary;

    #[test]
    fn every_path_gets_a_valid_name_of_its_own() {
        let mut seen = std::collections::HashMap::new();
        arbitrary::cases(2000, |rng| {
            let path = Path::from_keys((0..rng.usize(1..6)).map(|_| arbitrary::text(rng))).unwrap();
            let name = name_for(&path);
            assert_eq!(check_name(&name), Ok(()), "{name}");
            assert_eq!(*seen.entry(name).or_insert(path.clone()), path);
        });
    }
}
