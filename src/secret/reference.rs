//! `secret://<backend>/<path>[?params][#/json/pointer]`, alone or as `${…}` inside a longer string.

use std::{borrow::Cow, fmt};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::backend::Key;
use crate::model::{BackendKind, Invalid, Value, did_you_mean, value};

const SCHEME: &str = "secret://";
const EMBEDDED: &str = "${secret://";
const SHAPE: &str = "a reference is `secret://BACKEND/PATH`, as in `secret://git-secrets/dev/db.password`";

/// What fills `{release}` and `{deployment}`.
#[derive(Debug, Clone, Copy)]
pub struct Names<'a> {
    pub release: &'a str,
    pub deployment: &'a str,
}

impl Names<'_> {
    /// For checking a reference's form, where the names do not matter.
    pub const ANY: Names<'static> = Names { release: "release", deployment: "deployment" };
}

/// Where one secret is.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Reference {
    pub backend: BackendKind,
    pub key: Key,
    /// A JSON pointer into the secret. The empty one, a bare `#`, takes all of it as JSON.
    pub pointer: Option<String>,
}

/// A stretch of a string.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Piece<'a> {
    Text(&'a str),
    /// What is meant as a reference, not yet checked.
    Reference(&'a str),
}

/// Cuts a string into text and references.
pub fn pieces(mut text: &str) -> Vec<Piece<'_>> {
    if text.starts_with(SCHEME) {
        return vec![Piece::Reference(text)];
    }
    let mut pieces = Vec::new();
    while let Some(start) = text.find(EMBEDDED) {
        pieces.extend((start > 0).then_some(Piece::Text(&text[..start])));
        let rest = &text[start + 2..];
        let mut depth = 1;
        let end = rest.find(|c| {
            depth += i32::from(c == '{') - i32::from(c == '}');
            depth == 0
        });
        // Left open, it keeps its `${`, which no reference parses with.
        pieces.push(Piece::Reference(end.map_or(&text[start..], |end| &rest[..end])));
        text = end.map_or("", |end| &rest[end + 1..]);
    }
    pieces.extend((!text.is_empty()).then_some(Piece::Text(text)));
    pieces
}

/// Everything in `value`, at any depth, that is meant as a reference.
pub fn find_all(value: &Value) -> Vec<&str> {
    let mut found = Vec::new();
    value::each_string(value, &mut |text| {
        found.extend(pieces(text).into_iter().filter_map(|piece| match piece {
            Piece::Reference(text) => Some(text),
            Piece::Text(_) => None,
        }));
    });
    found
}

/// Whether `reference` is `secret://` with one of hvm's backends, and so not meant for some other tool.
pub fn is_ours(reference: &str) -> bool {
    let backend = reference.strip_prefix(SCHEME).and_then(|rest| rest.split('/').next());
    backend.is_some_and(|name| name.parse::<BackendKind>().is_ok())
}

fn filled<'a>(text: &'a str, names: Names) -> Result<Cow<'a, str>, Invalid> {
    if !text.contains(['{', '}']) {
        return Ok(text.into());
    }
    let text = text.replace("{deployment}", names.deployment).replace("{release}", names.release);
    let Some(at) = text.find(['{', '}']) else { return Ok(text.into()) };
    let name = text[at..].split_inclusive('}').next().unwrap_or_default();
    let known = ["{deployment}", "{release}"];
    let help =
        did_you_mean(name, known).unwrap_or_else(|| "only `{deployment}` and `{release}` are filled in".to_owned());
    Err(Invalid::new(format!("the reference has the unknown placeholder `{name}`"), help))
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl Reference {
    pub fn new(backend: BackendKind, key: Key) -> Self {
        Self { backend, key, pointer: None }
    }

    /// An error repeats no more of `text` than it must: a slip may have put the secret itself there.
    pub fn parse(text: &str, names: Names) -> Result<Self, Invalid> {
        let Some(rest) = text.strip_prefix(SCHEME) else {
            return Err(Invalid::new("`${secret://…` is never closed", "end the reference with `}`"));
        };
        let Some((backend, rest)) =
            rest.split_once('/').filter(|(_, rest)| !rest.starts_with(['?', '#']) && !rest.is_empty())
        else {
            return Err(Invalid::new("the reference has no path", SHAPE));
        };
        let backend = backend.parse::<BackendKind>()?;
        if rest.contains(char::is_whitespace) {
            let help = "write a space as `%20`; inside longer text, write the reference as `${secret://…}`";
            return Err(Invalid::new("the reference has white space in it", help));
        }
        let rest = filled(rest, names)?;
        let (rest, pointer) =
            rest.split_once('#').map_or((&*rest, None), |(rest, pointer)| (rest, Some(decoded(pointer))));
        if pointer.as_ref().is_some_and(|pointer| !pointer.is_empty() && !pointer.starts_with('/')) {
            return Err(Invalid::new(
                "what follows `#` in the reference is not a JSON pointer",
                "start it with a slash, as in `#/password`",
            ));
        }
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        let mut key = Key::new(decoded(path));
        for (name, value) in
            query.split('&').filter(|pair| !pair.is_empty()).map(|pair| pair.split_once('=').unwrap_or((pair, "")))
        {
            key = key.with_param(decoded(name), decoded(value));
        }
        super::backend::check_key(backend, &key)?;
        Ok(Self { backend, key, pointer })
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const RESERVED: &AsciiSet =
            &CONTROLS.add(b' ').add(b'%').add(b'?').add(b'#').add(b'&').add(b'=').add(b'{').add(b'}');
        let encoded = |text| utf8_percent_encode(text, RESERVED);
        write!(f, "{SCHEME}{}/{}", self.backend, encoded(self.key.path()))?;
        for (position, (name, value)) in self.key.params().enumerate() {
            write!(f, "{}{}={}", if position == 0 { '?' } else { '&' }, encoded(name), encoded(value))?;
        }
        self.pointer.iter().try_for_each(|pointer| write!(f, "#{}", encoded(pointer)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arbitrary;

    #[test]
    fn an_embedded_reference_ends_at_its_own_brace() {
        let expected = [Piece::Text("a:"), Piece::Reference("secret://env/{deployment}/x"), Piece::Text("@${HOST}")];
        assert_eq!(pieces("a:${secret://env/{deployment}/x}@${HOST}"), expected);
    }

    #[test]
    fn whatever_parses_is_written_so_that_it_parses_the_same() {
        arbitrary::cases(3000, |rng| {
            let text = arbitrary::mutated(rng, "x ${secret://env/{deployment}/a%20b?exact=true#/c/d} y");
            for reference in find_all(&text.into()).into_iter().flat_map(|text| Reference::parse(text, Names::ANY)) {
                assert_eq!(Reference::parse(&reference.to_string(), Names::ANY), Ok(reference));
            }
        });
    }
}
