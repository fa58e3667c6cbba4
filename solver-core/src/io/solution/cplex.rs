//! CPLEX's XML for solutions (`.sol`) and starts (`.mst`). Of several in one file the first counts, which in a
//! solution pool is the incumbent.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{NO_SOLUTION, ParsedSolution};
use crate::io::{LineReader, ParseResult, number};
use crate::text::quoted;

/// Which columns a CPLEX solution lists, according to its `writeLevel`.
#[derive(Clone, Copy, Default)]
enum CplexSolutionWriteLevel {
    /// Those that are left out have no value.
    #[default]
    Some,
    Nonzeros,
    NonzeroIntegers,
}

pub fn read(lines: &mut LineReader, solution: &mut ParsedSolution) -> ParseResult<()> {
    let first_line = lines.number() + 1;
    let mut text = String::new();
    while lines.advance()? {
        text.extend([lines.current(), "\n"]);
    }
    let mut reader = Reader::from_str(text.trim_ascii_end());
    read_first_solution(&mut reader, solution).inspect_err(|_| {
        let line_ends = text.bytes().take(reader.buffer_position() as usize).filter(|&byte| byte == b'\n');
        lines.set_error_line(first_line + line_ends.count());
    })
}

fn read_first_solution(reader: &mut Reader<&[u8]>, solution: &mut ParsedSolution) -> ParseResult<()> {
    let (mut in_solution, mut listed) = (false, CplexSolutionWriteLevel::default());
    loop {
        match reader.read_event().map_err(malformed)? {
            Event::Start(element) | Event::Empty(element) => match element.name().0 {
                "CPLEXSolutions" => {}
                "CPLEXSolution" => in_solution = true,
                name if !in_solution => {
                    return Err(format!(
                        "the XML is not a CPLEX solution: it starts with the element {}",
                        quoted(name)
                    ));
                }
                "header" => listed = read_header(&element, solution)?,
                "variable" => read_variable(&element, solution)?,
                _ => {}
            },
            Event::End(element) if element.name().0 == "CPLEXSolution" => break,
            Event::Eof if in_solution => return Err("the file is cut short: it has no </CPLEXSolution>".into()),
            Event::Eof => return Err(NO_SOLUTION.into()),
            _ => {}
        }
    }
    match listed {
        CplexSolutionWriteLevel::Some => {}
        CplexSolutionWriteLevel::Nonzeros => solution.set_others_to_zero(),
        CplexSolutionWriteLevel::NonzeroIntegers => {
            for col in solution.model.cols().filter(|&col| solution.model.kind[col].is_integer()) {
                solution.values[col].get_or_insert(0.0);
            }
        }
    }
    Ok(())
}

fn read_header(header: &BytesStart, solution: &mut ParsedSolution) -> ParseResult<CplexSolutionWriteLevel> {
    solution.objective = attribute(header, "objectiveValue")?.map(|value| number::parse(&value)).transpose()?;
    Ok(match attribute(header, "writeLevel")?.as_deref() {
        Some("3") => CplexSolutionWriteLevel::Nonzeros,
        Some("4") => CplexSolutionWriteLevel::NonzeroIntegers,
        _ => CplexSolutionWriteLevel::Some,
    })
}

fn read_variable(variable: &BytesStart, solution: &mut ParsedSolution) -> ParseResult<()> {
    let required = |name| attribute(variable, name)?.ok_or_else(|| format!("a <variable> has no {name}"));
    let col = solution.names.require(&required("name")?)?;
    solution.set(col, required("value")?.trim_ascii())
}

fn attribute(element: &BytesStart, name: &str) -> ParseResult<Option<String>> {
    let Some(attribute) = element.try_get_attribute(name).map_err(malformed)? else { return Ok(None) };
    Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?.into_owned()))
}

fn malformed(cause: impl std::error::Error) -> String {
    format!("the XML is malformed: {}", quoted(&cause.to_string()))
}
