//! Reads an MPS file section by section, and passes each line to the reader of its section.

use super::bounds::MpsBoundsReader;
use super::extensions;
use super::fields::{MpsFields, MpsLayout, MpsLineSplitter};
use super::matrix::{MpsMatrixReader, MpsRowValueSection};
use super::quadratic::{self, MpsQuadraticReader};
use super::undeclared::UndeclaredMpsColumns;
use crate::io::builder::ParsedModelBuilder;
use crate::io::warnings::ParseWarnings;
use crate::io::{LineReader, LoadedModel, ParseResult};
use crate::model::ObjectiveSense;
use crate::text::quoted;

/// A section of an MPS file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum MpsSection {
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
    /// QUADOBJ or QSECTION, which list one triangle of Q.
    QuadObj,
    /// QMATRIX, which lists all of Q.
    QMatrix,
    End,
    Unsupported(&'static str),
}

fn section(word: &str) -> Option<MpsSection> {
    Some(match word.to_ascii_uppercase().as_str() {
        "NAME" => MpsSection::Name,
        "OBJSENSE" | "OBJSENS" => MpsSection::Sense,
        "OBJNAME" => MpsSection::ObjectiveName,
        "ROWS" => MpsSection::Rows,
        "LAZYCONS" | "DELAYEDROWS" => MpsSection::LazyRows,
        "USERCUTS" | "MODELCUTS" => MpsSection::UserCuts,
        "COLUMNS" => MpsSection::Columns,
        "RHS" => MpsSection::Rhs,
        "RANGES" => MpsSection::Ranges,
        "BOUNDS" => MpsSection::Bounds,
        "SOS" | "SETS" => MpsSection::Sets,
        "INDICATORS" => MpsSection::Indicators,
        "QUADOBJ" | "QSECTION" => MpsSection::QuadObj,
        "QMATRIX" => MpsSection::QMatrix,
        "ENDATA" => MpsSection::End,
        "QCMATRIX" => MpsSection::Unsupported("quadratic constraints"),
        "CSECTION" => MpsSection::Unsupported("cones"),
        "GENCONS" => MpsSection::Unsupported("general constraints"),
        "PWLOBJ" | "PWLNAM" | "PWLCON" => MpsSection::Unsupported("piecewise linear functions"),
        "SCENARIOS" => MpsSection::Unsupported("scenarios"),
        _ => return None,
    })
}

/// Whether a file that starts with this word is MPS.
pub fn can_start_with(word: &str) -> bool {
    word.starts_with('*') || section(word).is_some()
}

/// The name of the first vector in a section. RHS, RANGES and BOUNDS may each hold several named vectors, of which only
/// the first belongs to the model.
#[derive(Default)]
pub struct FirstMpsVector(Option<String>);

impl FirstMpsVector {
    pub fn is(&self, name: &str) -> bool {
        self.0.as_deref() == Some(name)
    }

    /// Whether an entry of the vector `name` belongs to the model. Any other gets a warning.
    pub fn accepts(&mut self, name: Option<&str>, line: usize, warnings: &mut ParseWarnings) -> bool {
        let Some(name) = name else { return true };
        let first = self.0.get_or_insert_with(|| name.into()) == name;
        if !first {
            warnings.add(line, "only the first vector of RHS, RANGES or BOUNDS counts, so this entry is skipped", name);
        }
        first
    }
}

/// The state of reading an MPS file.
#[derive(Default)]
struct MpsReader {
    section: MpsSection,
    builder: ParsedModelBuilder,
    matrix: MpsMatrixReader,
    bounds: MpsBoundsReader,
    quadratic: MpsQuadraticReader,
    undeclared: UndeclaredMpsColumns,
    sense: Option<ObjectiveSense>,
    /// The line of PuLP's comment `*SENSE:Maximize`, which is the only place where its files state the sense.
    maximise_comment: Option<usize>,
    /// The line of the comment in which Xpress names itself as the writer.
    xpress_comment: Option<usize>,
}

