//! Walks an LP file's sections, and reads its objective and rows.

use super::UPPER_HALF;
use super::expression::Expression;
use super::lexer::{Lexer, Relation, Section, Token};
use crate::index::{Col, Idx, Row};
use crate::io::labels::distinct;
use crate::io::number::{self, as_bound};
use crate::io::{Lines, Loaded, Parsed};
use crate::model::Indicator;

const INF: f64 = f64::INFINITY;

struct Reader<'a, 'b> {
    lexer: Lexer<'a, 'b>,
    expression: Expression,
    /// Bounds may follow the list of binaries, so these are narrowed last.
    binaries: Vec<Col>,
}

pub fn read(lines: &mut Lines) -> Parsed<Loaded> {
    let mut reader = Reader { lexer: Lexer::new(lines)?, expression: Expression::default(), binaries: Vec::new() };
    reader.objective()?;
    while let Some(section) = reader.open_section()? {
        while !matches!(reader.lexer.token, Token::Keyword(_) | Token::EndOfFile) {
            reader.statement(section)?;
        }
    }
    reader.finish()
}

/// The interval that `expression relation value` allows.
fn interval(relation: Relation, value: f64) -> (f64, f64) {
    match relation {
        Relation::Less => (-INF, value),
        Relation::Greater => (value, INF),
        Relation::Equal => (value, value),
    }
}

impl Reader<'_, '_> {
    fn objective(&mut self) -> Parsed<()> {
        let lexer = &mut self.lexer;
        match lexer.token {
            Token::Keyword(Section::Objective(sense)) => lexer.builder.model.sense = sense,
            Token::Keyword(Section::Unsupported(what)) => return Err(format!("{what} are not supported")),
            _ => return lexer.expected("Minimize or Maximize at the start of an LP file"),
        }
        lexer.advance()?;
        lexer.builder.model.objective_name = lexer.label(&mut self.expression)?.unwrap_or_default();
        lexer.sum(&mut self.expression, true)?;
        let model = &mut lexer.builder.model;
        self.expression.terms.iter().for_each(|&(col, value)| model.cost[col] += value);
        model.offset = self.expression.constant;
        Ok(())
    }

    /// The next section, unless it is End.
    fn open_section(&mut self) -> Parsed<Option<Section>> {
        let section = match self.lexer.token {
            Token::Keyword(Section::End) => return Ok(None),
            Token::Keyword(Section::Objective(_)) => return Err("multiple objectives are not supported".into()),
            Token::Keyword(Section::Unsupported(what)) => return Err(format!("{what} are not supported")),
            Token::Keyword(section) => section,
            Token::EndOfFile => return self.lexer.expected("End"),
            _ => return self.lexer.expected("+, - or a line that starts with Subject To"),
        };
        if section == Section::LazyRows {
            self.lexer.warn("lazy rows are read as ordinary rows");
        }
        self.lexer.advance()?;
        self.lexer.accept(Token::Symbol(b':')).map(|_| Some(section))
    }

    fn statement(&mut self, section: Section) -> Parsed<()> {
        match section {
            Section::Rows | Section::LazyRows => self.row(),
            Section::Bounds => self.lexer.bound(),
            Section::Sets => self.lexer.set_item(),
            Section::Binary => self.lexer.listed_column(section).map(|col| self.binaries.push(col)),
            _ => self.lexer.listed_column(section).map(drop),
        }
    }

    fn row(&mut self) -> Parsed<()> {
        let name = self.lexer.label(&mut self.expression)?.unwrap_or_default();
        let mut sides = self.comparison()?;
        let mut condition = None;
        if self.lexer.accept(Token::Implies)? {
            condition = match (&self.expression.terms[..], sides) {
                (&[(col, 1.0)], (0.0, 0.0) | (1.0, 1.0)) => Some((col, sides.0 == 1.0)),
                _ => return Err("expected `binary = 0` or `binary = 1` before ->".into()),
            };
            self.expression = Expression::default();
            sides = self.comparison()?;
        }
        // Else the tail of `x >= 2 - y` would quietly become the head of the next row.
        let lexer = &self.lexer;
        if !lexer.starts_line && !lexer.rest_of_line()[lexer.text().len()..].trim_ascii_start().starts_with(':') {
            return lexer.expected("the row to end with its right-hand side, which is one number");
        }
        if !self.join_halves(&name, sides, condition) {
            self.add_row(name, sides, condition);
        }
        Ok(())
    }

