//! Reads an LP file section by section, and parses its objective and its rows.

use super::UPPER_HALF_SUFFIX;
use super::columns::SemiContinuousThreshold;
use super::expression::{LpExpression, LpExpressionContext};
use super::keywords::LpSection;
use super::lexer::{LpLexer, LpToken, label_length};
use super::sos_rows::XpressSosRows;
use crate::index::{Col, Idx, Row};
use crate::io::number::{self, as_bound};
use crate::io::output_names::distinct;
use crate::io::row_sense::RowSense;
use crate::io::{LineReader, LoadedModel, ParseResult};
use crate::model::IndicatorConstraint;

const INF: f64 = f64::INFINITY;

/// The state of reading an LP file.
struct LpReader<'a, 'b> {
    lexer: LpLexer<'a, 'b>,
    expression: LpExpression,
    /// Their bounds are cut to [0, 1] last, because the section Bounds may come after the section Binary.
    binaries: Vec<Col>,
    /// These are applied last too, for the same reason.
    thresholds: Vec<SemiContinuousThreshold>,
    sos_rows: XpressSosRows,
}

pub fn read(lines: &mut LineReader) -> ParseResult<LoadedModel> {
    let mut reader = LpReader {
        lexer: LpLexer::new(lines)?,
        expression: LpExpression::default(),
        binaries: Vec::new(),
        thresholds: Vec::new(),
        sos_rows: XpressSosRows::default(),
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
fn interval(relation: RowSense, value: f64) -> (f64, f64) {
    match relation {
        RowSense::Less => (-INF, value),
        RowSense::Greater => (value, INF),
        RowSense::Equal => (value, value),
    }
}

impl LpReader<'_, '_> {
    fn objective(&mut self) -> ParseResult<()> {
        let lexer = &mut self.lexer;
        match lexer.token {
            LpToken::Keyword(LpSection::Objective(sense)) => lexer.builder.model.sense = sense,
            LpToken::Keyword(LpSection::Unsupported(what)) => return Err(format!("{what} are not supported")),
            _ => return lexer.expected("Minimize or Maximize at the start of an LP file"),
        }
        lexer.advance()?;
        lexer.builder.model.objective_name = lexer.label(&mut self.expression)?.unwrap_or_default();
        lexer.sum(&mut self.expression, LpExpressionContext::Objective)?;
        let model = &mut lexer.builder.model;
        self.expression.terms.iter().for_each(|&(col, value)| model.cost[col] += value);
        model.offset = self.expression.constant;
        Ok(())
    }

    /// The next section, unless it is End.
    fn open_section(&mut self) -> ParseResult<Option<LpSection>> {
        let section = match self.lexer.token {
            LpToken::Keyword(LpSection::End) => return Ok(None),
            LpToken::Keyword(LpSection::Objective(_)) => return Err("multiple objectives are not supported".into()),
            LpToken::Keyword(LpSection::Unsupported(what)) => return Err(format!("{what} are not supported")),
            LpToken::Keyword(section) => section,
            LpToken::EndOfFile => return self.lexer.expected("End"),
            _ => return self.lexer.expected("+, - or a line that starts with Subject To"),
        };
        match section {
            LpSection::LazyRows => self.lexer.warn("lazy rows are read as ordinary rows"),
            LpSection::UserCuts => self.lexer.warn("user cuts are read as ordinary rows"),
            _ => {}
        }
        self.lexer.advance()?;
        self.lexer.accept(LpToken::Symbol(b':'))?;
        if matches!(section, LpSection::LazyRows | LpSection::UserCuts) && self.at_lazy_level() {
            self.lexer.advance()?;
        }
        Ok(Some(section))
    }

    /// Whether the token is the level of Gurobi's `Lazy Constraints 2`, and not the start of a row on the same line.
    fn at_lazy_level(&self) -> bool {
        let (lexer, after) = (&self.lexer, self.lexer.after_token());
        matches!(lexer.token, LpToken::Number(level) if level.fract() == 0.0)
            && !lexer.starts_line
            && label_length(lexer.rest_of_line()).is_none()
            && (after.is_empty() || label_length(after).is_some())
    }

    fn section_continues(&mut self) -> bool {
        self.lexer.rescan_as_abbreviation();
        !matches!(self.lexer.token, LpToken::Keyword(_) | LpToken::EndOfFile)
    }

    fn statement(&mut self, section: LpSection) -> ParseResult<()> {
        match section {
            LpSection::Rows | LpSection::LazyRows | LpSection::UserCuts => self.row(),
            LpSection::Bounds => self.lexer.bound(),
            LpSection::Sets => self.lexer.sos_item(),
            LpSection::Binary => self.lexer.integer_column().map(|col| self.binaries.push(col)),
            LpSection::SemiContinuous | LpSection::SemiInteger => {
                let threshold = self.lexer.semi_column(section)?;
                self.thresholds.extend(threshold);
                Ok(())
            }
            _ => self.lexer.integer_column().map(drop),
        }
    }

    fn row(&mut self) -> ParseResult<()> {
        let name = self.lexer.label(&mut self.expression)?.unwrap_or_default();
        let relation = self.read_left_hand_side()?;
        if relation == RowSense::Equal && self.sos_rows.accept(&mut self.lexer, &name, &self.expression)? {
            return self.end_of_row();
        }
        let mut bounds = self.read_right_hand_side(relation)?;
        let mut condition = None;
        if self.lexer.accept(LpToken::Implies)? {
            condition = match (&self.expression.terms[..], bounds) {
                (&[(col, 1.0)], (0.0, 0.0) | (1.0, 1.0)) => Some((col, bounds == (1.0, 1.0))),
                _ => return Err("expected `binary = 0` or `binary = 1` before ->".into()),
            };
            self.expression = LpExpression::default();
            let relation = self.read_left_hand_side()?;
            bounds = self.read_right_hand_side(relation)?;
        }
        self.end_of_row()?;
        if !self.join_halves(&name, bounds, condition) {
            self.add_row(name, bounds, condition);
        }
        Ok(())
    }

    /// Checks that a row ends here. Only a labelled row may follow on the same line, since otherwise the tail of `x >=
    /// 2 - y` would silently become the start of the next row.
    fn end_of_row(&mut self) -> ParseResult<()> {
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
    fn read_left_hand_side(&mut self) -> ParseResult<RowSense> {
        self.lexer.sum(&mut self.expression, LpExpressionContext::Row)?;
        self.lexer.relation()
    }

    /// Reads the rest of `terms <= b`, `b <= terms` or `a <= terms <= b`, and returns the interval of the terms with
    /// columns.
    fn read_right_hand_side(&mut self, relation: RowSense) -> ParseResult<(f64, f64)> {
        let (lexer, expression) = (&mut self.lexer, &mut self.expression);
        let (lower, upper) = if !expression.terms.is_empty() || is_one_number(lexer.rest_of_line()) {
            interval(relation, lexer.value()?)
        } else {
            let (left_lower, left_upper) = interval(relation.mirrored(), std::mem::take(&mut expression.constant));
            lexer.sum(expression, LpExpressionContext::Row)?;
            let ranged = relation != RowSense::Equal && lexer.accept(LpToken::Relation(relation))?;
            if !ranged && expression.terms.is_empty() {
                return lexer.expected("a column");
            }
            let (right_lower, right_upper) =
                if ranged { interval(relation, lexer.value()?) } else { (left_lower, left_upper) };
            (left_lower.max(right_lower), left_upper.min(right_upper))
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
        builder.model.indicators.extend(condition.map(|(col, active)| IndicatorConstraint { row, col, active }));
    }

    /// If this row is the `~upper` half of the previous one, with the same terms and condition, sets that row's upper
    /// bound and returns true.
    fn join_halves(&mut self, name: &str, (lower, upper): (f64, f64), condition: Option<(Col, bool)>) -> bool {
        let builder = &mut self.lexer.builder;
        let model = &mut builder.model;
        if name
            .strip_suffix(UPPER_HALF_SUFFIX)
            .is_none_or(|stem| model.row_names.last().is_none_or(|last| last != stem))
        {
            return false;
        }
        let row = Row::new(model.num_rows() - 1);
        let entries = builder.entries.iter().rev().take_while(|&&(_, entry_row, _)| entry_row == row);
        let indicator = model.indicators.last().filter(|indicator| indicator.row == row);
        let same = entries.map(|&(col, _, value)| (col, value)).eq(self.expression.terms.iter().rev().copied())
            && indicator.map(|indicator| (indicator.col, indicator.active)) == condition
            && (lower, model.row_upper[row]) == (-INF, INF);
        if same {
            model.row_upper[row] = as_bound(upper);
        }
        same
    }

    fn finish(mut self) -> ParseResult<LoadedModel> {
        let (line, trailing) = (self.lexer.line(), self.lexer.drain()?);
        let mut builder = self.lexer.builder;
        if trailing {
            builder.warnings.add(line, "the text after this keyword is skipped", "End");
        }
        self.sos_rows.check(&mut builder)?;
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
