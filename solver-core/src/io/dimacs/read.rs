//! Reads a DIMACS file. The counts in its problem line are not trusted, so nothing is allocated from them alone.

use rustc_hash::FxHashMap;

use super::{DimacsKind, NO_CAPACITY};
use crate::index::{ColVec, Row, RowVec};
use crate::io::memory_guard::MemoryGuard;
use crate::io::number::{self, as_bound};
use crate::io::warnings::ParseWarnings;
use crate::io::{LineReader, LoadedModel, ParseResult};
use crate::model::{ColKind, ColMatrix, DefaultNames, Model, ObjectiveSense};
use crate::text::quoted;
use crate::tolerance::{EPSILON, MAX_EXACT_INTEGER};

const INF: f64 = f64::INFINITY;

/// A problem line that declares this many more nodes than the other lines can mention is rejected as a mistake, so that
/// it cannot use up the machine's memory.
const MAX_UNUSED_NODES: usize = 1 << 24;

/// The most fields that a line may have, plus one to detect a surplus.
const MAX_DIMACS_FIELDS: usize = 7;

pub fn read(lines: &mut LineReader) -> ParseResult<LoadedModel> {
    let mut reader: Option<DimacsReader> = None;
    while lines.advance()? {
        let mut fields = [""; MAX_DIMACS_FIELDS];
        let words = lines.current().split_ascii_whitespace();
        let count = fields.iter_mut().zip(words).map(|(field, word)| *field = word).count();
        match (&fields[..count], &mut reader) {
            ([], _) => {}
            (["a", rest @ ..], Some(reader)) => reader.read_arc(rest, lines.number())?,
            (["n", rest @ ..], Some(reader)) => reader.read_node(rest)?,
            (["p", rest @ ..], None) => reader = Some(DimacsReader::new(rest, lines.number())?),
            ([word, ..], _) if word.starts_with('c') => {}
            (["p", ..], Some(_)) => return Err("the file has a second problem line".into()),
            (["a" | "n", ..], None) => return Err("the problem line `p KIND NODES ARCS` has to come first".into()),
            ([word, ..], _) => return Err(format!("a DIMACS line starts with c, p, n or a, not {}", quoted(word))),
        }
    }
    reader.ok_or("the file has no problem line `p KIND NODES ARCS`")?.finish(lines.guard.as_ref())
}

/// The source or the sink of a maximum-flow or shortest-path problem.
enum DimacsTerminal {
    Source,
    Sink,
}

/// The state of reading a DIMACS file, after its problem line.
struct DimacsReader {
    kind: DimacsKind,
    problem_line: usize,
    num_nodes: u32,
    num_arcs: usize,
    /// The model so far, which has the arcs' bounds and costs.
    model: Model,
    /// The tail and the head of each arc.
    ends: Vec<[Row; 2]>,
    supplies: FxHashMap<Row, f64>,
    source: Option<Row>,
    sink: Option<Row>,
    warnings: ParseWarnings,
}

impl DimacsReader {
    fn new(fields: &[&str], problem_line: usize) -> ParseResult<Self> {
        let &[kind, nodes, arcs] = fields else { return Err("expected `p KIND NODES ARCS`".into()) };
        let known = DimacsKind::ALL.into_iter().find(|known| known.word().eq_ignore_ascii_case(kind));
        let count = |text: &str, what| {
            let count = text.parse::<i32>().ok().and_then(|count| u32::try_from(count).ok());
            count.ok_or_else(|| format!("{} is not a number of {what} from 0 to {}", quoted(text), i32::MAX))
        };
        Ok(Self {
            kind: known
                .ok_or_else(|| format!("the problem {} is not supported, only min, max and sp", quoted(kind)))?,
            problem_line,
            num_nodes: count(nodes, "nodes")?,
            num_arcs: count(arcs, "arcs")? as usize,
            model: Model { naming: DefaultNames::Graph, ..Model::default() },
            ends: Vec::new(),
            supplies: FxHashMap::default(),
            source: None,
            sink: None,
            warnings: ParseWarnings::default(),
        })
    }

