//! The sections about columns: bounds, the lists of integer and semi-continuous columns, and special ordered sets.

use super::keywords::LpSection;
use super::lexer::{LpLexer, LpToken};
use crate::index::Col;
use crate::io::ParseResult;
use crate::io::builder::{ParsedModelBuilder, sos_kind};
use crate::io::number::as_bound;
use crate::io::row_sense::RowSense;
use crate::model::{ColKind, Sos};
use crate::text::quoted;

/// Xpress's `x >= 2` in a list of semi-continuous columns: the column is either zero or at least this value.
pub struct SemiContinuousThreshold {
    col: Col,
    value: f64,
    line: usize,
}

impl SemiContinuousThreshold {
    /// Applies the threshold, once the column's bounds are final. As in Xpress, a positive lower bound removes the
    /// choice of zero, and any other lower bound is replaced.
    pub fn apply(&self, builder: &mut ParsedModelBuilder) {
        let &Self { col, value, line } = self;
        let (lower, name) = (builder.model.col_lower[col], builder.col_name(col).to_owned());
        if lower > 0.0 {
            let kind = &mut builder.model.kind[col];
            *kind = if kind.is_integer() { ColKind::Integer } else { ColKind::Continuous };
            builder.warnings.add(line, "a column with a threshold and a positive lower bound cannot be zero", &name);
        } else if lower < 0.0 {
            builder.warnings.add(line, "a column's threshold replaces its negative lower bound", &name);
        }
        builder.model.col_lower[col] = if lower > 0.0 { lower.max(value) } else { value };
    }
}

impl LpLexer<'_, '_> {
    /// Reads a bound: `x free`, or `x` with a relation and a value on its left, on its right or on both sides.
    pub fn bound(&mut self) -> ParseResult<()> {
        let starts_with_col =
            self.token == LpToken::Name && (!self.at_infinity() || self.builder.find_col(self.text()).is_some());
        let left = if starts_with_col { None } else { Some((self.value()?, self.relation()?)) };
        let col = self.declared_column()?;
        if let Some((value, relation)) = left {
            self.restrict(col, relation.mirrored(), value);
        }
        match (self.token, left) {
            (LpToken::Relation(relation), _) if left.is_none_or(|(_, left_relation)| left_relation == relation) => {
                self.advance()?;
                let value = self.value()?;
                self.restrict(col, relation, value);
            }
            (LpToken::Name, None) if self.text().eq_ignore_ascii_case("free") => {
                self.restrict(col, RowSense::Greater, f64::NEG_INFINITY);
                // Cbc writes a column that has only an upper bound as `x <= 5`, then `x Free`.
                if self.builder.model.col_upper[col].is_finite() {
                    self.warn("a column that is declared free keeps the upper bound that it was given before");
                }
                self.advance()?;
            }
            (_, None) => return self.expected("<=, >=, = or free"),
            _ => {}
        }
        Ok(())
    }

    fn restrict(&mut self, col: Col, relation: RowSense, value: f64) {
        if relation != RowSense::Less {
            self.builder.model.col_lower[col] = as_bound(value);
        }
        if relation != RowSense::Greater {
            self.builder.model.col_upper[col] = as_bound(value);
        }
    }

    /// Reads a column that should have appeared before. A new one gets a warning, since it is often a misspelt name or
    /// keyword.
    fn declared_column(&mut self) -> ParseResult<Col> {
        if self.token == LpToken::Name && self.builder.find_col(self.text()).is_none() {
            self.warn("a column is in neither the objective nor a row");
        }
        self.column()
    }

    /// Reads one name of the section General or Binary.
    pub fn integer_column(&mut self) -> ParseResult<Col> {
        self.declared_column().inspect(|&col| self.builder.make_integer(col))
    }

    /// Reads one name of the section for semi-continuous or semi-integer columns, with its threshold if it has one.
    pub fn semi_column(&mut self, section: LpSection) -> ParseResult<Option<SemiContinuousThreshold>> {
        let line = self.line();
        let col = if section == LpSection::SemiInteger { self.integer_column()? } else { self.declared_column()? };
        self.builder.make_semi(col);
        match self.token {
            LpToken::Relation(RowSense::Greater) => self.advance()?,
            LpToken::Relation(_) => {
                return self.expected(">= before a threshold (an upper bound belongs under Bounds)");
            }
            _ => return Ok(None),
        }
        Ok(Some(SemiContinuousThreshold { col, value: as_bound(self.value()?), line }))
    }

    /// Reads one item of the SOS section: `name: S1::` or `S1::` opens a set, and `column: weight` adds to it.
    pub fn sos_item(&mut self) -> ParseResult<()> {
        self.rescan_as_label();
        let word = self.word_and_colon()?;
        if self.token == LpToken::Name {
            let kind = self.word_and_colon()?;
            return self.open_set(word, &kind);
        }
        if self.token == LpToken::Symbol(b':') {
            return self.open_set(format!("s{}", self.builder.model.sos.len() + 1), &word);
        }
        let col = self.builder.find_col(&word).ok_or_else(|| format!("{} is not a column", quoted(&word)))?;
        let weight = self.value()?;
        let set = self.builder.model.sos.last_mut().ok_or("expected S1:: or S2:: before a set's members")?;
        set.members.push((col, weight));
        Ok(())
    }

    fn word_and_colon(&mut self) -> ParseResult<String> {
        if self.token != LpToken::Name {
            return self.expected("a name");
        }
        let word = self.text().to_owned();
        self.advance()?;
        if self.accept(LpToken::Symbol(b':'))? { Ok(word) } else { self.expected("a colon") }
    }

    fn open_set(&mut self, name: String, kind: &str) -> ParseResult<()> {
        let kind =
            sos_kind(kind).ok_or_else(|| format!("{} is not a set type: expected S1, S2 or S3", quoted(kind)))?;
        self.builder.model.sos.push(Sos { name, kind, members: Vec::new() });
        if self.accept(LpToken::Symbol(b':'))? { Ok(()) } else { self.expected("a second colon") }
    }
}
