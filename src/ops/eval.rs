//! References in any file: resolving them in YAML and in plain text, and opening Kubernetes Secrets to show them.

use base64::{Engine, engine::general_purpose::STANDARD};

use super::resolve::assemble;
use crate::{
    error::{Error, Result},
    format::{Text, json, yaml},
    model::{Map, Path, Scope, Value, value},
    secret::{
        Names, Reference, Resolver,
        reference::{self, Piece},
    },
};

/// How the references in a document are resolved.
pub struct Evaluator<'a> {
    pub resolver: &'a Resolver,
    pub scope: &'a Scope,
    /// `None` where there is no config.
    pub release: Option<&'a str>,
    /// Leaves `secretref+…` and `secret://…` as they are.
    pub exclude_secret: bool,
}

/// The documents of a YAML or JSON file, each with its first line. Empty ones, which Helm prints many of, are dropped.
pub fn documents(text: &Text) -> Result<Vec<(usize, Value)>> {
    // JSON has escapes that YAML 1.1 lacks, and what `-o json` writes for several documents is not YAML at all.
    let mut stream = serde_json::Deserializer::from_str(text.as_str()).into_iter::<Value>();
    let next = || Some((text.line_at(stream.byte_offset()), stream.next()?));
    let is_json = text.as_str().trim_start().starts_with('{');
    let as_json = is_json.then(|| std::iter::from_fn(next).map(|(line, read)| Some((line, read.ok()?))).collect());
    let mut documents: Vec<_> =
        as_json.flatten().map_or_else(|| yaml::read(text).map(|stream| stream.documents), Ok)?;
    documents.retain(|(_, document)| !document.is_null());
    Ok(documents)
}

pub fn write(documents: &[(usize, Value)], as_json: bool) -> String {
    let (write, between): (fn(&Value) -> String, _) = if as_json { (json::write, "") } else { (yaml::write, "---\n") };
    documents.iter().map(|(_, document)| write(document)).collect::<Vec<_>>().join(between)
}

/// A string that holds references.
struct Slot<'v> {
    document: usize,
    place: String,
    /// Kubernetes takes nothing but text there.
    must_be_text: bool,
    value: &'v mut Value,
}

fn find_slots<'v>(value: &'v mut Value, place: &mut String, visit: &mut impl FnMut(&str, &'v mut Value)) {
    let length = place.len();
    match value {
        Value::Object(map) => map.iter_mut().for_each(|(key, member)| {
            let step = Path::from_keys([key]).map(|step| step.to_string()).unwrap_or_default();
            place.extend([if length == 0 { "" } else { "." }, &step]);
            find_slots(member, place, visit);
            place.truncate(length);
        }),
        Value::Array(items) => items.iter_mut().enumerate().for_each(|(position, item)| {
            place.push_str(&format!("[{position}]"));
            find_slots(item, place, visit);
            place.truncate(length);
        }),
        _ if reference::find_all(value).is_empty() => {}
        _ => visit(place, value),
    }
}

fn failed(errors: Vec<Error>) -> Error {
    Error::several(format!("{} references could not be resolved", errors.len()), errors)
}

