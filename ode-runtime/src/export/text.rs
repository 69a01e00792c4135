//! Users' names and titles, made fit for one line of a table or a picture.

use alloc::string::String;

/// Puts a space for each control character, which would break a line or command a terminal, and for
/// U+FFFE and U+FFFF.
///
/// That includes all that XML 1.0 forbids, since a `str` holds no surrogates.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
