//! Parses the expressions of an LP file: sums of terms, the quadratic bracket, and signed values.

use super::lexer::{LpLexer, LpToken, is_infinity};
use crate::index::Col;
use crate::io::ParseResult;
use crate::io::row_sense::RowSense;

/// The linear terms and the constant of an objective or row in an LP file.
#[derive(Default)]
pub struct LpExpression {
    pub terms: Vec<(Col, f64)>,
    pub constant: f64,
}

/// Where an expression appears. Only the objective may have quadratic terms.
#[derive(Clone, Copy, PartialEq)]
pub enum LpExpressionContext {
    Objective,
    Row,
}

impl LpLexer<'_, '_> {
    /// The product of the signs that come next, if any do.
    #[inline]
    fn signs(&mut self) -> ParseResult<Option<f64>> {
        let mut product = None;
        while let LpToken::Sign(sign) = self.token {
            product = Some(sign * product.unwrap_or(1.0));
            self.advance()?;
        }
        Ok(product)
    }

    pub fn at_infinity(&self) -> bool {
        self.token == LpToken::Name && is_infinity(self.text())
    }

    /// Reads a number or an infinity, with its signs.
    pub fn value(&mut self) -> ParseResult<f64> {
        let sign = self.signs()?.unwrap_or(1.0);
        let size = match self.token {
            LpToken::Number(size) => size,
            _ if self.at_infinity() => f64::INFINITY,
            _ => return self.expected("a number"),
        };
        self.advance().map(|()| sign * size + 0.0)
    }

    pub fn relation(&mut self) -> ParseResult<RowSense> {
        match self.token {
            LpToken::Relation(relation) => self.advance().map(|()| relation),
            _ => self.expected("+, -, <=, >= or ="),
        }
    }

    #[inline]
    pub fn column(&mut self) -> ParseResult<Col> {
        if self.token != LpToken::Name {
            return self.expected("a column");
        }
        let col = self.col();
        self.advance().map(|()| col)
    }

    /// Reads `name:` if it comes next. A name with no colon after it is the first term of `expression`.
    pub fn label(&mut self, expression: &mut LpExpression) -> ParseResult<Option<String>> {
        expression.terms.clear();
        expression.constant = 0.0;
        self.rescan_as_label();
        if self.at_lindo_label() {
            return Err("a label ends with a colon, not with a parenthesis".into());
        }
        if self.token != LpToken::Name {
            return Ok(None);
        }
        let name = self.text().to_owned();
        self.advance()?;
        if self.accept(LpToken::Symbol(b':'))? {
            return Ok(Some(name));
        }
        expression.terms.push((self.builder.col(&name), 1.0));
        Ok(None)
    }

    /// Adds the terms that come next. Only the first may lack a sign.
    pub fn sum(&mut self, expression: &mut LpExpression, context: LpExpressionContext) -> ParseResult<()> {
        let mut first = expression.terms.is_empty();
        loop {
            let sign = self.signs()?;
            let starts_term = matches!(self.token, LpToken::Name | LpToken::Number(_) | LpToken::Symbol(b'['));
            match (sign, self.token) {
                (_, LpToken::Symbol(b'[')) if context == LpExpressionContext::Row => {
                    return Err("quadratic constraints are not supported".into());
                }
                (None, LpToken::Symbol(b'^' | b'*')) => {
                    return Err("a product of columns belongs inside [ ] / 2".into());
                }
                (None, _) if !(first && starts_term) => return Ok(()),
                (_, LpToken::Symbol(b'[')) => self.bracket(sign.unwrap_or(1.0))?,
                _ => self.term(expression, sign.unwrap_or(1.0))?,
            }
            first = false;
        }
    }

    #[inline]
    fn term(&mut self, expression: &mut LpExpression, sign: f64) -> ParseResult<()> {
        match self.coefficient()? {
            Some(size) if self.token != LpToken::Name => expression.constant += sign * size,
            None if self.at_infinity() && self.builder.find_col(self.text()).is_none() => {
                expression.constant += sign * self.value()?;
            }
            Some(f64::INFINITY) => return Err("a coefficient is not a finite number".into()),
            size => expression.terms.push((self.column()?, sign * size.unwrap_or(1.0))),
        }
        Ok(())
    }

    #[inline]
    fn coefficient(&mut self) -> ParseResult<Option<f64>> {
        let LpToken::Number(size) = self.token else { return Ok(None) };
        self.advance()?;
        if self.accept(LpToken::Symbol(b'*'))? && self.token != LpToken::Name {
            return self.expected("a column");
        }
        Ok(Some(size))
    }

    /// Reads `[ x'Qx ] / 2`. The coefficient of a product of two columns is shared between Q's two entries for them.
    fn bracket(&mut self, outer_sign: f64) -> ParseResult<()> {
        self.advance()?;
        let mut first = true;
        while !self.accept(LpToken::Symbol(b']'))? {
            let Some(sign) = self.signs()?.or(first.then_some(1.0)) else { return self.expected("+, - or ]") };
            let value = outer_sign * sign * self.coefficient()?.unwrap_or(1.0);
            let col = self.column()?;
            let other = if self.accept(LpToken::Symbol(b'*'))? {
                self.column()?
            } else if self.accept(LpToken::Symbol(b'^'))? && self.accept(LpToken::Number(2.0))? {
                col
            } else {
                return self.expected("^ 2, or * and a column");
            };
            self.builder.add_quadratic(col, other, if col == other { value } else { value / 2.0 });
            first = false;
        }
        let halved = self.accept(LpToken::Symbol(b'/'))? && self.accept(LpToken::Number(2.0))?;
        if halved { Ok(()) } else { self.expected("/ 2 after the objective's bracket") }
    }
}
