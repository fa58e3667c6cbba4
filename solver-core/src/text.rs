//! Shows a user's text in messages.

/// Text from a file as a message shows it: quoted, and short however long the text is.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(80).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(80).is_some() { "..." } else { "" })
}
