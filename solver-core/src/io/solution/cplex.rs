//! CPLEX's XML for solutions (`.sol`) and starts (`.mst`). Of several in one file the first counts, which in a
//! solution pool is the incumbent.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Contents, NO_SOLUTION};
use crate::io::{Lines, Parsed, number};
use crate::text::quoted;

/// The columns that a file lists, by CPLEX's `writeLevel`.
#[derive(Clone, Copy, Default)]
enum Listed {
    /// Any that are left out stay open.
    #[default]
    Some,
    Nonzeros,
    NonzeroIntegers,
}

pub fn read(lines: &mut Lines, contents: &mut Contents) -> Parsed<()> {
    let first_line = lines.number() + 1;
    let mut text = String::new();
    while lines.advance()? {
        text.extend([lines.current(), "\n"]);
    }
    let mut reader = Reader::from_str(text.trim_ascii_end());
    read_first_solution(&mut reader, contents).inspect_err(|_| {
        let line_ends = text.bytes().take(reader.buffer_position() as usize).filter(|&byte| byte == b'\n');
        lines.blame(first_line + line_ends.count());
    })
}

fn read_first_solution(reader: &mut Reader<&[u8]>, contents: &mut Contents) -> Parsed<()> {
    let (mut in_solution, mut listed) = (false, Listed::default());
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
                "header" => listed = read_header(&element, contents)?,
                "variable" => read_variable(&element, contents)?,
                _ => {}
            },
            Event::End(element) if element.name().0 == "CPLEXSolution" => break,
            Event::Eof if in_solution => return Err("the file is cut short: it has no </CPLEXSolution>".into()),
            Event::Eof => return Err(NO_SOLUTION.into()),
            _ => {}
        }
    }
    match listed {
        Listed::Some => {}
        Listed::Nonzeros => contents.set_others_to_zero(),
        Listed::NonzeroIntegers => {
            for col in contents.model.cols().filter(|&col| contents.model.kind[col].is_integer()) {
                contents.values[col].get_or_insert(0.0);
            }
        }
    }
    Ok(())
}

fn read_header(header: &BytesStart, contents: &mut Contents) -> Parsed<Listed> {
    contents.objective = attribute(header, "objectiveValue")?.map(|value| number::parse(&value)).transpose()?;
    Ok(match attribute(header, "writeLevel")?.as_deref() {
        Some("3") => Listed::Nonzeros,
        Some("4") => Listed::NonzeroIntegers,
        _ => Listed::Some,
    })
}

fn read_variable(variable: &BytesStart, contents: &mut Contents) -> Parsed<()> {
    let required = |name| attribute(variable, name)?.ok_or_else(|| format!("a <variable> has no {name}"));
    let col = contents.names.require(&required("name")?)?;
    contents.set(col, required("value")?.trim_ascii())
}

fn attribute(element: &BytesStart, name: &str) -> Parsed<Option<String>> {
    let Some(attribute) = element.try_get_attribute(name).map_err(malformed)? else { return Ok(None) };
    Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?.into_owned()))
}

fn malformed(cause: impl std::error::Error) -> String {
    format!("the XML is malformed: {}", quoted(&cause.to_string()))
}
