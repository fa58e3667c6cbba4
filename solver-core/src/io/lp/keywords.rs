//! The words that open the sections of an LP file, as CPLEX, Gurobi and Xpress spell them.

use super::lexer::ends_name;
use crate::model::ObjectiveSense;

/// A section of an LP file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LpSection {
    Objective(ObjectiveSense),
    Rows,
    LazyRows,
    UserCuts,
    Bounds,
    General,
    Binary,
    SemiContinuous,
    SemiInteger,
    Sets,
    End,
    Unsupported(&'static str),
}

/// Xpress's section of columns that are integer only below a threshold.
const PARTIAL_INTEGERS: LpSection = LpSection::Unsupported("partial integers");

/// The phrases that open each section. A longer phrase comes before one that it starts with.
const KEYWORDS: [(&[&str], LpSection); 16] = [
    (&["minimize multi-objectives", "maximize multi-objectives"], LpSection::Unsupported("multiple objectives")),
    (&["general constraints", "general constraint", "gencons"], LpSection::Unsupported("general constraints")),
    (&["pwlobj", "pwl"], LpSection::Unsupported("piecewise linear functions")),
    (&["partial integers", "partial integer"], PARTIAL_INTEGERS),
    (&["minimize", "minimise", "minimum", "min"], LpSection::Objective(ObjectiveSense::Minimise)),
    (&["maximize", "maximise", "maximum", "max"], LpSection::Objective(ObjectiveSense::Maximise)),
    (&["subject to", "such that", "s.t.", "st.", "st"], LpSection::Rows),
    (&["lazy constraints", "delayed rows"], LpSection::LazyRows),
    (&["user cuts", "model cuts"], LpSection::UserCuts),
    (&["bounds", "bound"], LpSection::Bounds),
    (&["generals", "general", "gen", "integers", "integer"], LpSection::General),
    (&["binaries", "binary", "bin"], LpSection::Binary),
    (&["semi integers", "semi integer", "semi-integers", "semi-integer"], LpSection::SemiInteger),
    (&["semi-continuous", "semi continuous", "semis", "semi"], LpSection::SemiContinuous),
    (&["sos"], LpSection::Sets),
    (&["end"], LpSection::End),
];

/// The section whose keyword `text` starts with, and the keyword's length.
pub fn keyword(text: &str) -> Option<(LpSection, usize)> {
    let first = text.as_bytes().first()?.to_ascii_lowercase();
    if !b"bdeglimpsu".contains(&first) {
        return None;
    }
    KEYWORDS.iter().find_map(|&(phrases, section)| {
        let mut candidates = phrases.iter().filter(|phrase| phrase.as_bytes()[0] == first);
        candidates.find_map(|phrase| phrase_length(text.as_bytes(), phrase)).map(|length| (section, length))
    })
}

fn phrase_length(text: &[u8], phrase: &str) -> Option<usize> {
    let mut rest = text;
    for word in phrase.split(' ') {
        let (head, tail) = rest.trim_ascii_start().split_at_checked(word.len())?;
        if !head.eq_ignore_ascii_case(word.as_bytes()) || tail.first().is_some_and(|&b| b == b'[' || !ends_name(b)) {
            return None;
        }
        rest = tail;
    }
    Some(text.len() - rest.len())
}

/// The section that one of Xpress's abbreviations opens. Other programs take these words for names.
pub fn abbreviation(word: &str) -> Option<LpSection> {
    const ABBREVIATIONS: [(&str, LpSection); 5] = [
        ("gens", LpSection::General),
        ("bins", LpSection::Binary),
        ("s.c.", LpSection::SemiContinuous),
        ("s.i.", LpSection::SemiInteger),
        ("p.i.", PARTIAL_INTEGERS),
    ];
    ABBREVIATIONS.iter().find(|(short, _)| word.eq_ignore_ascii_case(short)).map(|&(_, section)| section)
}