pub fn read(lines: &mut LineReader, layout: MpsLayout) -> ParseResult<LoadedModel> {
    let (mut reader, mut splitter) = (MpsReader::default(), MpsLineSplitter::new(layout));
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

impl MpsReader {
    /// Opens the section that this unindented line names. Returns false if the line is data.
    fn header(&mut self, line: &str, number: usize) -> ParseResult<bool> {
        let fields = MpsFields::by_blanks(line);
        let [word, rest @ ..] = fields.as_slice() else { return Ok(false) };
        let section = match (section(word), self.section) {
            (Some(MpsSection::Unsupported(what)), _) => return Err(format!("{what} ({word}) are not supported")),
            (Some(MpsSection::Name), MpsSection::Name | MpsSection::Sense | MpsSection::End) => MpsSection::Name,
            (Some(section), _) if rest.len() <= 1 => section,
            (None, MpsSection::Sense | MpsSection::ObjectiveName | MpsSection::End) => return Ok(false),
            (None, _) if rest.is_empty() => return Err(format!("{} is not a section of an MPS file", quoted(word))),
            _ => return Ok(false),
        };
        self.section = section;
        match (section, rest) {
            (MpsSection::Name, _) if self.builder.model.name.is_empty() => {
                self.builder.model.name = line[word.len()..].trim_ascii().into();
            }
            (MpsSection::Sense | MpsSection::ObjectiveName, [_]) => self.record(rest, line, number)?,
            (MpsSection::QuadObj | MpsSection::QMatrix, [row]) if !self.matrix.is_objective(row) => {
                return Err(format!("quadratic constraints ({word} {}) are not supported", quoted(row)));
            }
            (MpsSection::Rows, _) if self.builder.model.num_cols() > 0 => {
                return Err("ROWS comes after COLUMNS: a file holds one model".into());
            }
            (MpsSection::LazyRows, _) => self.builder.warnings.add(number, "lazy rows are read as ordinary rows", word),
            (MpsSection::UserCuts, _) => self.builder.warnings.add(number, "user cuts are read as ordinary rows", word),
            _ => {}
        }
        Ok(true)
    }

    #[inline]
    fn record(&mut self, fields: &[&str], line: &str, number: usize) -> ParseResult<()> {
        let builder = &mut self.builder;
        match self.section {
            MpsSection::Columns => self.matrix.read_column_line(builder, fields, line, number),
            MpsSection::Rows | MpsSection::LazyRows | MpsSection::UserCuts => {
                self.matrix.read_row_line(builder, fields, number)
            }
            MpsSection::Rhs => self.matrix.read_row_values(builder, fields, number, MpsRowValueSection::Rhs),
            MpsSection::Ranges => self.matrix.read_row_values(builder, fields, number, MpsRowValueSection::Ranges),
            MpsSection::Bounds => self.bounds.record(builder, &mut self.undeclared, fields, line, number),
            MpsSection::Sets => extensions::read_sos_line(builder, fields, line),
            MpsSection::Indicators => extensions::read_indicator_line(builder, &self.matrix, fields),
            MpsSection::QuadObj | MpsSection::QMatrix => {
                let entries = quadratic::parse_entries(builder, &mut self.undeclared, fields, line, number)?;
                let from_qmatrix = self.section == MpsSection::QMatrix;
                entries.into_iter().try_for_each(|entry| self.quadratic.add(builder, entry, from_qmatrix, number))
            }
            MpsSection::Sense => sense(fields).map(|sense| self.sense = Some(sense)),
            MpsSection::ObjectiveName => self.matrix.name_objective(fields),
            MpsSection::End => {
                builder.warnings.add(number, "text after ENDATA is skipped", line);
                Ok(())
            }
            MpsSection::Name | MpsSection::Unsupported(_) => {
                Err(format!("expected a section such as ROWS in the first column, found {}", quoted(line)))
            }
        }
    }

    fn finish(mut self) -> ParseResult<LoadedModel> {
        if self.section != MpsSection::End {
            return Err("the file is cut short: it does not end with ENDATA".into());
        }
        if let (None, Some(line)) = (self.sense, self.maximise_comment) {
            self.builder.warnings.add(line, "the objective is maximised, as a comment asks", "*SENSE:Maximize");
            self.sense = Some(ObjectiveSense::Maximise);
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

fn sense(fields: &[&str]) -> ParseResult<ObjectiveSense> {
    match fields.join(" ").to_ascii_uppercase().as_str() {
        "MIN" | "MINIMIZE" | "MINIMISE" => Ok(ObjectiveSense::Minimise),
        "MAX" | "MAXIMIZE" | "MAXIMISE" => Ok(ObjectiveSense::Maximise),
        _ => Err(format!("expected MIN or MAX under OBJSENSE, found {}", quoted(fields[0]))),
    }
}
