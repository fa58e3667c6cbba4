//! Walks an MPS file's sections and hands each line to the section's reader.

use super::bounds::Bounds;
use super::extensions;
use super::fields::{Fields, Splitter};
use super::matrix::Matrix;
use super::quadratic::{self, Quadratic};
use super::undeclared::Undeclared;
use crate::io::builder::{Builder, Warnings};
use crate::io::{Lines, Loaded, Parsed};
use crate::model::Sense;
use crate::text::quoted;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Section {
    #[default]
    Name,
    Sense,
    ObjectiveName,
    Rows,
    LazyRows,
    UserCuts,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    Sets,
    Indicators,
    /// One triangle of Q.
    Triangle,
    /// All of Q.
    Square,
    End,
    Unsupported(&'static str),
}

fn section(word: &str) -> Option<Section> {
    Some(match word.to_ascii_uppercase().as_str() {
        "NAME" => Section::Name,
        "OBJSENSE" | "OBJSENS" => Section::Sense,
        "OBJNAME" => Section::ObjectiveName,
        "ROWS" => Section::Rows,
        "LAZYCONS" | "DELAYEDROWS" => Section::LazyRows,
        "USERCUTS" | "MODELCUTS" => Section::UserCuts,
        "COLUMNS" => Section::Columns,
        "RHS" => Section::Rhs,
        "RANGES" => Section::Ranges,
        "BOUNDS" => Section::Bounds,
        "SOS" | "SETS" => Section::Sets,
        "INDICATORS" => Section::Indicators,
        "QUADOBJ" | "QSECTION" => Section::Triangle,
        "QMATRIX" => Section::Square,
        "ENDATA" => Section::End,
        "QCMATRIX" => Section::Unsupported("quadratic constraints"),
        "CSECTION" => Section::Unsupported("cones"),
        "GENCONS" => Section::Unsupported("general constraints"),
        "PWLOBJ" | "PWLNAM" | "PWLCON" => Section::Unsupported("piecewise linear functions"),
        "SCENARIOS" => Section::Unsupported("scenarios"),
        _ => return None,
    })
}

/// Whether a file that starts with this word is MPS.
pub fn can_start_with(word: &str) -> bool {
    word.starts_with('*') || section(word).is_some()
}

/// The sections RHS, RANGES and BOUNDS may each hold several named vectors, of which the first is the model's.
#[derive(Default)]
pub struct FirstVector(Option<String>);

impl FirstVector {
    pub fn is(&self, name: &str) -> bool {
        self.0.as_deref() == Some(name)
    }

    pub fn admits(&mut self, name: Option<&str>, line: usize, warnings: &mut Warnings) -> bool {
        let Some(name) = name else { return true };
        let first = self.0.get_or_insert_with(|| name.into()) == name;
        if !first {
            warnings.add(line, "only the first vector of RHS, RANGES or BOUNDS counts, so this entry is skipped", name);
        }
        first
    }
}

#[derive(Default)]
struct Reader {
    section: Section,
    builder: Builder,
    matrix: Matrix,
    bounds: Bounds,
    quadratic: Quadratic,
    undeclared: Undeclared,
    sense: Option<Sense>,
    /// The line of PuLP's comment `*SENSE:Maximize`, which is all that its files say of the sense.
    maximise_comment: Option<usize>,
    /// The line of the comment in which Xpress names itself as the writer.
    xpress_comment: Option<usize>,
}

pub fn read(lines: &mut Lines, fixed: bool) -> Parsed<Loaded> {
    let (mut reader, mut splitter) = (Reader::default(), Splitter::new(fixed));
    while lines.advance()? {
        let (line, number) = (lines.current(), lines.number());
        match line.as_bytes().first() {
            Some(b'*') if line.trim_end() == "*SENSE:Maximize" => reader.maximise_comment = Some(number),
            Some(b'*') if line.starts_with("* FICO Xpress") => reader.xpress_comment = Some(number),
            Some(b'*') => {}
            _ if line.trim_ascii_end().is_empty() => {}
            Some(first) if !first.is_ascii_whitespace() && reader.header(line, number)? => {}
            _ => splitter.apply(line, |fields| reader.record(fields, line, number))?,
        }
    }
    reader.finish()
}

impl Reader {
    /// Opens a section, unless the line is data that was not indented.
    fn header(&mut self, line: &str, number: usize) -> Parsed<bool> {
        let fields = Fields::by_blanks(line);
        let [word, rest @ ..] = fields.as_slice() else { return Ok(false) };
        let section = match (section(word), self.section) {
            (Some(Section::Unsupported(what)), _) => return Err(format!("{what} ({word}) are not supported")),
            (Some(Section::Name), Section::Name | Section::Sense | Section::End) => Section::Name,
            (Some(section), _) if rest.len() <= 1 => section,
            (None, Section::Sense | Section::ObjectiveName | Section::End) => return Ok(false),
            (None, _) if rest.is_empty() => return Err(format!("{} is not a section of an MPS file", quoted(word))),
            _ => return Ok(false),
        };
        self.section = section;
        match (section, rest) {
            (Section::Name, _) if self.builder.model.name.is_empty() => {
                self.builder.model.name = line[word.len()..].trim_ascii().into();
            }
            (Section::Sense | Section::ObjectiveName, [_]) => self.record(rest, line, number)?,
            (Section::Triangle | Section::Square, [row]) if !self.matrix.is_objective(row) => {
                return Err(format!("quadratic constraints ({word} {}) are not supported", quoted(row)));
            }
            (Section::Rows, _) if self.builder.model.num_cols() > 0 => {
                return Err("ROWS comes after COLUMNS: a file holds one model".into());
            }
            (Section::LazyRows, _) => self.builder.warnings.add(number, "lazy rows are read as ordinary rows", word),
            (Section::UserCuts, _) => self.builder.warnings.add(number, "user cuts are read as ordinary rows", word),
            _ => {}
        }
        Ok(true)
    }

    #[inline]
    fn record(&mut self, fields: &[&str], line: &str, number: usize) -> Parsed<()> {
        let builder = &mut self.builder;
        match self.section {
            Section::Columns => self.matrix.column(builder, fields, line, number),
            Section::Rows | Section::LazyRows | Section::UserCuts => self.matrix.row(builder, fields, number),
            Section::Rhs => self.matrix.sides(builder, fields, number, false),
            Section::Ranges => self.matrix.sides(builder, fields, number, true),
            Section::Bounds => self.bounds.record(builder, &mut self.undeclared, fields, line, number),
            Section::Sets => extensions::set(builder, fields, line),
            Section::Indicators => extensions::indicator(builder, &self.matrix, fields),
            Section::Triangle | Section::Square => {
                let entries = quadratic::entries(builder, &mut self.undeclared, fields, line, number)?;
                let square = self.section == Section::Square;
                entries.into_iter().try_for_each(|entry| self.quadratic.add(builder, entry, square, number))
            }
            Section::Sense => sense(fields).map(|sense| self.sense = Some(sense)),
            Section::ObjectiveName => self.matrix.name_objective(fields),
            Section::End => {
                builder.warnings.add(number, "text after ENDATA is skipped", line);
                Ok(())
            }
            Section::Name | Section::Unsupported(_) => {
                Err(format!("expected a section such as ROWS in the first column, found {}", quoted(line)))
            }
        }
    }

    fn finish(mut self) -> Parsed<Loaded> {
        if self.section != Section::End {
            return Err("the file is cut short: it does not end with ENDATA".into());
        }
        if let (None, Some(line)) = (self.sense, self.maximise_comment) {
            self.builder.warnings.add(line, "the objective is maximised, as a comment asks", "*SENSE:Maximize");
            self.sense = Some(Sense::Maximise);
        }
        self.builder.model.sense = self.sense.unwrap_or_default();
        self.bounds.finish(&mut self.builder, self.matrix.marked());
        if let Some(line) = self.xpress_comment {
            self.bounds.set_xpress_thresholds(&mut self.builder, line);
        }
        self.matrix.finish(&mut self.builder)?;
        self.quadratic.finish(&mut self.builder)?;
        self.builder.finish()
    }
}

fn sense(fields: &[&str]) -> Parsed<Sense> {
    match fields.join(" ").to_ascii_uppercase().as_str() {
        "MIN" | "MINIMIZE" | "MINIMISE" => Ok(Sense::Minimise),
        "MAX" | "MAXIMIZE" | "MAXIMISE" => Ok(Sense::Maximise),
        _ => Err(format!("expected MIN or MAX under OBJSENSE, found {}", quoted(fields[0]))),
    }
}
