//! Breaks long lines, at the end of a clause where it can.

use branchwork_proto::printable;

use super::LINE_WIDTH;

/// The places where a line may be broken, best first. The line breaks at the space.
const CLAUSE_ENDS: [&str; 5] = [") ", ". ", ": ", "; ", ", "];

/// Breaking at the end of a clause has to leave at least this much on the line.
const MIN_LINE_BYTES: usize = 20;

/// The width of the labels in a list of facts, with the space after them.
const LABEL_WIDTH: usize = 12;

/// Wraps a line of the log. Continuation lines are indented by two more spaces than the first.
pub fn wrap_log_line(line: &str) -> Vec<String> {
    let text = line.trim_start_matches(' ');
    let indent = (line.len() - text.len()).min(LINE_WIDTH / 2);
    wrap(&" ".repeat(indent), text, indent + 2)
}

/// A label with its value beside it, as in the summary of a solve.
pub fn labelled_lines(label: &str, value: &str) -> Vec<String> {
    wrap(&format!("{label:<LABEL_WIDTH$}"), value, LABEL_WIDTH)
}

/// Lines of at most [`LINE_WIDTH`] characters, with control characters escaped. The first starts with `prefix`, and the
/// others with `indent` spaces. The prefix and the indent have to be shorter than a line.
pub fn wrap(prefix: &str, text: &str, indent: usize) -> Vec<String> {
    let text = printable(text);
    let (mut lines, mut prefix, mut rest) = (Vec::new(), prefix.to_owned(), text.trim_end());
    while let Some(end) = line_end(rest, LINE_WIDTH - prefix.len(), LINE_WIDTH - indent) {
        lines.push(prefix + rest[..end].trim_end());
        (prefix, rest) = (" ".repeat(indent), rest[end..].trim_start());
    }
    lines.push((prefix + rest).trim_end().into());
    lines
}

/// The byte at which to break `text` for a line of `width` characters, or `None` if it all fits.
fn line_end(text: &str, width: usize, next_width: usize) -> Option<usize> {
    let (overflow, first_excess) = text.char_indices().nth(width)?;
    let candidates = &text[..overflow + first_excess.len_utf8()];
    let after = |clause_end| Some(candidates.rfind(clause_end)? + 1).filter(|&end| end >= MIN_LINE_BYTES);
    let rest_fits = |&end: &usize| text[end + 1..].chars().nth(next_width).is_none();
    let in_two_lines = CLAUSE_ENDS.into_iter().filter_map(after).find(rest_fits);
    let late_clause_end = || CLAUSE_ENDS.into_iter().filter_map(after).max().filter(|&end| end > width * 2 / 3);
    let last_space = || candidates.rfind(' ').filter(|&end| end > 0);
    Some(in_two_lines.or_else(late_clause_end).or_else(last_space).unwrap_or(overflow))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_breaks_between_clauses() {
        let line = "Worker 1 (host, process 12) was lost, having missed its heartbeats; 12 nodes returned to the pool";
        let rest = "  was lost, having missed its heartbeats; 12 nodes returned to the pool";
        assert_eq!(wrap_log_line(line), ["Worker 1 (host, process 12)", rest]);
    }

    #[test]
    fn any_text_fits_and_loses_only_spaces() {
        let (mut rng, pieces) = (fastrand::Rng::with_seed(1), ["é", "word", " ", ", ", ") ", "\n", &"x".repeat(90)]);
        let without_spaces = |text: &str| text.replace(' ', "");
        for length in 0..200 {
            let text: String = (0..length).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let lines = wrap_log_line(&text);
            assert!(lines.iter().all(|line| line.chars().count() <= LINE_WIDTH), "{lines:#?}");
            assert_eq!(without_spaces(&lines.concat()), without_spaces(&printable(&text)));
        }
    }
}
