//! Private keys: where they are looked for, and making new ones.

use std::{env, path::PathBuf, sync::OnceLock};

use age_core::format::{FileKey, Stanza};
use secrecy::ExposeSecret;

use crate::{
    error::{Error, Result, shown},
    format::Text,
    log::debug,
    secret::{Secret, backend::BackendError},
    store::{Files, WorkTree, expand_home},
};

type Keys = Vec<Box<dyn age::Identity + Send + Sync>>;

enum Source {
    Variable(&'static str),
    /// A file that the user or the config names, whose absence is worth a word.
    Named(PathBuf),
    Usual(PathBuf),
}

/// The private keys at hand. A source is read only when those before it have not opened a file.
pub struct Identities(Vec<(Source, OnceLock<Result<Keys>>)>);

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(|path| expand_home(path.as_ref()))
}

/// The user's configuration directory, by the rule that SOPS follows.
fn config_directory() -> Option<PathBuf> {
    let usual = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".config" };
    let windows = || variable("APPDATA").filter(|_| cfg!(windows));
    variable("XDG_CONFIG_HOME").or_else(windows).or_else(|| Some(env::home_dir()?.join(usual)))
}

/// Where `keygen` writes when it is given no file.
pub fn default_key_file() -> Option<PathBuf> {
    Some(config_directory()?.join("hvm").join("keys.txt"))
}

impl Identities {
    /// `from_config` are the files that deployments name in their `auth`.
    pub fn new(from_config: impl IntoIterator<Item = PathBuf>) -> Self {
        let mut sources = vec![Source::Variable("HVM_AGE_KEY")];
        sources.extend(variable("HVM_AGE_KEY_FILE").into_iter().chain(from_config).map(Source::Named));
        sources.extend(default_key_file().map(Source::Usual));
        sources.push(Source::Variable("SOPS_AGE_KEY"));
        sources.extend(
            ["SOPS_AGE_KEY_FILE", "SOPS_AGE_SSH_PRIVATE_KEY_FILE"].into_iter().filter_map(variable).map(Source::Named),
        );
        sources.extend(
            config_directory().map(|directory| Source::Usual(directory.join("sops").join("age").join("keys.txt"))),
        );
        sources.extend(
            ["id_ed25519", "id_rsa"]
                .iter()
                .filter_map(|name| Some(Source::Usual(env::home_dir()?.join(".ssh").join(name)))),
        );
        Self(sources.into_iter().map(|source| (source, OnceLock::new())).collect())
    }

    /// The error for a file that no key opened, with what was tried.
    pub fn none_fits(&self) -> BackendError {
        let mut tried = Vec::new();
        let mut notes = Vec::new();
        for (source, keys) in &self.0 {
            match keys.get() {
                Some(Ok(keys)) if !keys.is_empty() => tried.push(source.name()),
                Some(Ok(_)) if source.is_set() => {
                    notes.push(format!("; {} holds no key, or has it on a comment's line", source.name()))
                }
                Some(Err(error)) => notes.push(format!("; {error}")),
                _ => {}
            }
        }
        let message = match &tried[..] {
            [] => "cannot decrypt: no private key was found".to_owned(),
            _ => format!("cannot decrypt: it is not encrypted to any key in {}", tried.join(", ")),
        };
        BackendError::denied(message + &notes.concat()).with_help(
            "point HVM_AGE_KEY_FILE at a recipient's private key; or run `hvm keygen` and ask someone who has one \
             to run `hvm recipients add` with your public key",
        )
    }
}

impl age::Identity for Identities {
    fn unwrap_stanza(&self, stanza: &Stanza) -> Option<Result<FileKey, age::DecryptError>> {
        self.unwrap_stanzas(std::slice::from_ref(stanza))
    }

    fn unwrap_stanzas(&self, stanzas: &[Stanza]) -> Option<Result<FileKey, age::DecryptError>> {
        let mut keys = self.0.iter().flat_map(|(source, keys)| keys.get_or_init(|| source.load())).flatten();
        keys.find_map(|key| key.unwrap_stanzas(stanzas))
    }
}

impl Source {
    /// Whether the user has pointed at it.
    fn is_set(&self) -> bool {
        match self {
            Self::Variable(name) => env::var_os(name).is_some(),
            Self::Named(_) => true,
            Self::Usual(_) => false,
        }
    }

    fn name(&self) -> String {
        match self {
            Self::Variable(name) => (*name).to_owned(),
            // A key pasted where its file's name belongs must not be shown.
            Self::Named(path)
                if path.to_string_lossy().contains("SECRET-KEY") || path.to_string_lossy().contains("PRIVATE KEY") =>
            {
                "a key given in place of a file name (use HVM_AGE_KEY for that)".to_owned()
            }
            Self::Named(path) | Self::Usual(path) => shown(path),
        }
    }

    fn load(&self) -> Result<Keys> {
        let text = match self {
            Self::Variable(name) => env::var(name).ok().map(|keys| Text::new(*name, keys)),
            Self::Named(path) if !path.exists() => {
                return Err(Error::new(format!("there is no such file: {}", self.name())));
            }
            Self::Named(path) | Self::Usual(path) => WorkTree.text(path)?,
        };
        let keys = text.as_ref().map(parse).transpose()?.unwrap_or_default();
        debug!("{} private keys in {}", keys.len(), self.name());
        Ok(keys)
    }
}

/// A bad key is named by its line, never by its content.
fn parse(text: &Text) -> Result<Keys> {
    let content = text.as_str().trim();
    if content.starts_with("-----BEGIN") {
        return match age::ssh::Identity::from_buffer(format!("{content}\n").as_bytes(), None) {
            Ok(key @ age::ssh::Identity::Unencrypted(_)) => Ok(vec![Box::new(key)]),
            _ => Err(text.error(1, "this key has a passphrase, or is not an Ed25519 or RSA key")),
        };
    }
    let lines =
        text.as_str().lines().map(str::trim).enumerate().filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let key = |(index, line): (usize, &str)| {
        (line.parse::<age::x25519::Identity>().map(|key| Box::new(key) as _).ok())
            .or_else(|| line.parse::<age::pq::Identity>().map(|key| Box::new(key) as _).ok())
            .ok_or_else(|| {
                text.known_slip(index + 1)
                    .unwrap_or_else(|| text.error(index + 1, "this line is not an age private key"))
            })
    };
    lines.map(key).collect()
}

/// A fresh key pair.
pub struct NewKey {
    pub public: String,
    /// The text of a key file, as `age-keygen` writes one.
    pub file: Secret,
}

impl NewKey {
    pub fn generate(post_quantum: bool) -> Self {
        let (public, private) = if post_quantum {
            let key = age::pq::Identity::generate();
            (key.to_public().to_string(), key.to_string())
        } else {
            #[expect(deprecated, reason = "every age and SOPS reads this kind, and only new ones read the hybrid")]
            let key = age::x25519::Identity::generate();
            (key.to_public().to_string(), key.to_string())
        };
        Self { file: format!("# public key: {public}\n{}\n", private.expose_secret()).into(), public }
    }
}
