//! Walks an LP file's sections, and reads its objective and rows.

use super::UPPER_HALF;
use super::columns::Threshold;
use super::expression::Expression;
use super::keywords::Section;
use super::lexer::{Lexer, Relation, Token, label_length};
use super::set_rows::SetRows;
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
    /// These too depend on bounds that may follow.
    thresholds: Vec<Threshold>,
    set_rows: SetRows,
}

pub fn read(lines: &mut Lines) -> Parsed<Loaded> {
    let mut reader = Reader {
        lexer: Lexer::new(lines)?,
        expression: Expression::default(),
        binaries: Vec::new(),
        thresholds: Vec::new(),
        set_rows: SetRows::default(),
    };
    reader.objective()?;
    while let Some(section) = reader.open_section()? {
        while reader.section_continues() {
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
        match section {
            Section::LazyRows => self.lexer.warn("lazy rows are read as ordinary rows"),
            Section::UserCuts => self.lexer.warn("user cuts are read as ordinary rows"),
            _ => {}
        }
        self.lexer.advance()?;
        self.lexer.accept(Token::Symbol(b':'))?;
        if matches!(section, Section::LazyRows | Section::UserCuts) && self.at_level() {
            self.lexer.advance()?;
        }
        Ok(Some(section))
    }

    /// Whether the token is the level of Gurobi's `Lazy Constraints 2`, and not the start of a row on the same line.
    fn at_level(&self) -> bool {
        let (lexer, after) = (&self.lexer, self.lexer.after_token());
        matches!(lexer.token, Token::Number(level) if level.fract() == 0.0)
            && !lexer.starts_line
            && label_length(lexer.rest_of_line()).is_none()
            && (after.is_empty() || label_length(after).is_some())
    }

    fn section_continues(&mut self) -> bool {
        self.lexer.rescan_as_abbreviation();
        !matches!(self.lexer.token, Token::Keyword(_) | Token::EndOfFile)
    }

    fn statement(&mut self, section: Section) -> Parsed<()> {
        match section {
            Section::Rows | Section::LazyRows | Section::UserCuts => self.row(),
            Section::Bounds => self.lexer.bound(),
            Section::Sets => self.lexer.set_item(),
            Section::Binary => self.lexer.integer_column().map(|col| self.binaries.push(col)),
            Section::SemiContinuous | Section::SemiInteger => {
                let threshold = self.lexer.semi_column(section == Section::SemiInteger)?;
                self.thresholds.extend(threshold);
                Ok(())
            }
            _ => self.lexer.integer_column().map(drop),
        }
    }

    fn row(&mut self) -> Parsed<()> {
        let name = self.lexer.label(&mut self.expression)?.unwrap_or_default();
        let relation = self.left_side()?;
        if relation == Relation::Equal && self.set_rows.accept(&mut self.lexer, &name, &self.expression)? {
            return self.end_of_row();
        }
        let mut sides = self.right_side(relation)?;
        let mut condition = None;
        if self.lexer.accept(Token::Implies)? {
            condition = match (&self.expression.terms[..], sides) {
                (&[(col, 1.0)], (0.0, 0.0) | (1.0, 1.0)) => Some((col, sides.0 == 1.0)),
                _ => return Err("expected `binary = 0` or `binary = 1` before ->".into()),
            };
            self.expression = Expression::default();
            let relation = self.left_side()?;
            sides = self.right_side(relation)?;
        }
        self.end_of_row()?;
        if !self.join_halves(&name, sides, condition) {
            self.add_row(name, sides, condition);
        }
        Ok(())
    }

    /// Only a labelled row may follow on the same line. Else the tail of `x >= 2 - y` would quietly become the head of
    /// the next row.
    fn end_of_row(&mut self) -> Parsed<()> {
        let lexer = &mut self.lexer;
        if lexer.starts_line {
            return Ok(());
        }
        lexer.rescan_as_label();
        if lexer.after_token().starts_with(':') {
            return Ok(());
        }
        lexer.expected("the row to end with its right-hand side, which is one number")
    }

    /// Reads a row up to and including its first relation.
    fn left_side(&mut self) -> Parsed<Relation> {
        self.lexer.sum(&mut self.expression, false)?;
        self.lexer.relation()
    }

    /// Reads the rest of `terms <= b`, `b <= terms` or `a <= terms <= b`, and returns the interval of the terms with
    /// columns.
    fn right_side(&mut self, relation: Relation) -> Parsed<(f64, f64)> {
        let (lexer, expression) = (&mut self.lexer, &mut self.expression);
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
        self.set_rows.check(&mut builder)?;
        self.thresholds.iter().for_each(|threshold| threshold.apply(&mut builder));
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
