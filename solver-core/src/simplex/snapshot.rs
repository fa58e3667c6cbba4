//! Saves a vertex and returns to it without factorising, as strong branching and diving need.

use super::Simplex;
use super::vertex::{Basic, Stale, State};

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    state: Vec<State>,
    value: Vec<f64>,
    reduced: Vec<f64>,
    basic: Vec<u32>,
    basics: Vec<Basic>,
    objective: f64,
    left_feasible: bool,
    factorisations: u64,
    updates: usize,
    update_work: f64,
}

impl Simplex {
    pub fn save(&mut self, snapshot: &mut Snapshot) {
        let vertex = &mut self.vertex;
        vertex.refresh();
        snapshot.state.clone_from(&vertex.state);
        snapshot.value.clone_from(&vertex.value);
        snapshot.reduced.clone_from(&vertex.reduced);
        snapshot.basic.clone_from(&vertex.basic);
        snapshot.basics.clone_from(&vertex.basics);
        (snapshot.objective, snapshot.left_feasible) = (self.objective, self.dual.left_feasible);
        (snapshot.factorisations, snapshot.updates) = (vertex.factorisations, vertex.lu.updates());
        snapshot.update_work = vertex.update_work;
    }

    /// The rows, costs and bounds must be those of the time of `save` again.
    pub fn restore(&mut self, snapshot: &mut Snapshot) {
        let vertex = &mut self.vertex;
        for (block, saved) in snapshot.state.chunks(32).enumerate() {
            let start = 32 * block;
            if *saved != vertex.state[start..start + saved.len()] {
                saved.iter().enumerate().for_each(|(at, &state)| vertex.set_state(start + at, state));
            }
        }
        vertex.value.copy_from_slice(&snapshot.value);
        vertex.reduced.copy_from_slice(&snapshot.reduced);
        for (position, (var, &saved)) in vertex.basic.iter_mut().zip(&snapshot.basic).enumerate() {
            if *var != saved {
                (*var, vertex.position[saved as usize]) = (saved, position as u32);
            }
        }
        vertex.basics.copy_from_slice(&snapshot.basics);
        vertex.pending.clear();
        vertex.work += vertex.state.len() / 3 + vertex.basic.len();
        (self.objective, self.dual.left_feasible) = (snapshot.objective, snapshot.left_feasible);
        if vertex.factorisations == snapshot.factorisations {
            vertex.lu.roll_back(snapshot.updates);
            (vertex.stale, vertex.update_work) = (Stale::default(), snapshot.update_work);
        } else {
            vertex
                .basic
                .iter()
                .enumerate()
                .for_each(|(position, &var)| vertex.position[var as usize] = position as u32);
            vertex.stale = Stale::ALL;
            self.save(snapshot);
        }
    }
}