impl Evaluator<'_> {
    fn is_excluded(&self, reference: &str) -> bool {
        self.exclude_secret && reference.starts_with("secret")
    }

    fn parse(&self, text: &str) -> Result<Reference> {
        let is_unknown = |name, known: bool| !known && text.contains(name) && !text.contains(&format!("${name}"));
        if is_unknown("{deployment}", *self.scope != Scope::All) || is_unknown("{release}", self.release.is_some()) {
            return Err(Error::new("the reference has a placeholder, and no deployment was named")
                .with_help("name one, as in `hvm eval -d prod`"));
        }
        let names = Names { release: self.release.unwrap_or_default(), deployment: self.scope.as_str() };
        Ok(Reference::parse_in_document(text, names)?)
    }

    /// What stands for each reference, fetched all together.
    fn fetch(&self, references: &[&str]) -> Vec<Result<Value>> {
        let parsed: Vec<_> =
            references.iter().map(|text| (!self.is_excluded(text)).then(|| self.parse(text))).collect();
        let wanted: Vec<_> = parsed.iter().flatten().flatten().collect();
        let mut fetched = self.resolver.resolve(self.scope, &wanted).into_iter();
        let outcome = |(parsed, text): (Option<Result<_>>, &&str)| match parsed {
            None => Ok((*text).into()),
            Some(parsed) => parsed.and_then(|_| Ok(fetched.next().transpose()?.unwrap_or_default())),
        };
        parsed.into_iter().zip(references).map(outcome).collect()
    }

    /// An excluded `${secret://…}` gets back the braces that cutting took from it.
    fn braced(&self, reference: &str, is_embedded: bool, value: Value) -> Value {
        let had_braces = is_embedded && self.is_excluded(reference) && reference.starts_with("secret:");
        if had_braces { format!("${{{reference}}}").into() } else { value }
    }

    /// Resolves the references in every value. A lone reference keeps its secret's type.
    pub fn eval(&self, text: &Text) -> Result<Vec<(usize, Value)>> {
        let mut documents = documents(text)?;
        let (mut slots, several) = (Vec::new(), documents.len() > 1);
        for (line, document) in &mut documents {
            let is_secret = document["kind"] == "Secret";
            find_slots(document, &mut String::new(), &mut |place, value| {
                let must_be_text = is_secret && place.starts_with("stringData.");
                slots.push(Slot { document: *line, place: place.to_owned(), must_be_text, value });
            });
        }
        let references: Vec<_> = slots.iter().flat_map(|slot| reference::find_all(slot.value)).collect();
        let mut fetched = self.fetch(&references).into_iter();
        let mut errors = Vec::new();
        for slot in slots {
            let written = slot.value.as_str().unwrap_or_default();
            let secret = |reference: &str| {
                let is_embedded = reference.len() < written.len();
                fetched.next().unwrap_or(Ok(Value::Null)).map(|value| self.braced(reference, is_embedded, value))
            };
            let secrets: Vec<_> = reference::find_all(slot.value).into_iter().map(secret).collect();
            match secrets.into_iter().collect::<Result<Vec<_>>>().map(|secrets| assemble(written, secrets)) {
                Ok(secret) if slot.must_be_text => *slot.value = value::to_text(&secret).into(),
                Ok(secret) => *slot.value = secret,
                Err(error) => {
                    let error = if slot.place.is_empty() { error } else { error.about(slot.place) };
                    errors.push(error.at(text.name(), several.then_some(slot.document)));
                }
            }
        }
        if errors.is_empty() { Ok(documents) } else { Err(failed(errors)) }
    }

    /// `source` with its references replaced, and every other byte as it was.
    pub fn flatten(&self, name: &str, source: &str) -> Result<String> {
        let pieces = reference::pieces_of_file(source);
        let references: Vec<_> =
            pieces.iter().filter(|piece| matches!(piece, Piece::Reference(_))).map(Piece::text).collect();
        let (mut secrets, mut errors, mut line, mut counted) = (Vec::new(), Vec::new(), 1, 0);
        for (reference, outcome) in references.iter().zip(self.fetch(&references)) {
            let start = reference.as_ptr().addr() - source.as_ptr().addr();
            line += source[counted..start].matches('\n').count();
            counted = start;
            match outcome {
                Ok(value) => secrets.push(self.braced(reference, source[..start].ends_with("${"), value)),
                Err(error) => errors.push(error.at(name, Some(line))),
            }
        }
        if errors.is_empty() { Ok(reference::join(&pieces, &mut secrets.into_iter())) } else { Err(failed(errors)) }
    }
}

/// Moves a Secret's `data` to `stringData`, where references in it can be seen. Binary values stay in `data`.
pub fn decode_secrets(document: &mut Value) -> Result<()> {
    let (is_list, is_secret) = (document["kind"] == "List", document["kind"] == "Secret");
    if let Some(items) = document.get_mut("items").and_then(Value::as_array_mut).filter(|_| is_list) {
        return items.iter_mut().try_for_each(decode_secrets);
    }
    let Some(data) = document.get_mut("data").and_then(Value::as_object_mut).filter(|_| is_secret) else {
        return Ok(());
    };
    let mut decoded = Map::new();
    for (key, encoded) in std::mem::take(data) {
        let text = if encoded.is_null() { String::new() } else { value::to_text(&encoded).replace(['\r', '\n'], "") };
        let bytes = STANDARD.decode(text).map_err(|_| {
            Error::new(format!("`data.{key}` of this Secret is not base64"))
                .with_help("encode it in the template with `b64enc`, or put it under `stringData`")
        })?;
        match String::from_utf8(bytes) {
            Ok(text) => decoded.insert(key, text.into()),
            Err(_) => data.insert(key, encoded),
        };
    }
    let is_emptied = data.is_empty();
    if let Some(secret) = document.as_object_mut().filter(|_| !decoded.is_empty()) {
        // As in Kubernetes, `stringData` wins over `data`.
        decoded.extend(secret.get("stringData").and_then(Value::as_object).cloned().unwrap_or_default());
        secret.insert("stringData".to_owned(), decoded.into());
        secret.retain(|key, _| key != "data" || !is_emptied);
    }
    Ok(())
}
