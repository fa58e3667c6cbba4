//! Writes a model that is a network as a DIMACS file. The root becomes one more node where it is needed.

use std::io::{self, Write};

use super::{DimacsKind, NO_CAPACITY};
use crate::io::labels::one_line;
use crate::io::number::Printer;
use crate::io::output::{Output, put};
use crate::model::{Model, Sense};
use crate::network::{Arc, MaxFlow, Network, Numbers, ShortestPath};

/// What follows the number in a node's line.
enum Role {
    Supply(f64),
    Source,
    Sink,
}

/// A model in the terms of one kind of DIMACS problem.
pub struct File<'a> {
    name: &'a str,
    kind: DimacsKind,
    root: u32,
    has_root: bool,
    nodes: Vec<(u32, Role)>,
    arcs: Vec<Arc>,
    warnings: Vec<String>,
}

impl<'a> File<'a> {
    /// Fails with the reason why the model is no such problem.
    pub fn of(model: &'a Model, kind: DimacsKind) -> Result<Self, String> {
        let network = Network::of(model).map_err(|cause| cause.to_string())?;
        let (numbers, root) = (Numbers::of(&network), network.root());
        if numbers.crossed {
            return Err("a column's bounds or a row's sides contradict each other".into());
        }
        let (name, arcs) = (&model.name, network.columns().to_vec());
        let mut file = Self { name, kind, root, has_root: false, nodes: Vec::new(), arcs, warnings: Vec::new() };
        match kind {
            DimacsKind::Min => file.state_supplies(&network),
            DimacsKind::Max => file.state_flow(&network, model.sense, numbers.largest_cost)?,
            DimacsKind::Sp => file.state_paths(&network)?,
        }
        file.has_root = file.uses_root() || file.nodes.iter().any(|node| node.0 == root);
        file.warn_of_losses(model, numbers);
        Ok(file)
    }

    fn uses_root(&self) -> bool {
        let root = self.root;
        self.arcs.iter().any(|arc| (arc.tail == root) != (arc.head == root) || root == 0)
    }

    /// A row that is no equation gets a slack arc from the root.
    fn state_supplies(&mut self, network: &Network) {
        let mut total = 0.0;
        for (node, logical) in (0..).zip(network.logicals()) {
            let supply = network.supply(node).0;
            if !logical.is_fixed() {
                self.arcs.push(*logical);
            } else if supply != 0.0 {
                self.nodes.push((node, Role::Supply(supply)));
                total += supply;
            }
        }
        if total != 0.0 && self.uses_root() {
            self.nodes.push((self.root, Role::Supply(-total)));
        }
        if self.arcs.len() > network.num_cols {
            let count = self.arcs.len() - network.num_cols;
            self.warnings.push(format!("{count} slack arcs were added for rows that are not equations"));
        }
    }

    fn state_flow(&mut self, network: &Network, sense: Sense, largest_cost: f64) -> Result<(), String> {
        let flow =
            MaxFlow::recognise(network).ok_or("the model is not a maximum flow problem; a .min file can hold it")?;
        let return_arc = flow.return_arc.map(|arc| self.arcs.remove(arc));
        if return_arc.is_some_and(|arc| arc.upper.is_finite()) || self.arcs.iter().any(|arc| arc.lower != 0.0) {
            return Err("a .max file holds neither lower bounds nor a limit on the whole flow; a .min file does".into());
        }
        if return_arc.is_some() {
            self.warnings.push("the return arc is left out, and later arcs move up by one".into());
        }
        if sense != Sense::Maximise || ![0.0, 1.0].contains(&largest_cost) {
            self.warnings.push("the objective becomes the size of the flow, which is maximised".into());
        }
        self.nodes = vec![(flow.source, Role::Source), (flow.sink, Role::Sink)];
        Ok(())
    }

    fn state_paths(&mut self, network: &Network) -> Result<(), String> {
        let refusal = "the model does not send one unit from a node to one other, or to each other, without capacities; \
                       a .min file can hold it";
        let paths = ShortestPath::recognise(network).filter(|paths| paths.is_forward).ok_or(refusal)?;
        let supplies = &paths.supply[..self.root as usize + usize::from(self.uses_root())];
        let sinks: Vec<u32> =
            (0..).zip(supplies).filter(|(_, supply)| **supply == -1.0).map(|(node, _)| node).collect();
        let units = supplies.get(paths.source as usize).ok_or(refusal)?;
        self.nodes.push((paths.source, Role::Source));
        match sinks[..] {
            _ if *units != sinks.len() as f64 => return Err(refusal.into()),
            [sink] => self.nodes.push((sink, Role::Sink)),
            _ if sinks.len() + 1 == supplies.len() => {}
            _ => return Err(refusal.into()),
        }
        Ok(())
    }

    fn warn_of_losses(&mut self, model: &Model, numbers: Numbers) {
        let is_named = !model.col_names.indexed().all(|(col, name)| *name == format!("a{}", col.0 + 1));
        let is_open = |arc: &Arc| arc.lower.is_infinite() || arc.upper.is_infinite();
        let losses = [
            (is_named, "names are dropped: the columns become a1, a2, ... and the rows n1, n2, ..."),
            (self.has_root, "one node was added, for the open ends of arcs"),
            (model.offset != 0.0, "the objective's constant is dropped"),
            (self.kind != DimacsKind::Max && model.sense == Sense::Maximise, "the costs are negated, to be minimised"),
            (
                !(numbers.whole_bounds && numbers.whole_costs),
                "some numbers are not whole, which other programs may not read",
            ),
            (
                self.kind != DimacsKind::Sp && self.arcs.iter().any(is_open),
                "missing bounds are written as a capacity of -1, or as inf, which other programs may not read",
            ),
        ];
        self.warnings.extend(losses.into_iter().filter(|loss| loss.0).map(|loss| loss.1.into()));
    }

    /// Returns what the file could not keep.
    pub fn write(self, out: &mut Output) -> io::Result<Vec<String>> {
        let (mut printer, num_nodes) = (Printer::default(), self.root + u32::from(self.has_root));
        if !self.name.is_empty() {
            writeln!(out, "c {}", one_line(self.name))?;
        }
        writeln!(out, "p {} {num_nodes} {}", self.kind.word(), self.arcs.len())?;
        for (node, role) in &self.nodes {
            let role = match role {
                Role::Supply(supply) => printer.print(*supply),
                Role::Source => "s",
                Role::Sink => "t",
            };
            writeln!(out, "n {} {role}", node + 1)?;
        }
        for arc in &self.arcs {
            let capacity = if arc.upper.is_infinite() && arc.lower >= 0.0 { NO_CAPACITY } else { arc.upper };
            // An empty column is a loop at any node.
            let [tail, head] = [arc.tail, arc.head].map(|node| f64::from(num_nodes.min(node + 1)));
            let numbers: &[f64] = match self.kind {
                DimacsKind::Min => &[tail, head, arc.lower, capacity, arc.cost],
                DimacsKind::Max => &[tail, head, capacity],
                DimacsKind::Sp => &[tail, head, arc.cost],
            };
            put(out, &["a"])?;
            numbers.iter().try_for_each(|&number| put(out, &[" ", printer.print(number)]))?;
            put(out, &["\n"])?;
        }
        Ok(self.warnings)
    }
}
