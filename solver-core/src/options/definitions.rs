//! Every option with its help text, type, default and range.

use super::OptionError;
use super::declare::{self, OptionDescription, choice, options};

choice! {
    /// The algorithm for an LP or QP, and for the first relaxation of a MIP.
    enum SolveMethod {
        Auto = "auto",
        Dual = "dual",
        Primal = "primal",
        Barrier = "barrier",
        Network = "network",
        NetworkDual = "network-dual",
        ActiveSet = "active-set",
        Decomposition = "decomposition",
    }
}

choice! {
    /// The rule by which the simplex method picks the entering or leaving variable.
    enum SimplexPricingRule {
        Auto = "auto",
        Dantzig = "dantzig",
        Devex = "devex",
        Steepest = "steepest",
    }
}

choice! {
    /// Whether crossover turns the barrier's interior point into a basic solution.
    enum CrossoverMode {
        Auto = "auto",
        On = "on",
        Off = "off",
    }
}

choice! {
    /// The fill-reducing ordering for the barrier's Cholesky factorisation.
    enum OrderingMethod {
        Auto = "auto",
        MinimumDegree = "minimum-degree",
        NestedDissection = "nested-dissection",
    }
}

choice! {
    /// The rule that picks the next open node when a plunge ends.
    enum NodeSelection {
        Hybrid = "hybrid",
        BestBound = "best-bound",
        BestEstimate = "best-estimate",
        DepthFirst = "depth-first",
    }
}

choice! {
    /// How much detail the log of a solve has.
    enum LogDetail {
        Off = "off",
        Normal = "normal",
        Verbose = "verbose",
    }
}

/// The value of an integer limit that is never reached. It is written `inf`.
const NO_LIMIT: u64 = u64::MAX;

