//! Users' text, made safe to show.

use std::borrow::Cow;

/// `text` with whatever would steer a terminal spelled out, as in `\n` and `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |character: char| {
        character.is_control() || matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(steers) {
        return text.into();
    }
    let spell =
        |character: char| if steers(character) { character.escape_default().to_string() } else { character.into() };
    text.chars().map(spell).collect()
}

/// A flag's value as one word of a shell command. Quoted, it starts with a space, so that it is never taken for a flag.
pub fn shell_word(text: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "=,._-".contains(character);
    if !text.starts_with('-') && text.chars().all(is_plain) {
        text.to_owned()
    } else {
        format!("' {}'", text.replace('\'', r"'\''"))
    }
}
