//! Xpress's way to write a special ordered set: a row that ends in `= S1` or `= S2`, with the weights as coefficients.

use super::expression::Expression;
use super::lexer::{Lexer, Token};
use crate::io::Parsed;
use crate::io::builder::{Builder, set_kind};
use crate::model::{Sos, SosKind};
use crate::text::quoted;

struct SetRow {
    /// Its place among the model's sets.
    set: usize,
    /// `S1` or `S2`, as the file spells it.
    code: String,
    line: usize,
}

#[derive(Default)]
pub struct SetRows(Vec<SetRow>);

impl SetRows {
    /// Makes a set of the terms before an equals sign, if the token after it is a set's type.
    #[inline]
    pub fn accept(&mut self, lexer: &mut Lexer, label: &str, expression: &Expression) -> Parsed<bool> {
        if lexer.token != Token::Name || expression.terms.is_empty() {
            return Ok(false);
        }
        let Some(kind @ (SosKind::One | SosKind::Two)) = set_kind(lexer.text()) else { return Ok(false) };
        if expression.constant != 0.0 {
            return Err(format!("a row that ends in = {} is a set, and cannot hold a constant", lexer.text()));
        }
        let set = lexer.builder.model.sos.len();
        let name = if label.is_empty() { format!("s{}", set + 1) } else { label.into() };
        lexer.builder.model.sos.push(Sos { name, kind, members: expression.terms.clone() });
        self.0.push(SetRow { set, code: lexer.text().into(), line: lexer.line() });
        lexer.advance().map(|()| true)
    }

    /// If `S1` is also a column, `x + y = S1` may be meant as an equation. Equal weights show that it is no set.
    pub fn check(&self, builder: &mut Builder) -> Parsed<()> {
        for SetRow { set, code, line } in &self.0 {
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
