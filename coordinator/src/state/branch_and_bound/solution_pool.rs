//! The best distinct solutions of a search.

use std::sync::Arc;

use branchwork_core::task::FeasibleSolution;
use branchwork_core::tolerance::ANSWER_FEASIBILITY;

pub(crate) struct BestSolutionPool {
    /// Best first. Among equals the earliest, so that the incumbent changes only for a better one.
    solutions: Vec<Arc<FeasibleSolution>>,
    capacity: usize,
}

impl BestSolutionPool {
    pub fn new(places: u64) -> Self {
        Self { solutions: Vec::new(), capacity: places as usize }
    }

    pub fn solutions(&self) -> &[Arc<FeasibleSolution>] {
        &self.solutions
    }

    /// Whether the solution is the new best.
    pub fn offer(&mut self, solution: &Arc<FeasibleSolution>) -> bool {
        let place = self.rank_of(solution.objective);
        if place == self.capacity {
            return false;
        }
        if let Some(twin) = self.find_duplicate(solution) {
            // A twin that is better by mere rounding still has to win: its finder prunes with that objective.
            if twin < place {
                return false;
            }
            self.solutions.remove(twin);
        }
        self.solutions.insert(place, solution.clone());
        self.solutions.truncate(self.capacity);
        place == 0
    }

    fn rank_of(&self, objective: f64) -> usize {
        self.solutions.partition_point(|kept| kept.objective <= objective)
    }

    /// The place of the same point, up to rounding.
    fn find_duplicate(&self, solution: &FeasibleSolution) -> Option<usize> {
        let noise = ANSWER_FEASIBILITY * solution.objective.abs().max(1.0);
        (self.rank_of(solution.objective - noise)..self.rank_of(solution.objective + noise)).find(|&place| {
            let mut pairs = self.solutions[place].values.iter().zip(solution.values.iter());
            pairs.all(|(kept, new)| (kept - new).abs() <= ANSWER_FEASIBILITY)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_distinct_points_are_kept_in_order() {
        let mut podium = BestSolutionPool::new(3);
        let offers = [(5.0, 1.0), (9.0, 2.0), (5.0, 1.0), (5.0, 3.0), (7.0, 4.0), (5.0 - 1e-9, 3.0), (8.0, 5.0)];
        let improved = offers.map(|(objective, x)| {
            podium.offer(&Arc::new(FeasibleSolution { objective, values: vec![x].into(), source: String::new() }))
        });
        assert_eq!(improved, [true, false, false, false, false, true, false]);
        assert_eq!(
            podium.solutions().iter().map(|kept| kept.values.to_vec()).collect::<Vec<_>>(),
            [[3.0], [1.0], [4.0]]
        );
    }
}
