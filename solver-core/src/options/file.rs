//! Options files, in the syntax of HiGHS's (`name = value`) and of Gurobi's (`name value`).

use super::Options;

/// An error quotes at most this much of a malformed line.
const MAX_QUOTED_CHARS: usize = 60;

/// A line of an options file that cannot be applied.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct OptionsFileError {
    /// Counted from one.
    pub line: usize,
    pub cause: String,
}

impl Options {
    /// Sets the options in the text of an options file. A `#` starts a comment, a value may be in any case and in
    /// quotes, and the last line for an option counts.
    pub fn set_from_file_text(&mut self, text: &str) -> Result<(), OptionsFileError> {
        let without_byte_order_mark = text.trim_start_matches('\u{feff}');
        for (line, content) in (1..).zip(without_byte_order_mark.lines()) {
            self.set_from_line(content).map_err(|cause| OptionsFileError { line, cause })?;
        }
        Ok(())
    }

    fn set_from_line(&mut self, line: &str) -> Result<(), String> {
        let setting = line.split_once('#').map_or(line, |(setting, _comment)| setting).trim();
        if setting.is_empty() {
            return Ok(());
        }
        let (name, rest) = setting.split_at(setting.find(|c: char| c == '=' || c.is_whitespace()).unwrap_or(0));
        let value = rest.trim_start().strip_prefix('=').unwrap_or(rest).trim();
        if name.is_empty() || value.is_empty() {
            let start: String = setting.chars().take(MAX_QUOTED_CHARS).collect();
            return Err(format!("expected `name = value` or `name value`, not '{}'", start.escape_debug()));
        }
        let unquoted = ['"', '\''].into_iter().find_map(|quote| value.strip_prefix(quote)?.strip_suffix(quote));
        self.set(name, &unquoted.unwrap_or(value).to_ascii_lowercase()).map_err(|error| error.to_string())
    }
}