    #[inline]
    fn row(&self, text: &str) -> ParseResult<Row> {
        let node = text.parse().ok().filter(|node| (1..=self.num_nodes).contains(node));
        node.map(|node| Row(node - 1))
            .ok_or_else(|| format!("{} is not a node from 1 to {}", quoted(text), self.num_nodes))
    }

    fn read_node(&mut self, fields: &[&str]) -> ParseResult<()> {
        match (self.kind, fields) {
            (DimacsKind::Min, &[node, supply]) => {
                let value = Some(as_bound(parse_exactly(supply)?)).filter(|value| value.is_finite());
                let value = value.ok_or_else(|| format!("the supply {} counts as infinite", quoted(supply)))?;
                match self.supplies.insert(self.row(node)?, value) {
                    Some(_) => Err(format!("node {node} has a second supply")),
                    None => Ok(()),
                }
            }
            (DimacsKind::Min, _) => Err("expected `n NODE SUPPLY`".into()),
            (DimacsKind::Sp, &[node]) | (_, &[node, "s" | "S"]) => self.read_terminal(node, DimacsTerminal::Source),
            (_, &[node, "t" | "T"]) => self.read_terminal(node, DimacsTerminal::Sink),
            _ => Err("expected `n NODE s` or `n NODE t`".into()),
        }
    }

    fn read_terminal(&mut self, node: &str, which: DimacsTerminal) -> ParseResult<()> {
        let row = self.row(node)?;
        let (terminal, what) = match which {
            DimacsTerminal::Source => (&mut self.source, "source"),
            DimacsTerminal::Sink => (&mut self.sink, "sink"),
        };
        if terminal.replace(row).is_some() {
            return Err(format!("the file names a second {what}"));
        }
        if self.source == self.sink { Err(format!("node {node} is both the source and the sink")) } else { Ok(()) }
    }

    #[inline]
    fn read_arc(&mut self, fields: &[&str], line: usize) -> ParseResult<()> {
        let (lower, upper, cost) = match (self.kind, fields) {
            (DimacsKind::Min, &[_, _, lower, capacity, cost]) => {
                let lower = as_bound(parse_exactly(lower)?);
                (lower, self.capacity(capacity, lower, line)?, parse_cost(cost)?)
            }
            (DimacsKind::Max, &[_, _, capacity]) => (0.0, self.capacity(capacity, 0.0, line)?, 0.0),
            (DimacsKind::Sp, &[_, _, length]) => (0.0, INF, parse_cost(length)?),
            (DimacsKind::Min, _) => return Err("expected `a FROM TO LOWER CAPACITY COST`".into()),
            (DimacsKind::Max, _) => return Err("expected `a FROM TO CAPACITY`".into()),
            (DimacsKind::Sp, _) => return Err("expected `a FROM TO LENGTH`".into()),
        };
        if self.ends.len() == self.num_arcs {
            return Err(format!("the file has more arcs than the {} of its problem line", self.num_arcs));
        }
        self.ends.push([self.row(fields[0])?, self.row(fields[1])?]);
        self.model.col_lower.push(lower);
        self.model.col_upper.push(upper);
        self.model.cost.push(cost);
        Ok(())
    }

    /// Parses a capacity. A huge one usually means none, so it may be rounded: the solver detects a flow that reaches
    /// it.
    #[inline]
    fn capacity(&mut self, text: &str, lower: f64, line: usize) -> ParseResult<f64> {
        let capacity = as_bound(number::parse(text)?);
        if capacity == NO_CAPACITY && lower >= 0.0 {
            self.warnings.add(line, "a capacity is taken to mean that there is none", text);
            return Ok(INF);
        }
        if capacity < lower {
            self.warnings.add(line, "a capacity below its lower bound makes the network infeasible", text);
        } else if capacity.is_finite() && is_rounded(text, capacity) {
            self.warnings.add(line, "a capacity beyond 2^53 is rounded", text);
        }
        Ok(capacity)
    }

