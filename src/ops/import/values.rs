//! Helm values files into one scope, as if each were one more `helm -f`.

use std::collections::{BTreeSet, HashSet};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::Report;
use crate::{
    error::{Error, Result},
    format::{Text, yaml},
    model::{BackendKind, Map, Path, Scope, SensitivePaths, StoreSettings, Value, looks_secret, value},
    ops::Draft,
    secret::{
        Names, Reference,
        backend::{
            self, Site,
            sops::{self, Sops},
        },
        mask, reference, suspect,
    },
    store::Layout,
};

/// The patterns of `--sensitive`. `*` matches across dots, and `*.password` also matches a top-level `password`.
pub struct SensitiveGlobs {
    patterns: Vec<String>,
    set: GlobSet,
}

impl SensitiveGlobs {
    pub fn new(patterns: &[String]) -> Result<Self> {
        let invalid =
            |cause: globset::Error| Error::new(cause.to_string()).with_help("a pattern looks like '*.password'");
        let mut set = GlobSetBuilder::new();
        for pattern in patterns {
            set.add(GlobBuilder::new(pattern).backslash_escape(true).build().map_err(invalid)?);
        }
        Ok(Self { patterns: patterns.to_vec(), set: set.build().map_err(invalid)? })
    }

    /// The patterns, by position, that match the place or one above it.
    fn matching(&self, keys: &[String]) -> Vec<usize> {
        let mut found = Vec::new();
        for length in (1..=keys.len()).filter(|_| !self.patterns.is_empty()) {
            let text = keys[..length].join(".");
            found.extend([format!(".{text}"), text].iter().flat_map(|text| self.set.matches(text)));
        }
        found
    }
}

/// A values file, read. It has no `Debug`, as it may hold secrets.
pub struct ValuesFile {
    pub name: String,
    pub values: Map,
    stream: yaml::Stream,
    /// Where SOPS had encrypted values.
    encrypted: sops::Places,
}

impl ValuesFile {
    pub fn read(text: &Text) -> Result<Self> {
        let mut stream = yaml::read(text)?;
        let values = stream.take_values(text)?;
        Self { name: text.name().to_owned(), values, stream, encrypted: sops::Places::new() }.decrypted(text)
    }

    fn decrypted(mut self, text: &Text) -> Result<Self> {
        if !sops::is_encrypted(&self.values) {
            return Ok(self);
        }
        backend::check_allowed(BackendKind::Sops)?;
        let store = Sops::new(&Site::Document(Layout::at(".".as_ref())), &StoreSettings::bare(BackendKind::Sops));
        let decrypted = store.open_values(text).map_err(|cause| Error::from(cause).at(text.name(), None))?;
        let documents = decrypted.documents.into_iter().map(|document| (1, document.into())).collect();
        self.values = yaml::Stream { documents, ..yaml::Stream::default() }.take_values(text)?;
        self.encrypted = decrypted.places;
        self.stream.keys.values_mut().for_each(|key| key.comment.retain(|line| !line.contains("ENC[")));
        Ok(self)
    }
}

/// One run of the import.
struct Import<'a> {
    draft: &'a mut Draft,
    scope: &'a Scope,
    globs: &'a SensitiveGlobs,
    /// Whether a path that holds a reference becomes sensitive.
    refs: bool,
    encrypted: sops::Places,
    matched: HashSet<usize>,
    /// The texts of the secrets, to keep them out of descriptions.
    secrets: HashSet<String>,
    report: Report,
}

impl Draft {
    pub fn import_values(
        &mut self,
        files: &[ValuesFile],
        scope: &Scope,
        globs: &SensitiveGlobs,
        refs: bool,
    ) -> Result<Report> {
        let mut merged = Value::Object(Map::new());
        files.iter().for_each(|file| value::merge(&mut merged, file.values.clone().into()));
        let leaves = merged.as_object().map(value::leaves).unwrap_or_default();
        let mut import = Import {
            draft: self,
            scope,
            globs,
            refs,
            encrypted: files.iter().flat_map(|file| file.encrypted.clone()).collect(),
            matched: HashSet::new(),
            secrets: HashSet::new(),
            report: Report::default(),
        };
        import.write(&leaves)?;
        import.describe(files, &leaves);
        import.warn(files, &leaves);
        Ok(import.report)
    }
}

