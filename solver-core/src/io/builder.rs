//! Collects a model while its file is read: columns are looked up by name, and matrix entries may come in any order.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::number::as_bound;
use super::warnings::ParseWarnings;
use super::{LoadedModel, ParseResult};
use crate::index::{Col, Idx, Row};
use crate::model::{ColKind, ColMatrix, Model, QuadraticTerm, SosKind};

/// A model that is being read from an MPS or LP file.
#[derive(Default)]
pub struct ParsedModelBuilder {
    /// The model without its matrix and its column names, which `finish` adds.
    pub model: Model,
    /// The matrix entries, in the order of the file.
    pub entries: Vec<(Col, Row, f64)>,
    pub warnings: ParseWarnings,
    cols: IndexSet<String, FxBuildHasher>,
}

impl ParsedModelBuilder {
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

    pub fn finish(mut self) -> ParseResult<LoadedModel> {
        self.model.matrix = self.matrix();
        let mut model = self.model;
        model.col_names = self.cols.into_iter().collect();
        model.quadratic = QuadraticTerm::merged(model.quadratic);
        model.sos.iter_mut().for_each(|set| set.members.sort_by(|(_, a), (_, b)| a.total_cmp(b)));
        model.validate_indicators_and_sos().and_then(|()| model.validate()).map_err(|invalid| invalid.0)?;
        Ok(LoadedModel { model, warnings: self.warnings.into_messages() })
    }

    fn matrix(&mut self) -> ColMatrix {
        let mut entries = std::mem::take(&mut self.entries);
        if !entries.is_sorted_by_key(|&(col, ..)| col) {
            entries.sort_by_key(|&(col, ..)| col);
        }
        let mut rest = &entries[..];
        let columns = self.model.cols().map(|col| {
            let column;
            (column, rest) = rest.split_at(rest.iter().take_while(|&&(entry_col, ..)| entry_col == col).count());
            column.iter().map(|&(_, row, value)| (row, value))
        });
        ColMatrix::from_lines(self.model.num_rows(), columns)
    }
}

/// The code of each SOS type in MPS and LP files, in the order of `SosKind`.
const SOS_CODES: [(&str, SosKind); 3] = [("S1", SosKind::One), ("S2", SosKind::Two), ("S3", SosKind::Three)];

pub fn sos_kind(word: &str) -> Option<SosKind> {
    SOS_CODES.iter().find(|(code, _)| word.eq_ignore_ascii_case(code)).map(|&(_, kind)| kind)
}

pub fn sos_code(kind: SosKind) -> &'static str {
    let (code, _) = SOS_CODES[kind as usize];
    code
}
