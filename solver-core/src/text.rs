//! Quotes a user's text for error messages.

/// The most characters of a user's text that a message shows.
const MAX_QUOTED_CHARS: usize = 80;

/// Puts text from a file in backquotes, cut to `MAX_QUOTED_CHARS` and with control characters replaced.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(MAX_QUOTED_CHARS).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(MAX_QUOTED_CHARS).is_some() { "..." } else { "" })
}