    fn finish(mut self, guard: Option<&MemoryGuard>) -> ParseResult<LoadedModel> {
        let (nodes, arcs) = (self.num_nodes as usize, self.ends.len());
        if arcs < self.num_arcs {
            return Err(format!("the file ends after {arcs} of its {} arcs", self.num_arcs));
        }
        if nodes > 2 * arcs + self.supplies.len() + MAX_UNUSED_NODES {
            return Err(format!("the problem line declares {nodes} nodes, far more than its {arcs} arcs can join"));
        }
        if let Some(guard) = guard {
            guard.require(2 * size_of::<f64>() as u64 * nodes as u64)?;
        }
        self.model.row_lower = RowVec::filled(nodes, 0.0);
        self.model.row_upper = RowVec::filled(nodes, 0.0);
        match self.kind {
            DimacsKind::Min => self.set_supplies(),
            DimacsKind::Max => self.set_flow_objective()?,
            DimacsKind::Sp => self.set_path_ends()?,
        }
        let columns = self.ends.iter().map(|&[tail, head]| [(tail, 1.0), (head, -1.0)]);
        self.model.matrix = ColMatrix::from_lines(nodes, columns);
        self.model.kind = ColVec::filled(arcs, ColKind::Continuous);
        Ok(LoadedModel { model: self.model, warnings: self.warnings.into_messages() })
    }

    fn set_row_bounds(model: &mut Model, row: Row, lower: f64, upper: f64) {
        (model.row_lower[row], model.row_upper[row]) = (lower, upper);
    }

    fn set_supplies(&mut self) {
        self.supplies.iter().for_each(|(&row, &supply)| Self::set_row_bounds(&mut self.model, row, supply, supply));
        let supplies = self.model.row_lower.iter();
        let (sum, size) = supplies.fold((0.0, 0.0), |(sum, size), supply| (sum + supply, size + supply.abs()));
        if sum.abs() > EPSILON * size {
            let rule = "the network is infeasible, since its supplies do not add up to zero";
            self.warnings.add(self.problem_line, rule, &sum.to_string());
        }
    }

    fn set_flow_objective(&mut self) -> ParseResult<()> {
        let source = self.source.ok_or("the file names no source: add a line `n NODE s`")?;
        let sink = self.sink.ok_or("the file names no sink: add a line `n NODE t`")?;
        [source, sink].into_iter().for_each(|row| Self::set_row_bounds(&mut self.model, row, -INF, INF));
        let outflow = |&[tail, head]: &[Row; 2]| f64::from(i8::from(tail == source) - i8::from(head == source));
        (self.model.sense, self.model.cost) = (ObjectiveSense::Maximise, self.ends.iter().map(outflow).collect());
        Ok(())
    }

    /// One unit goes from the source to the sink, or without one to every other node.
    fn set_path_ends(&mut self) -> ParseResult<()> {
        let source = match self.source {
            Some(source) => source,
            None if self.sink.is_none() && self.num_nodes > 0 => {
                self.warnings.add(self.problem_line, "no line `n NODE s` names a source, so it is node", "1");
                Row(0)
            }
            None => return Err("the file names no source: add a line `n NODE s`".into()),
        };
        let supply = if self.sink.is_some() { 1.0 } else { f64::from(self.num_nodes - 1) };
        let sinks = self.sink.map_or(0..self.num_nodes, |sink| sink.0..sink.0 + 1);
        sinks.for_each(|node| Self::set_row_bounds(&mut self.model, Row(node), -1.0, -1.0));
        Self::set_row_bounds(&mut self.model, source, supply, supply);
        Ok(())
    }
}

/// Whether `text` is an integer, written out in digits, that differs from its parsed `value`.
#[inline]
fn is_rounded(text: &str, value: f64) -> bool {
    let digits = || text.trim_start_matches(['+', '-', '0']).split('.').next().unwrap_or("");
    value.abs() >= MAX_EXACT_INTEGER
        && text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.".contains(&byte))
        && digits() != format!("{:.0}", value.abs())
}

/// Parses a number, and rejects an integer that a double cannot hold.
#[inline]
fn parse_exactly(text: &str) -> ParseResult<f64> {
    let value = number::parse(text)?;
    match is_rounded(text, value) {
        true => Err(format!("{} overflows: integers are exact only up to 2^53 = {MAX_EXACT_INTEGER}", quoted(text))),
        false => Ok(value),
    }
}

#[inline]
fn parse_cost(text: &str) -> ParseResult<f64> {
    let cost = parse_exactly(text)?;
    if cost.is_finite() { Ok(cost) } else { Err(format!("the cost {} is not a finite number", quoted(text))) }
}