    /// Reads `terms <= b`, `b <= terms` or `a <= terms <= b`, and returns the interval of the terms with columns.
    fn comparison(&mut self) -> Parsed<(f64, f64)> {
        let (lexer, expression) = (&mut self.lexer, &mut self.expression);
        lexer.sum(expression, false)?;
        let relation = lexer.relation()?;
        let (lower, upper) = if !expression.terms.is_empty() || is_one_number(lexer.rest_of_line()) {
            interval(relation, lexer.value()?)
        } else {
            let left = interval(relation.mirrored(), std::mem::take(&mut expression.constant));
            lexer.sum(expression, false)?;
            let ranged = relation != Relation::Equal && lexer.accept(Token::Relation(relation))?;
            if !ranged && expression.terms.is_empty() {
                return lexer.expected("a column");
            }
            let right = if ranged { interval(relation, lexer.value()?) } else { left };
            (left.0.max(right.0), left.1.min(right.1))
        };
        if !expression.constant.is_finite() {
            return Err("a constant among a row's terms is not finite".into());
        }
        Ok((lower - expression.constant, upper - expression.constant))
    }

    fn add_row(&mut self, name: String, (lower, upper): (f64, f64), condition: Option<(Col, bool)>) {
        let builder = &mut self.lexer.builder;
        let row = builder.add_row(lower, upper);
        builder.model.row_names.push(name);
        builder.entries.extend(self.expression.terms.iter().map(|&(col, value)| (col, row, value)));
        builder.model.indicators.extend(condition.map(|(col, active)| Indicator { row, col, active }));
    }

    /// Makes the row the upper side of the one before, if it is that row's upper half in name and in fact.
    fn join_halves(&mut self, name: &str, (lower, upper): (f64, f64), condition: Option<(Col, bool)>) -> bool {
        let builder = &mut self.lexer.builder;
        let model = &mut builder.model;
        if name.strip_suffix(UPPER_HALF).is_none_or(|stem| model.row_names.last().is_none_or(|last| last != stem)) {
            return false;
        }
        let row = Row::new(model.num_rows() - 1);
        let entries = builder.entries.iter().rev().take_while(|entry| entry.1 == row);
        let indicator = model.indicators.last().filter(|indicator| indicator.row == row);
        let same = entries.map(|&(col, _, value)| (col, value)).eq(self.expression.terms.iter().rev().copied())
            && indicator.map(|indicator| (indicator.col, indicator.active)) == condition
            && (lower, model.row_upper[row]) == (-INF, INF);
        if same {
            model.row_upper[row] = as_bound(upper);
        }
        same
    }

    fn finish(mut self) -> Parsed<Loaded> {
        let (line, trailing) = (self.lexer.line(), self.lexer.drain()?);
        let mut builder = self.lexer.builder;
        if trailing {
            builder.warnings.add(line, "the text after this keyword is skipped", "End");
        }
        let model = &mut builder.model;
        for col in self.binaries {
            model.col_lower[col] = model.col_lower[col].max(0.0);
            model.col_upper[col] = model.col_upper[col].min(1.0);
        }
        let given: Vec<&str> = model.row_names.iter().map(String::as_str).collect();
        let names = distinct(&given, 'r', |_| true);
        for (given, _) in given.iter().zip(&names).filter(|(given, name)| !given.is_empty() && given != name) {
            builder.warnings.add(line, "a row that repeats an earlier row's name is renamed", given);
        }
        model.row_names = names.into_iter().map(Into::into).collect();
        builder.finish()
    }
}

fn is_one_number(text: &str) -> bool {
    number::parse(text.trim_ascii().trim_start_matches(['+', '-', ' ', '\t'])).is_ok()
}
