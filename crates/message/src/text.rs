//! Text from a trace or a user, made safe to show.

use std::fmt::Write;

use crate::setting::{CLOSE, OPEN};

/// The text with control characters, direction overrides and invalid UTF-8 escaped.
pub fn printable(bytes: &[u8]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for piece in bytes.utf8_chunks() {
        for character in piece.valid().chars() {
            let steers = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if character.is_control() || steers || matches!(character, OPEN | CLOSE) {
                shown.extend(character.escape_default());
            } else {
                shown.push(character);
            }
        }
        for byte in piece.invalid() {
            let _ = write!(shown, "\\x{byte:02x}");
        }
    }
    shown
}

/// A value for a message: printable, in quotes, and cut if it is long.
pub fn quoted(bytes: &[u8]) -> String {
    const MOST: usize = 60;
    let more = if bytes.len() > MOST { "…" } else { "" };
    format!("\"{}{more}\"", printable(&bytes[..bytes.len().min(MOST)]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_could_steer_a_terminal_is_escaped() {
        assert_eq!(printable("é\\ \x1b[2J\n\u{202e}".as_bytes()), r"é\ \u{1b}[2J\n\u{202e}");
        assert_eq!(printable(b"caf\xe9"), r"caf\xe9");
        assert_eq!(quoted(&[b'a'; 100]).chars().count(), 63);
    }
}
