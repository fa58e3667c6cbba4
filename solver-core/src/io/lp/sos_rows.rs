//! Xpress's way to write a special ordered set: a row that ends in `= S1` or `= S2`, with the weights as coefficients.

use super::expression::LpExpression;
use super::lexer::{LpLexer, LpToken};
use crate::io::ParseResult;
use crate::io::builder::{ParsedModelBuilder, sos_kind};
use crate::model::{Sos, SosKind};
use crate::text::quoted;

/// A row of an LP file that was read as a special ordered set.
struct XpressSosRow {
    /// Its index among the model's sets.
    set: usize,
    /// `S1` or `S2`, as the file spells it.
    code: String,
    line: usize,
}

/// The rows that were read as special ordered sets, kept for a check at the end of the file.
#[derive(Default)]
pub struct XpressSosRows(Vec<XpressSosRow>);

impl XpressSosRows {
    /// If the token after an equals sign is an SOS type, adds the terms before it as a set and returns true.
    #[inline]
    pub fn accept(&mut self, lexer: &mut LpLexer, label: &str, expression: &LpExpression) -> ParseResult<bool> {
        if lexer.token != LpToken::Name || expression.terms.is_empty() {
            return Ok(false);
        }
        let Some(kind @ (SosKind::One | SosKind::Two)) = sos_kind(lexer.text()) else { return Ok(false) };
        if expression.constant != 0.0 {
            return Err(format!("a row that ends in = {} is a set, and cannot hold a constant", lexer.text()));
        }
        let set = lexer.builder.model.sos.len();
        let name = if label.is_empty() { format!("s{}", set + 1) } else { label.into() };
        lexer.builder.model.sos.push(Sos { name, kind, members: expression.terms.clone() });
        self.0.push(XpressSosRow { set, code: lexer.text().into(), line: lexer.line() });
        lexer.advance().map(|()| true)
    }

    /// If `S1` is also a column, `x + y = S1` may be meant as an equation. That is an error if two weights are
    /// equal, since it then cannot be a set, and a warning otherwise.
    pub fn check(&self, builder: &mut ParsedModelBuilder) -> ParseResult<()> {
        for XpressSosRow { set, code, line } in &self.0 {
            if builder.find_col(code).is_none() {
                continue;
            }
            let mut weights: Vec<f64> = builder.model.sos[*set].members.iter().map(|&(_, weight)| weight).collect();
            weights.sort_by(f64::total_cmp);
            if weights.windows(2).any(|pair| pair[0] == pair[1]) {
                let code = quoted(code);
                return Err(format!("the row at line {line} has column {code} on its right: move it to the left"));
            }
            builder.warnings.add(*line, "a row is read as a set, although its right side also names a column", code);
        }
        Ok(())
    }
}
