//! The members of a JSON object, each by its path.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

/// A value as a cell: a string without its quotes and escapes, a number as it stands, and null as
/// nothing. `None` for a list.
#[inline]
pub fn text_of(value: &RawValue) -> Option<Cow<'_, [u8]>> {
    match value.get().as_bytes() {
        [b'"', inside @ .., _] if !inside.contains(&b'\\') => Some(inside.into()),
        string @ [b'"', ..] => serde_json::from_slice(string).ok().map(|Bytes(text)| text),
        [b'[', ..] => None,
        b"null" => Some(Cow::default()),
        other => Some(other.into()),
    }
}

/// Gives `keep` the wanted fields of an object, those of nested objects too, each with its path.
pub fn visit_fields<'a>(
    object: &'a [u8],
    path: &mut Vec<u8>,
    depth: usize,
    is_wanted: &impl Fn(&[u8]) -> bool,
    keep: &mut impl FnMut(&[u8], &'a RawValue),
) -> serde_json::Result<()> {
    let mut json = serde_json::Deserializer::from_slice(object);
    json.deserialize_map(Members { path, depth, is_wanted, keep })?;
    json.end()
}

struct Members<'m, W, K> {
    path: &'m mut Vec<u8>,
    depth: usize,
    is_wanted: &'m W,
    keep: &'m mut K,
}

impl<'a, W, K> Visitor<'a> for Members<'_, W, K>
where
    W: Fn(&[u8]) -> bool,
    K: FnMut(&[u8], &'a RawValue),
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        let parent = self.path.len();
        while let Some(Bytes(name)) = map.next_key()? {
            self.path.truncate(parent);
            self.path.extend_from_slice(&name);
            if !(self.is_wanted)(self.path) {
                map.next_value::<IgnoredAny>()?;
                continue;
            }
            let value: &RawValue = map.next_value()?;
            if !value.get().starts_with('{') {
                (self.keep)(self.path, value);
            } else if let Some(depth) = self.depth.checked_sub(1) {
                self.path.push(b'.');
                visit_fields(value.get().as_bytes(), self.path, depth, self.is_wanted, self.keep)
                    .map_err(Error::custom)?;
            }
        }
        Ok(())
    }
}

/// A JSON string as bytes, so that half a surrogate pair still makes a key of its own.
struct Bytes<'a>(Cow<'a, [u8]>);

impl<'a> Deserialize<'a> for Bytes<'a> {
    fn deserialize<D: Deserializer<'a>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_bytes(Self(Cow::default()))
    }
}

impl<'a> Visitor<'a> for Bytes<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_borrowed_bytes<E>(self, bytes: &'a [u8]) -> Result<Self, E> {
        Ok(Self(bytes.into()))
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self, E> {
        Ok(Self(bytes.to_vec().into()))
    }
}

/// Gives `keep` each name and the text of its value, if the object is flat and has no escapes.
/// That is several times faster than the library, which gets every line that this gives up on.
#[inline(always)]
pub fn visit_flat<'a>(line: &'a [u8], mut keep: impl FnMut(&'a [u8], &'a [u8])) -> Option<()> {
    #[inline(always)]
    fn string(text: &[u8]) -> Option<(&[u8], &[u8])> {
        let text = text.strip_prefix(b"\"")?;
        let end = text.iter().position(|byte| matches!(byte, b'"' | b'\\' | ..b' ' | 0x80..))?;
        Some((&text[..end], text[end..].strip_prefix(b"\"")?))
    }
    #[inline(always)]
    fn after(mark: u8, text: &[u8]) -> Option<&[u8]> {
        let rest = text.strip_prefix(&[mark])?;
        Some(rest.strip_prefix(b" ").unwrap_or(rest))
    }
    let mut rest = after(b'{', line)?;
    loop {
        let (name, value);
        (name, rest) = string(rest)?;
        rest = after(b':', rest)?;
        (value, rest) = string(rest).or_else(|| number(rest))?;
        keep(name, value);
        if rest == b"}" {
            return Some(());
        }
        rest = after(b',', rest)?;
    }
}

/// A number with no sign or exponent at the start of the text, and what follows it.
#[inline(always)]
fn number(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = if text.first() == Some(&b'0') { 1 } else { digits(text) };
    let fraction = text[whole..].strip_prefix(b".").map_or(0, digits);
    (whole > 0).then(|| text.split_at(whole + fraction + usize::from(fraction > 0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_any_byte_anywhere_the_quick_path_reads_what_the_library_does() {
        let (line, mut quick) = (br#"{"a": 10.5,"bc":"d e", "f":0}"#, 0);
        for (at, byte) in (0..line.len()).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
            let (mut line, mut flat, mut full) = (*line, Vec::new(), Vec::new());
            line[at] = byte;
            if visit_flat(&line, |name, value| flat.push((name.to_vec(), value.to_vec()))).is_some()
            {
                let mut keep = |name: &[u8], value| {
                    full.push((name.to_vec(), text_of(value).unwrap().to_vec()))
                };
                visit_fields(&line, &mut Vec::new(), 1, &|_| true, &mut keep).unwrap();
                assert_eq!(flat, full);
                quick += 1;
            }
        }
        assert!(quick > 500);
    }
}