impl Import<'_> {
    fn is_matched(&mut self, keys: &[String]) -> bool {
        let found = self.globs.matching(keys);
        self.matched.extend(&found);
        !found.is_empty() || self.encrypted.contains(keys)
    }

    /// What SOPS had encrypted is stored whole, whatever it looks like, unless `--refs` asks for a lone reference.
    fn must_store(&self, keys: &[String], value: &Value) -> bool {
        let is_lone = |text: &str| !reference::holds_secret(text) && Reference::parse_whole(text, Names::ANY).is_some();
        let stays = value::is_blank(value) || (self.refs && value.as_str().is_some_and(is_lone));
        mask::is_plaintext(value) || (self.encrypted.contains(keys) && !stays)
    }

    /// Whether `--refs` makes the path sensitive. A reference that `generate` could not resolve is refused here.
    fn has_references(&self, path: &Path, value: &Value) -> Result<bool> {
        let references = if self.refs { reference::find_all(value) } else { Vec::new() };
        for text in &references {
            Reference::parse(text, Names::ANY).map_err(|invalid| Error::from(invalid).about(path))?;
        }
        Ok(!references.is_empty())
    }

    fn write(&mut self, leaves: &[(Path, &Value)]) -> Result<()> {
        let declared: BTreeSet<_> = self.draft.config.entries.keys().cloned().collect();
        let was_sensitive = SensitivePaths::of([&self.draft.config]);
        let mut touched = HashSet::new();
        for (path, value) in leaves {
            let mut value = (*value).clone();
            let is_secret = self.is_matched(path.keys());
            let has_secrets = !is_secret && self.store_inside(path, &mut path.keys().to_vec(), path, &mut value)?;
            if is_secret || has_secrets || was_sensitive.covers(path.keys()) {
                touched.insert(path.clone());
                if self.must_store(path.keys(), &value) {
                    value = self.store(path, None, &value)?;
                }
            }
            let has_references = self.has_references(path, &value)?;
            touched.extend(has_references.then(|| path.clone()));
            // What the scope had above or below would get in the way of a value that replaces it.
            let entries = &mut self.draft.config.entries;
            for below in declared
                .range(path.clone()..)
                .take_while(|other| other.starts_with(path))
                .filter(|other| *other != path && !value.is_object())
            {
                entries[below].values.shift_remove(self.scope);
            }
            for above in path.prefixes().rev().skip(1) {
                if let Some(entry) =
                    entries.get_mut(above).filter(|entry| !entry.values.get(self.scope).is_none_or(Value::is_object))
                {
                    entry.values.shift_remove(self.scope);
                }
            }
            let entry = entries.entry(path.clone()).or_default();
            entry.sensitive |= is_secret || has_secrets || has_references;
            value::merge(entry.values.entry(self.scope.clone()).or_default(), value);
        }
        self.report.values = leaves.len();
        // A path that has just become sensitive may hold other deployments' secrets from earlier imports.
        self.report.secrets += self.draft.store_plaintext(|path| path.prefixes().any(|keys| touched.contains(keys)))?;
        Ok(())
    }

    fn store(&mut self, path: &Path, part: Option<&Path>, secret: &Value) -> Result<Value> {
        self.report.secrets += 1;
        self.secrets.insert(value::to_text(secret));
        self.draft.store_value(path, part, self.scope, secret)
    }

    /// Stores the fields of a list's items that a pattern matches, so that the rest of the list stays readable.
    /// `keys` leave list positions out, as patterns do; `part` has them, to name each secret.
    fn store_inside(&mut self, path: &Path, keys: &mut Vec<String>, part: &Path, value: &mut Value) -> Result<bool> {
        let mut found = false;
        match value {
            _ if self.globs.patterns.is_empty() && self.encrypted.is_empty() => {}
            Value::Array(items) => {
                for (position, item) in items.iter_mut().enumerate() {
                    found |= self.store_inside(path, keys, &part.child(&position.to_string()), item)?;
                }
            }
            Value::Object(map) => {
                // In `{name: DB_PASSWORD, value: …}`, the name is what a pattern can tell the value by.
                let variable =
                    map.get("name").and_then(Value::as_str).map(|name| [keys, &[name.to_owned()][..]].concat());
                for (key, inner) in map {
                    keys.push(key.clone());
                    let is_variable = key == "value" && variable.as_ref().is_some_and(|keys| self.is_matched(keys));
                    if !is_variable && !self.is_matched(keys) {
                        found |= self.store_inside(path, keys, &part.child(key), inner)?;
                    } else if !value::is_blank(inner) {
                        if self.must_store(keys, inner) {
                            *inner = self.store(path, Some(&part.child(key)), inner)?;
                        }
                        found = true;
                    }
                    keys.pop();
                }
            }
            _ => {}
        }
        Ok(found)
    }

    fn describe(&mut self, files: &[ValuesFile], leaves: &[(Path, &Value)]) {
        let mentions = mask::Mentions::of(&self.secrets);
        for (path, _) in leaves {
            let comment = files.iter().find_map(|file| yaml::description(&file.stream.keys.get(path)?.comment));
            let entry = &mut self.draft.config.entries[path];
            if entry.description.is_none() {
                entry.description = comment.filter(|text| !mentions.are_in(text));
            }
        }
    }

    fn warn(&mut self, files: &[ValuesFile], leaves: &[(Path, &Value)]) {
        let sensitive = SensitivePaths::of([&self.draft.config]);
        let warnings = &mut self.report.warnings;
        for (file, warning) in
            files.iter().flat_map(|file| file.stream.warnings.iter().map(move |warning| (file, warning)))
        {
            let is_secret =
                warning.path.as_ref().is_some_and(|path| sensitive.covers(path.keys()) || looks_secret(path.last()));
            warnings.push(format!("{}:{}: {}", file.name, warning.line, warning.message(!is_secret)));
        }
        for (path, value) in leaves.iter().filter(|(path, _)| !sensitive.covers(path.keys())) {
            let mut repeats_secret = false;
            value::each_string(value, &mut |text| repeats_secret |= self.secrets.contains(text));
            if repeats_secret || suspect::is_in(path.last(), value) {
                let why = if repeats_secret { "has the same text as a secret" } else { "looks like a secret" };
                let command = format!("hvm add-value-config -p {} --update --sensitive", path.for_shell());
                warnings.push(format!(
                    "`{path}` {why}, and is in plain text; if it is one, run `{command}` before you commit"
                ));
            }
        }
        let unmatched = self.globs.patterns.iter().enumerate().filter(|(position, _)| !self.matched.contains(position));
        warnings.extend(unmatched.map(|(_, pattern)| format!("--sensitive '{pattern}' matches no path")));
    }
}
