//! The model as a reader gathers it: names looked up by hash, and matrix entries in any order.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::number::as_bound;
use super::{Loaded, Parsed};
use crate::index::{Col, Idx, Row};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm, SosKind};
use crate::text::quoted;

pub type Names = IndexSet<String, FxBuildHasher>;

/// Keeps the first warning of each kind and counts the rest, so that a large file cannot flood the log.
#[derive(Default)]
pub struct Warnings(Vec<(&'static str, String, usize)>);

impl Warnings {
    /// `rule` says what was done, and `name` to what.
    pub fn add(&mut self, line: usize, rule: &'static str, name: &str) {
        match self.0.iter_mut().find(|known| known.0 == rule) {
            Some((.., others)) => *others += 1,
            None => self.0.push((rule, format!("line {line}: {rule}: {}", quoted(name)), 0)),
        }
    }

    pub fn into_messages(self) -> Vec<String> {
        let message = |(_, first, others)| if others == 0 { first } else { format!("{first} and {others} more") };
        self.0.into_iter().map(message).collect()
    }
}

#[derive(Default)]
pub struct Builder {
    /// Complete but for its matrix and its column names.
    pub model: Model,
    pub entries: Vec<(Col, Row, f64)>,
    pub warnings: Warnings,
    cols: Names,
}

impl Builder {
    #[inline]
    pub fn find_col(&self, name: &str) -> Option<Col> {
        self.cols.get_index_of(name).map(Col::new)
    }

    #[inline]
    pub fn col_name(&self, col: Col) -> &str {
        &self.cols[col.index()]
    }

    /// The column of this name. A new one is continuous and non-negative.
    #[inline]
    pub fn col(&mut self, name: &str) -> Col {
        self.find_col(name).unwrap_or_else(|| {
            self.model.cost.push(0.0);
            self.model.col_lower.push(0.0);
            self.model.col_upper.push(f64::INFINITY);
            self.model.kind.push(ColKind::Continuous);
            Col::new(self.cols.insert_full(name.into()).0)
        })
    }

    pub fn add_row(&mut self, lower: f64, upper: f64) -> Row {
        self.model.row_lower.push(as_bound(lower));
        self.model.row_upper.push(as_bound(upper));
        Row::new(self.model.num_rows() - 1)
    }

    pub fn make_integer(&mut self, col: Col) {
        let kind = &mut self.model.kind[col];
        *kind = if kind.is_semi() { ColKind::SemiInteger } else { ColKind::Integer };
    }

    pub fn make_semi(&mut self, col: Col) {
        let kind = &mut self.model.kind[col];
        *kind = if kind.is_integer() { ColKind::SemiInteger } else { ColKind::SemiContinuous };
    }

    /// Adds `value` to Q's entry for this pair, and to its mirror image.
    pub fn add_quadratic(&mut self, a: Col, b: Col, value: f64) {
        self.model.quadratic.push(QuadraticTerm { first: a.max(b), second: a.min(b), value });
    }

    pub fn finish(mut self) -> Parsed<Loaded> {
        self.model.matrix = self.matrix();
        let mut model = self.model;
        model.col_names = self.cols.into_iter().collect();
        model.quadratic = QuadraticTerm::merged(model.quadratic);
        model.sos.iter_mut().for_each(|set| set.members.sort_by(|a, b| a.1.total_cmp(&b.1)));
        model.validate_logic().and_then(|()| model.validate()).map_err(|invalid| invalid.0)?;
        Ok(Loaded { model, warnings: self.warnings.into_messages() })
    }

    fn matrix(&mut self) -> ColMatrix {
        let mut entries = std::mem::take(&mut self.entries);
        if !entries.is_sorted_by_key(|entry| entry.0) {
            entries.sort_by_key(|entry| entry.0);
        }
        let mut rest = &entries[..];
        let columns = self.model.cols().map(|col| {
            let column;
            (column, rest) = rest.split_at(rest.iter().take_while(|entry| entry.0 == col).count());
            column.iter().map(|&(_, row, value)| (row, value))
        });
        ColMatrix::from_lines(self.model.num_rows(), columns)
    }
}

const SET_KINDS: [(&str, SosKind); 3] = [("S1", SosKind::One), ("S2", SosKind::Two), ("S3", SosKind::Three)];

pub fn set_kind(word: &str) -> Option<SosKind> {
    SET_KINDS.iter().find(|(code, _)| word.eq_ignore_ascii_case(code)).map(|&(_, kind)| kind)
}

pub fn set_code(kind: SosKind) -> &'static str {
    SET_KINDS[kind as usize].0
}
