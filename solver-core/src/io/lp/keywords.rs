//! The words that open the sections of an LP file, as CPLEX, Gurobi and Xpress spell them.

use super::lexer::ends_name;
use crate::model::Sense;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Section {
    Objective(Sense),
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

const PARTIAL_INTEGERS: Section = Section::Unsupported("partial integers");

/// A longer phrase comes before one that it starts with.
const KEYWORDS: [(&[&str], Section); 16] = [
    (&["minimize multi-objectives", "maximize multi-objectives"], Section::Unsupported("multiple objectives")),
    (&["general constraints", "general constraint", "gencons"], Section::Unsupported("general constraints")),
    (&["pwlobj", "pwl"], Section::Unsupported("piecewise linear functions")),
    (&["partial integers", "partial integer"], PARTIAL_INTEGERS),
    (&["minimize", "minimise", "minimum", "min"], Section::Objective(Sense::Minimise)),
    (&["maximize", "maximise", "maximum", "max"], Section::Objective(Sense::Maximise)),
    (&["subject to", "such that", "s.t.", "st.", "st"], Section::Rows),
    (&["lazy constraints", "delayed rows"], Section::LazyRows),
    (&["user cuts", "model cuts"], Section::UserCuts),
    (&["bounds", "bound"], Section::Bounds),
    (&["generals", "general", "gen", "integers", "integer"], Section::General),
    (&["binaries", "binary", "bin"], Section::Binary),
    (&["semi integers", "semi integer", "semi-integers", "semi-integer"], Section::SemiInteger),
    (&["semi-continuous", "semi continuous", "semis", "semi"], Section::SemiContinuous),
    (&["sos"], Section::Sets),
    (&["end"], Section::End),
];

/// The section whose keyword `text` starts with, and the keyword's length.
pub fn keyword(text: &str) -> Option<(Section, usize)> {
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

/// The section that one of Xpress's short forms stands for. Other programs take these words for names.
pub fn abbreviation(word: &str) -> Option<Section> {
    const ABBREVIATIONS: [(&str, Section); 5] = [
        ("gens", Section::General),
        ("bins", Section::Binary),
        ("s.c.", Section::SemiContinuous),
        ("s.i.", Section::SemiInteger),
        ("p.i.", PARTIAL_INTEGERS),
    ];
    ABBREVIATIONS.iter().find(|(short, _)| word.eq_ignore_ascii_case(short)).map(|&(_, section)| section)
}
