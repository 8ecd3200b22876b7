//! Replaces the references in effective values with the secrets that they point to.

use crate::{
    check::Rules,
    error::{BackendErrorKind, Error, Result},
    model::{Config, Entry, Path, Scope, SensitivePaths, Type, Value, value},
    secret::{
        Names, Reference, Resolver,
        reference::{self, Piece},
    },
};

/// A secret that could not be had, or could not be used.
pub struct Failure {
    pub path: Path,
    pub error: Error,
}

impl Failure {
    /// Whether the store answered that it has no such secret.
    pub fn is_not_found(&self) -> bool {
        self.error.backend_kind() == Some(BackendErrorKind::NotFound)
    }

    pub fn into_error(failures: Vec<Self>) -> Error {
        let summary = format!("{} secrets could not be resolved", failures.len());
        Error::several(summary, failures.into_iter().map(|failure| failure.error.about(failure.path)).collect())
    }
}

/// The strings in sensitive places that hold references, each with its path. `true` marks one that is the whole value
/// of that path, and not an item of its list.
pub fn slots<'v>(
    sensitive: &SensitivePaths,
    path: Path,
    value: &'v mut Value,
    whole: bool,
    found: &mut Vec<(Path, bool, &'v mut Value)>,
) {
    if !sensitive.touches(path.keys()) {
        return;
    }
    match value {
        Value::Object(map) => {
            map.iter_mut().for_each(|(key, inner)| {
                slots(sensitive, if whole { path.child(key) } else { path.clone() }, inner, whole, found)
            });
        }
        _ if !sensitive.covers(path.keys()) => {}
        Value::Array(items) => items.iter_mut().for_each(|item| slots(sensitive, path.clone(), item, false, found)),
        _ if reference::find_all(value).is_empty() => {}
        _ => found.push((path, whole, value)),
    }
}

/// Resolves the references in `values`, each given with its path. On failure they are left partly resolved.
pub fn resolve<'v>(
    config: &Config,
    sensitive: &SensitivePaths,
    scope: &Scope,
    resolver: &Resolver,
    values: impl IntoIterator<Item = (Path, &'v mut Value)>,
) -> Result<usize, Vec<Failure>> {
    let mut found = Vec::new();
    values.into_iter().for_each(|(path, value)| slots(sensitive, path, value, true, &mut found));
    let names = Names { release: config.release.as_str(), deployment: scope.as_str() };
    let parse =
        |value: &Value| reference::find_all(value).into_iter().map(|text| Reference::parse(text, names)).collect();
    let parsed: Vec<Result<Vec<Reference>, _>> = found.iter().map(|(_, _, value)| parse(value)).collect();
    let mut fetched = resolver.resolve(scope, &parsed.iter().flatten().flatten().collect::<Vec<_>>()).into_iter();

    let (mut rules, mut failures, count) = (Rules::default(), Vec::new(), found.len());
    for ((path, whole, slot), references) in found.into_iter().zip(parsed) {
        let secrets = references.map_err(Error::from).and_then(|references| {
            let secrets: Vec<_> = fetched.by_ref().take(references.len()).collect();
            Ok(secrets.into_iter().collect::<Result<Vec<_>, _>>()?)
        });
        let entry = config.entries.get(&path).filter(|_| whole);
        match secrets.and_then(|secrets| fit(&mut rules, entry, assemble(slot.as_str().unwrap_or_default(), secrets))) {
            Ok(value) => *slot = value,
            Err(error) => failures.push(Failure { path, error }),
        }
    }
    if failures.is_empty() { Ok(count) } else { Err(failures) }
}

/// `text` with each reference replaced by its secret. A lone reference keeps the secret's type.
pub fn assemble(text: &str, secrets: impl IntoIterator<Item = Value>) -> Value {
    let mut secrets = secrets.into_iter();
    match &reference::pieces(text)[..] {
        [Piece::Reference(_)] => secrets.next().unwrap_or_default(),
        pieces => reference::join(pieces, &mut secrets).into(),
    }
}

/// Casts a secret to its path's type, and holds it to the path's rules.
fn fit<'a>(rules: &mut Rules<'a>, entry: Option<&'a Entry>, secret: Value) -> Result<Value> {
    let Some(entry) = entry else { return Ok(secret) };
    let cast = (!entry.types.allows(Type::of(&secret))).then(|| entry.types.cast(&value::to_text(&secret)));
    let secret = cast.flatten().unwrap_or(secret);
    match rules.broken_by(entry, &secret) {
        Some((_, rule)) => Err(Error::new(format!("the secret {rule}"))
            .with_help("set it again with `hvm set-value`, or change the path's rules")),
        None => Ok(secret),
    }
}

/// The top-level members of a values tree, as [`resolve`] takes them.
pub fn members(tree: &mut Value) -> impl Iterator<Item = (Path, &mut Value)> {
    tree.as_object_mut().into_iter().flatten().filter_map(|(key, value)| Some((Path::from_keys([key])?, value)))
}
