//! The errors of setting an option, with the "Did you mean" hint that every API gives for an unknown name.

use super::{OPTION_TRANSLATIONS, Options};

/// An unknown name counts as a typo for a known one that is at least this similar, on a scale from 0 to 1.
const MIN_TYPO_SIMILARITY: f64 = 0.7;

/// A longer name resembles no option, and comparing it would only take time.
const MAX_COMPARED_NAME_BYTES: usize = 100;

/// Why an option could not be set.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OptionError {
    #[error("there is no option '{}'; `branchwork options` lists them{}", .0.escape_debug(), hint(.0))]
    Unknown(String),
    #[error("option {name} cannot be '{}': it takes {accepted}", .value.escape_debug())]
    Value { name: &'static str, value: String, accepted: String },
}

/// The option or flag that an unknown name probably means.
#[derive(Clone, Copy)]
struct OptionSuggestion {
    name: &'static str,
    /// How it differs from another solver's option. It may be empty.
    note: &'static str,
}

/// The sentences that follow the error for an unknown name. They are empty if no known name is similar.
fn hint(unknown: &str) -> String {
    let Some(OptionSuggestion { name, note }) = suggest(unknown) else { return String::new() };
    let flag = if name.starts_with("--") { "the command-line flag " } else { "" };
    format!(". Did you mean {flag}'{name}'? {note}").trim_end().into()
}

/// Finds the most similar name among ours, HiGHS's and Gurobi's.
fn suggest(unknown: &str) -> Option<OptionSuggestion> {
    if unknown.len() > MAX_COMPARED_NAME_BYTES {
        return None;
    }
    let ours = Options::descriptions().into_iter().map(|option| option.name);
    let ours = ours.map(|name| (name, OptionSuggestion { name, note: "" }));
    let theirs = OPTION_TRANSLATIONS.iter().flat_map(|translation| {
        let suggestion = OptionSuggestion { name: translation.ours, note: translation.note };
        translation.other_names().map(move |name| (name, suggestion))
    });
    let unknown = comparable(unknown);
    let similarity = |known| strsim::normalized_damerau_levenshtein(&unknown, &comparable(known));
    // Another solver's name wins a tie only if it matches exactly. `max_by` keeps the last of equals.
    let (exact, other): (Vec<_>, Vec<_>) = theirs.partition(|&(known, _)| comparable(known) == unknown);
    let scored = other.into_iter().chain(ours).chain(exact).map(|(known, suggestion)| (similarity(known), suggestion));
    let (best_similarity, best) = scored.max_by(|(a, _), (b, _)| a.total_cmp(b))?;
    (best_similarity >= MIN_TYPO_SIMILARITY).then_some(best)
}

/// The name in lower case without separators, so that `MIPGap`, `mip_gap` and `mip-gap` are equal.
fn comparable(name: &str) -> String {
    name.chars().filter(|c| !"_- ".contains(*c)).flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn suggested(name: &str) -> Option<&'static str> {
        suggest(name).map(|suggestion| suggestion.name)
    }

    #[test]
    fn every_name_of_another_solver_leads_to_its_own_row_in_any_case() {
        for translation in OPTION_TRANSLATIONS {
            for name in translation.other_names() {
                for spelling in [name.into(), name.to_lowercase(), name.to_uppercase()] {
                    assert_eq!(suggested(&spelling), Some(translation.ours), "{spelling}");
                }
            }
        }
    }

    #[test]
    fn typos_get_a_suggestion_and_unrelated_names_get_none() {
        let names = ["tiem_limit", "heuristic", "MIPGapp", "colour", "", &"gap".repeat(1000)];
        assert_eq!(names.map(suggested), [Some("time_limit"), Some("heuristics"), Some("gap"), None, None, None]);
    }
}
