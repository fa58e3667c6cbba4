//! Writes a network model as a DIMACS file. The network's root, at which arcs with only one row end, becomes one more
//! node if it is needed.

use std::io::{self, Write};

use super::{DimacsKind, NO_CAPACITY};
use crate::io::number::NumberPrinter;
use crate::io::output::{OutputBuffer, put};
use crate::io::output_names::one_line;
use crate::model::{Model, ObjectiveSense};
use crate::network::{FlowNetwork, MaxFlowProblem, NetworkArc, NetworkDataProperties, ShortestPathProblem};

/// What a node line states about its node.
enum DimacsNodeRole {
    Supply(f64),
    Source,
    Sink,
}

/// A model converted to one kind of DIMACS problem, ready to be written.
pub struct DimacsWriter<'a> {
    name: &'a str,
    kind: DimacsKind,
    root: u32,
    has_root: bool,
    nodes: Vec<(u32, DimacsNodeRole)>,
    arcs: Vec<NetworkArc>,
    warnings: Vec<String>,
}

impl<'a> DimacsWriter<'a> {
    /// Converts the model, or returns the reason why it is not a problem of this kind.
    pub fn of(model: &'a Model, kind: DimacsKind) -> Result<Self, String> {
        let network = FlowNetwork::of(model).map_err(|cause| cause.to_string())?;
        let (numbers, root) = (NetworkDataProperties::of(&network), network.root());
        if numbers.has_crossed_bounds {
            return Err("the bounds of a column or a row contradict each other".into());
        }
        let (name, arcs) = (&model.name, network.columns().to_vec());
        let mut file = Self { name, kind, root, has_root: false, nodes: Vec::new(), arcs, warnings: Vec::new() };
        match kind {
            DimacsKind::Min => file.convert_min_cost_flow(&network),
            DimacsKind::Max => file.convert_max_flow(&network, model.sense, numbers.largest_cost)?,
            DimacsKind::Sp => file.convert_shortest_paths(&network)?,
        }
        file.has_root = file.uses_root() || file.nodes.iter().any(|&(node, _)| node == root);
        file.warn_of_losses(model, numbers);
        Ok(file)
    }

    fn uses_root(&self) -> bool {
        let root = self.root;
        self.arcs.iter().any(|arc| (arc.tail == root) != (arc.head == root) || root == 0)
    }

    /// Sets up a minimum-cost flow problem. A row that is not an equation gets a slack arc from the root.
    fn convert_min_cost_flow(&mut self, network: &FlowNetwork) {
        let mut total = 0.0;
        for (node, logical) in (0..).zip(network.logicals()) {
            let supply = network.supply(node).0;
            if !logical.is_fixed() {
                self.arcs.push(*logical);
            } else if supply != 0.0 {
                self.nodes.push((node, DimacsNodeRole::Supply(supply)));
                total += supply;
            }
        }
        if total != 0.0 && self.uses_root() {
            self.nodes.push((self.root, DimacsNodeRole::Supply(-total)));
        }
        if self.arcs.len() > network.num_cols {
            let count = self.arcs.len() - network.num_cols;
            self.warnings.push(format!("{count} slack arcs were added for rows that are not equations"));
        }
    }

    fn convert_max_flow(
        &mut self,
        network: &FlowNetwork,
        sense: ObjectiveSense,
        largest_cost: f64,
    ) -> Result<(), String> {
        let flow = MaxFlowProblem::recognise(network)
            .ok_or("the model is not a maximum flow problem; a .min file can hold it")?;
        let return_arc = flow.return_arc.map(|arc| self.arcs.remove(arc));
        if return_arc.is_some_and(|arc| arc.upper.is_finite()) || self.arcs.iter().any(|arc| arc.lower != 0.0) {
            return Err("a .max file holds neither lower bounds nor a limit on the total flow; a .min file does".into());
        }
        if return_arc.is_some() {
            self.warnings.push("the return arc is left out, and later arcs move up by one".into());
        }
        if sense != ObjectiveSense::Maximise || ![0.0, 1.0].contains(&largest_cost) {
            self.warnings.push("the objective becomes the size of the flow, which is maximised".into());
        }
        self.nodes = vec![(flow.source, DimacsNodeRole::Source), (flow.sink, DimacsNodeRole::Sink)];
        Ok(())
    }

    fn convert_shortest_paths(&mut self, network: &FlowNetwork) -> Result<(), String> {
        let error = "the model does not send one unit from a node to one other, or to each other, without capacities; \
                       a .min file can hold it";
        let paths = ShortestPathProblem::recognise(network).filter(|paths| paths.is_forward).ok_or(error)?;
        let supplies = &paths.supply[..self.root as usize + usize::from(self.uses_root())];
        let sinks: Vec<u32> =
            (0..).zip(supplies).filter(|(_, supply)| **supply == -1.0).map(|(node, _)| node).collect();
        let units = supplies.get(paths.source as usize).ok_or(error)?;
        self.nodes.push((paths.source, DimacsNodeRole::Source));
        match sinks[..] {
            _ if *units != sinks.len() as f64 => return Err(error.into()),
            [sink] => self.nodes.push((sink, DimacsNodeRole::Sink)),
            _ if sinks.len() + 1 == supplies.len() => {}
            _ => return Err(error.into()),
        }
        Ok(())
    }

    fn warn_of_losses(&mut self, model: &Model, numbers: NetworkDataProperties) {
        let is_named = !model.col_names.indexed().all(|(col, name)| *name == format!("a{}", col.0 + 1));
        let is_unbounded = |arc: &NetworkArc| arc.lower.is_infinite() || arc.upper.is_infinite();
        let losses = [
            (is_named, "names are dropped: the columns become a1, a2, ... and the rows n1, n2, ..."),
            (self.has_root, "one node was added, for the open ends of arcs"),
            (model.offset != 0.0, "the objective's constant is dropped"),
            (
                self.kind != DimacsKind::Max && model.sense == ObjectiveSense::Maximise,
                "the costs are negated, to be minimised",
            ),
            (
                !(numbers.integer_bounds && numbers.integer_costs),
                "some numbers are not integers, which other programs may not read",
            ),
            (
                self.kind != DimacsKind::Sp && self.arcs.iter().any(is_unbounded),
                "missing bounds are written as a capacity of -1, or as inf, which other programs may not read",
            ),
        ];
        self.warnings.extend(losses.into_iter().filter(|&(applies, _)| applies).map(|(_, warning)| warning.into()));
    }

    /// Writes the file, and returns warnings about what it could not keep.
    pub fn write(self, out: &mut OutputBuffer) -> io::Result<Vec<String>> {
        let (mut printer, num_nodes) = (NumberPrinter::default(), self.root + u32::from(self.has_root));
        if !self.name.is_empty() {
            writeln!(out, "c {}", one_line(self.name))?;
        }
        writeln!(out, "p {} {num_nodes} {}", self.kind.word(), self.arcs.len())?;
        for (node, role) in &self.nodes {
            let role = match role {
                DimacsNodeRole::Supply(supply) => printer.print(*supply),
                DimacsNodeRole::Source => "s",
                DimacsNodeRole::Sink => "t",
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
