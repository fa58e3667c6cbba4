//! The solution pool: the best distinct solutions of a MIP search.

use std::sync::Arc;

use branchwork_core::task::FeasibleSolution;
use branchwork_core::tolerance::ANSWER_FEASIBILITY;

/// A fixed number of the best distinct solutions found so far. The first is the incumbent.
pub(crate) struct BestSolutionPool {
    /// Best first. Among equals the earliest comes first, so that the incumbent changes only for a better solution.
    solutions: Vec<Arc<FeasibleSolution>>,
    capacity: usize,
}

impl BestSolutionPool {
    pub fn new(capacity: u64) -> Self {
        Self { solutions: Vec::new(), capacity: capacity as usize }
    }

    pub fn solutions(&self) -> &[Arc<FeasibleSolution>] {
        &self.solutions
    }

    /// Adds the solution if it is good enough, and returns whether it is the new incumbent.
    pub fn offer(&mut self, solution: &Arc<FeasibleSolution>) -> bool {
        let rank = self.rank_of(solution.objective);
        if rank == self.capacity {
            return false;
        }
        if let Some(duplicate) = self.find_duplicate(solution) {
            // A duplicate that is better only by rounding still has to win, because its finder prunes with that
            // objective.
            if duplicate < rank {
                return false;
            }
            self.solutions.remove(duplicate);
        }
        self.solutions.insert(rank, solution.clone());
        self.solutions.truncate(self.capacity);
        rank == 0
    }

    fn rank_of(&self, objective: f64) -> usize {
        self.solutions.partition_point(|kept| kept.objective <= objective)
    }

    /// The rank of a kept solution that is the same point, up to the feasibility tolerance.
    fn find_duplicate(&self, solution: &FeasibleSolution) -> Option<usize> {
        let tolerance = ANSWER_FEASIBILITY * solution.objective.abs().max(1.0);
        (self.rank_of(solution.objective - tolerance)..self.rank_of(solution.objective + tolerance)).find(|&rank| {
            let mut pairs = self.solutions[rank].values.iter().zip(solution.values.iter());
            pairs.all(|(kept, new)| (kept - new).abs() <= ANSWER_FEASIBILITY)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_distinct_points_are_kept_in_order() {
        let mut pool = BestSolutionPool::new(3);
        let offers = [(5.0, 1.0), (9.0, 2.0), (5.0, 1.0), (5.0, 3.0), (7.0, 4.0), (5.0 - 1e-9, 3.0), (8.0, 5.0)];
        let improved = offers.map(|(objective, x)| {
            pool.offer(&Arc::new(FeasibleSolution { objective, values: vec![x].into(), source: String::new() }))
        });
        assert_eq!(improved, [true, false, false, false, false, true, false]);
        assert_eq!(pool.solutions().iter().map(|kept| kept.values.to_vec()).collect::<Vec<_>>(), [[3.0], [1.0], [4.0]]);
    }
}
