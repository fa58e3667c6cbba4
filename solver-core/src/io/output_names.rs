//! The names under which a model is written: its own where the format allows them, and generated ones elsewhere.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::index::{ColVec, RowVec};
use crate::model::Model;
use crate::text::quoted;

/// Distinct names for a model's columns, rows, objective and sets, all of which an output format accepts.
pub struct OutputNames<'a> {
    pub cols: ColVec<Cow<'a, str>>,
    pub rows: RowVec<Cow<'a, str>>,
    pub objective: Cow<'a, str>,
    pub sets: Vec<Cow<'a, str>>,
    pub warnings: Vec<String>,
}

impl<'a> OutputNames<'a> {
    pub fn new(model: &'a Model, allowed: fn(&str) -> bool) -> Self {
        let mut warnings = Vec::new();
        let mut label = |what: &str, prefix: char, names: Vec<&'a str>| {
            let output_names = distinct(&names, prefix, allowed);
            let mut changed = names.iter().zip(&output_names).filter(|(name, label)| !name.is_empty() && name != label);
            if let Some((name, label)) = changed.next() {
                let (count, name) = (changed.count() + 1, quoted(name));
                warnings.push(format!(
                    "{count} {what} names are repeated or do not fit the format and were replaced: {name} is `{label}`"
                ));
            }
            output_names
        };
        let padded = |names: &'a [String], count| (0..count).map(|k| names.get(k).map_or("", String::as_str));
        let objective = if model.objective_name.is_empty() { "obj" } else { &model.objective_name };
        let cols =
            label("column", model.naming.col_letter(), padded(&model.col_names, model.num_cols()).collect()).into();
        let mut rows = label(
            "row",
            model.naming.row_letter(),
            padded(&model.row_names, model.num_rows()).chain([objective]).collect(),
        );
        let sets = label("set", 's', model.sos.iter().map(|set| set.name.as_str()).collect());
        Self { cols, objective: rows.pop().unwrap_or_default(), rows: rows.into(), sets, warnings }
    }
}

/// Keeps the first use of each allowed name. Any other name becomes `prefix` followed by its position, or by the next
/// number that is free.
pub fn distinct<'a>(names: &[&'a str], prefix: char, allowed: fn(&str) -> bool) -> Vec<Cow<'a, str>> {
    let mut taken = FxHashSet::default();
    let kept: Vec<bool> = names.iter().map(|&name| !name.is_empty() && allowed(name) && taken.insert(name)).collect();
    let mut number = 0;
    let mut generate = |position: usize| loop {
        number = position.max(number) + 1;
        let name = format!("{prefix}{number}");
        if !taken.contains(name.as_str()) {
            return name;
        }
    };
    names
        .iter()
        .enumerate()
        .map(|(position, &name)| if kept[position] { name.into() } else { generate(position).into() })
        .collect()
}

/// Replaces control characters by spaces, so that a model's name fits on one line.
pub fn one_line(name: &str) -> String {
    name.replace(char::is_control, " ")
}