options! {
    /// The algorithm for an LP or QP. With several threads or workers, auto runs several algorithms at once and takes the first answer.
    method: SolveMethod = SolveMethod::Auto;
    /// The seed for all random choices. On one thread, the same seed always gives the same run.
    seed: u64 = 0;
    /// How much detail the log has.
    log: LogDetail = LogDetail::Normal;

    /// Stop after this many seconds. Reading the model does not count.
    time_limit: f64 = f64::INFINITY, 0.0..=f64::INFINITY;
    /// Stop after this many units of work. Work is counted, not timed, so it is the same on every machine. A unit is roughly a second on one core.
    work_limit: f64 = f64::INFINITY, 0.0..=f64::INFINITY;
    /// Stop after this many iterations of the simplex, barrier and active-set methods together.
    iteration_limit: u64 = NO_LIMIT;
    /// Stop after this many branch-and-bound nodes.
    node_limit: u64 = NO_LIMIT;
    /// Stop after this many improving solutions.
    solution_limit: u64 = NO_LIMIT, 1..=NO_LIMIT;
    /// The relative MIP gap. A solution counts as optimal once the bound is within this fraction of its objective.
    gap: f64 = 1e-4, 0.0..=f64::INFINITY;
    /// The absolute MIP gap. A solution counts as optimal once the bound is within this distance of its objective.
    absolute_gap: f64 = 1e-6, 0.0..=f64::INFINITY;
    /// Search only for MIP solutions whose objective is at least this good. If there is none, the status is infeasible.
    cutoff: f64 = f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY;
    /// Stop once a MIP solution's objective is at least this good. The status is then solution_limit.
    target: f64 = f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY;
    /// Prune nodes that cannot improve on the incumbent by at least this much. The reported bound stays valid for the pruned nodes.
    least_improvement: f64 = 0.0, 0.0..=f64::INFINITY;
    /// Keep this many of the best distinct solutions that the search finds on its way. It does not search for more.
    solution_pool: u64 = 1, 1..=100_000;
    /// During the search, a value this close to an integer counts as integer. In a reported solution, integer columns are exactly integer.
    integer_tolerance: f64 = 1e-6, 1e-9..=0.1;

    /// The primal feasibility tolerance: how far the simplex method lets a value lie outside its bounds.
    primal_tolerance: f64 = 1e-7, 1e-10..=1e-6;
    /// The dual feasibility tolerance: how far the simplex method lets a reduced cost have the wrong sign.
    dual_tolerance: f64 = 1e-7, 1e-10..=1e-4;
    /// The Markowitz threshold: the smallest LU pivot allowed, as a fraction of the largest entry in its column.
    pivot_threshold: f64 = 0.1, 1e-3..=0.99;
    /// The maximum number of basis updates between factorisations. The simplex method refactorises sooner when that is cheaper.
    refactor_interval: u64 = 2000, 1..=100_000;
    /// The simplex pricing rule. With auto, the dual simplex uses steepest edge, and the primal starts with partial pricing and switches to Devex.
    pricing: SimplexPricingRule = SimplexPricingRule::Auto;
    /// The weight of the model's objective in the primal phase 1, relative to the sum of infeasibilities.
    phase1_weight: f64 = 0.1, 0.0..=1e3;
    /// Scale rows and columns before solving.
    scaling: bool = true;
    /// Start the primal simplex method from a crash basis instead of the slack basis. The crash basis is triangular, or on a network a tree of shortest paths.
    crash: bool = true;
    /// The fraction of the arcs that the primal network simplex prices for each pivot. With 0, the fraction adapts to the cost of a pivot.
    network_sample: f64 = 0.0, 0.0..=1.0;
    /// Solve maximum flow and shortest path problems by specialised algorithms instead of the network simplex.
    network_special_cases: bool = true;
    /// The barrier stops once its relative residuals and relative duality gap are at most this.
    barrier_tolerance: f64 = 1e-8, 1e-12..=1e-6;
    /// Run crossover after the barrier, to get an optimal basis. With auto it runs for every LP, and for a QP only if it is very cheap.
    crossover: CrossoverMode = CrossoverMode::Auto;
    /// The fill-reducing ordering for the barrier. Auto uses minimum degree, also tries nested dissection where that could help, and keeps the cheaper.
    ordering: OrderingMethod = OrderingMethod::Auto;
    /// Return the barrier's ordering with the result, so that it can be saved and used again.
    keep_ordering: bool = false;
    /// Decomposition stops pricing once its relative gap is at most this. Its final phase then computes an exact solution.
    decomposition_gap: f64 = 1e-9, 0.0..=f64::INFINITY;
    /// Decomposition stops pricing and starts its final phase once its objective is at least this good.
    decomposition_cutoff: f64 = f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY;
    /// Decomposition stops pricing and starts its final phase after this many rounds.
    decomposition_rounds: u64 = 1000, 1..=NO_LIMIT;
    /// Run decomposition first, and start the active-set method from its point.
    decomposition_crash: bool = false;
    /// Presolve the model before solving it.
    presolve: bool = true;
    /// In presolve, probe binary columns: try both values, and keep what follows from them.
    probing: bool = true;
    /// In presolve, merge set-packing rows into larger cliques.
    clique_merging: bool = true;
    /// In presolve, remove dominated rows and columns.
    dominance: bool = true;
    /// In presolve, cancel nonzeros by adding multiples of equations to other rows.
    sparsify: bool = true;
    /// In presolve, detect implied integers: continuous columns that are integer in some optimal solution.
    implied_integers: bool = true;
    /// In presolve, reformulate hard equations over integer columns in terms of a reduced lattice basis of their solutions.
    lattice_reformulation: bool = true;
    /// In presolve, apply the perspective reformulation to quadratic terms whose columns a binary switches off.
    perspective: bool = true;
    /// Compute cost and right-hand-side ranges for an optimal LP.
    ranging: bool = false;
    /// Find an irreducible infeasible subset (IIS) of an infeasible LP.
    iis: bool = false;

    /// The rule that picks the next open node when a plunge ends. Hybrid mixes best estimate and best bound.
    node_selection: NodeSelection = NodeSelection::Hybrid;
    /// Use strong branching on a column until its pseudocosts have this many observations in each direction.
    reliability: u64 = 4, 0..=1000;
    /// Branch on a set of binaries that sum to one, where that is better than branching on the best single column.
    set_branching: bool = true;
    /// Use conflict analysis: learn nogoods and dual proofs from pruned nodes.
    conflicts: bool = true;
    /// Tighten bounds by reduced-cost fixing.
    reduced_cost_fixing: bool = true;
    /// Detect symmetry, and use orbital fixing.
    symmetry: bool = true;
    /// Restart from presolve when many integer columns have been fixed.
    restarts: bool = true;
    /// Solve small independent components of a model separately.
    components: bool = true;
    /// Repeat presolve, probing and cut separation at each node whose depth is a multiple of this. 0 means never.
    supernode_depth: u64 = 0;

    /// Use cutting planes. Off disables every kind of cut.
    cuts: bool = true;
    /// Separate cuts in the tree as well as at the root, while they are effective.
    tree_cuts: bool = true;
    /// Separate Gomory mixed-integer cuts.
    gomory_cuts: bool = true;
    /// Separate mixed-integer rounding (MIR) cuts from aggregated rows.
    mir_cuts: bool = true;
    /// Separate lifted knapsack cover cuts.
    cover_cuts: bool = true;
    /// Separate lifted flow cover cuts.
    flow_cover_cuts: bool = true;
    /// Separate path cuts, such as those of lot sizing.
    path_cuts: bool = true;
    /// Separate clique cuts.
    clique_cuts: bool = true;
    /// Separate implied bound cuts.
    implied_bound_cuts: bool = true;
    /// Separate zero-half cuts.
    zero_half_cuts: bool = true;

    /// Use primal heuristics. Off disables all of them.
    heuristics: bool = true;
    /// The fraction of the work in the tree that goes to heuristics. They get more just after a success, and less after a long time without one.
    heuristic_effort: f64 = 0.15, 0.0..=1.0;
    /// Use the feasibility jump heuristic.
    feasibility_jump: bool = true;
    /// Use the feasibility pump.
    feasibility_pump: bool = true;
    /// Use the fix-and-propagate heuristic.
    fix_and_propagate: bool = true;
    /// Use diving heuristics.
    diving: bool = true;
    /// Use the 1-opt heuristic, which improves each incumbent by changing one column at a time.
    one_opt: bool = true;
    /// Use RINS, RENS and the other sub-MIP heuristics.
    sub_mips: bool = true;
}

impl From<Options> for Vec<(String, String)> {
    fn from(options: Options) -> Self {
        options.changed()
    }
}

impl TryFrom<Vec<(String, String)>> for Options {
    type Error = OptionError;

    fn try_from(settings: Vec<(String, String)>) -> Result<Self, OptionError> {
        let mut options = Options::default();
        settings.iter().try_for_each(|(name, value)| options.set(name, value))?;
        Ok(options)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_is_within_its_range() {
        let mut options = Options::default();
        for option in Options::descriptions() {
            options.set(option.name, &option.default).unwrap();
        }
        assert_eq!(options, Options::default());
    }

    #[test]
    fn changed_options_survive_as_text() {
        let options = Options { gap: 1.25e-7, node_limit: 12, method: SolveMethod::Primal, ..Options::default() };
        assert_eq!(options.changed().len(), 3);
        assert_eq!(Options::try_from(options.changed()), Ok(options));
    }

    #[test]
    fn a_bad_value_names_the_range() {
        for value in ["-1", "nan", "1,5"] {
            let message = Options::default().set("gap", value).unwrap_err().to_string();
            assert_eq!(message, format!("option gap cannot be '{value}': it takes a number from 0 to inf"));
        }
    }
}
