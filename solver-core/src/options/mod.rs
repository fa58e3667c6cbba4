//! The options of a solve. Each is declared here once, for the command line, the wire and the reference page.

pub(crate) mod declare;

pub use self::declare::{Description, OptionError};
use self::declare::{choice, options};

choice! {
    /// The algorithm for a continuous model, and for the first relaxation of a discrete one.
    Method {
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
    /// How the simplex method picks among the variables that could improve.
    Pricing {
        Auto = "auto",
        Dantzig = "dantzig",
        Devex = "devex",
        Steepest = "steepest",
    }
}

choice! {
    /// Whether the barrier's point is turned into a basic solution.
    Crossover {
        Auto = "auto",
        On = "on",
        Off = "off",
    }
}

choice! {
    /// How the barrier orders its factorisation.
    OrderingMethod {
        Auto = "auto",
        MinimumDegree = "minimum-degree",
        NestedDissection = "nested-dissection",
    }
}

choice! {
    /// Which open node the search turns to when a plunge ends.
    NodeSelection {
        Hybrid = "hybrid",
        BestBound = "best-bound",
        BestEstimate = "best-estimate",
        DepthFirst = "depth-first",
    }
}

choice! {
    LogDetail {
        Off = "off",
        Normal = "normal",
        Verbose = "verbose",
    }
}

const NO_LIMIT: u64 = u64::MAX;

options! {
    /// The algorithm for a continuous model. With several threads or workers, auto races them.
    method: Method = Method::Auto;
    /// Seeds every random choice. One thread with one seed always takes the same path.
    seed: u64 = 0;
    /// How much the log says.
    log: LogDetail = LogDetail::Normal;

    /// Stop after this many seconds, not counting the reading of the model.
    time_limit: f64 = f64::INFINITY, 0.0..=f64::INFINITY;
    /// Stop after this much counted work, which is the same on every machine. A unit is roughly a second of one core.
    work_limit: f64 = f64::INFINITY, 0.0..=f64::INFINITY;
    /// Stop after this many iterations of the simplex, barrier and active-set methods.
    iteration_limit: u64 = NO_LIMIT;
    /// Stop after this many nodes.
    node_limit: u64 = NO_LIMIT;
    /// Stop after this many improving solutions.
    solution_limit: u64 = NO_LIMIT, 1..=NO_LIMIT;
    /// A solution is optimal once the bound is within this share of its objective.
    gap: f64 = 1e-4, 0.0..=f64::INFINITY;
    /// A solution is optimal once the bound is within this distance of its objective.
    absolute_gap: f64 = 1e-6, 0.0..=f64::INFINITY;
    /// Search only for solutions of a discrete model that are at least this good. If there is none, the status is infeasible.
    cutoff: f64 = f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY;
    /// Stop with the status solution_limit once a solution of a discrete model is at least this good.
    target: f64 = f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY;
    /// Search only where a solution could beat the incumbent by this much. The bound allows for what was skipped.
    least_improvement: f64 = 0.0, 0.0..=f64::INFINITY;
    /// Keep this many of the best distinct solutions that the search comes across.
    solution_pool: u64 = 1, 1..=100_000;
    /// The search takes a value this near to a whole number as whole. Answers are always rounded exactly.
    integer_tolerance: f64 = 1e-6, 1e-9..=0.1;

    /// How far the simplex method lets a value lie outside its bounds.
    primal_tolerance: f64 = 1e-7, 1e-10..=1e-6;
    /// How far the simplex method lets a reduced cost have the wrong sign.
    dual_tolerance: f64 = 1e-7, 1e-10..=1e-4;
    /// The least size of an LU pivot, as a share of the largest entry in its column.
    pivot_threshold: f64 = 0.1, 1e-3..=0.99;
    /// The most basis updates between factorisations. The simplex method refactorises sooner when that is cheaper.
    refactor_interval: u64 = 2000, 1..=100_000;
    /// The simplex pricing rule. Auto is steepest edge in the dual, and partial pricing and then Devex in the primal.
    pricing: Pricing = Pricing::Auto;
    /// The weight of the true objective in the primal phase 1, relative to the sum of infeasibilities.
    phase1_weight: f64 = 0.1, 0.0..=1e3;
    /// Scale rows and columns before solving.
    scaling: bool = true;
    /// Start the primal simplex method from a triangular crash basis, and on a network from shortest paths, not from the slack basis.
    crash: bool = true;
    /// The share of the arcs that the primal network simplex prices for each pivot; 0 adapts it to what a pivot costs.
    network_sample: f64 = 0.0, 0.0..=1.0;
    /// Solve networks that are maximum flow or shortest path problems by their own algorithms.
    network_special_cases: bool = true;
    /// The barrier stops once its relative residuals and duality gap are within this.
    barrier_tolerance: f64 = 1e-8, 1e-12..=1e-6;
    /// Go on from the barrier's point to an optimal basis. Auto does for an LP, and for a QP where it costs next to nothing.
    crossover: Crossover = Crossover::Auto;
    /// The barrier's order of elimination. Auto tries nested dissection too where it could pay, and takes the cheaper.
    ordering: OrderingMethod = OrderingMethod::Auto;
    /// Return the barrier's order of elimination with the answer.
    keep_ordering: bool = false;
    /// Decomposition turns from its rounds to the exact finish once its bounds are within this share of each other.
    decomposition_gap: f64 = 1e-9, 0.0..=f64::INFINITY;
    /// Decomposition turns to the finish once its objective is at least this good.
    decomposition_cutoff: f64 = f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY;
    /// Decomposition turns to the finish after this many rounds.
    decomposition_rounds: u64 = 1000, 1..=NO_LIMIT;
    /// Start the active-set method from the point that decomposition finds.
    decomposition_crash: bool = false;
    /// Reduce the model before solving it.
    presolve: bool = true;
    /// In presolve, try both values of binary columns.
    probing: bool = true;
    /// In presolve, merge rows that allow at most one of some binary columns.
    clique_merging: bool = true;
    /// In presolve, remove rows and columns that others dominate.
    dominance: bool = true;
    /// In presolve, cancel nonzeros by adding equations to other rows.
    sparsify: bool = true;
    /// In presolve, find continuous columns that are whole in some optimum.
    implied_integers: bool = true;
    /// In presolve, solve hard equations in integers exactly, and search over a reduced basis of their solutions.
    lattice_reformulation: bool = true;
    /// In presolve, tighten a quadratic objective by the binaries that switch its columns off.
    perspective: bool = true;
    /// Compute cost and right-hand-side ranges for an optimal LP.
    ranging: bool = false;
    /// Find an irreducible infeasible subset of an infeasible LP.
    iis: bool = false;

    /// Which open node the search turns to when a plunge ends. Hybrid mixes best estimate and best bound.
    node_selection: NodeSelection = NodeSelection::Hybrid;
    /// Try a column by strong branching until it has this many observations each way.
    reliability: u64 = 4, 0..=1000;
    /// Branch on binaries that sum to one as a set, where that beats the best column.
    set_branching: bool = true;
    /// Learn nogoods and dual proofs from dead ends.
    conflicts: bool = true;
    /// Tighten bounds by reduced costs.
    reduced_cost_fixing: bool = true;
    /// Detect symmetry and fix columns by their orbits.
    symmetry: bool = true;
    /// Presolve again when many integer columns are fixed.
    restarts: bool = true;
    /// Solve small independent parts of a model on their own.
    components: bool = true;
    /// Presolve, probe and cut anew at each node whose depth is a multiple of this; 0 for never.
    supernode_depth: u64 = 0;

    /// Use cutting planes.
    cuts: bool = true;
    /// Separate new cuts in the tree too, where that pays.
    tree_cuts: bool = true;
    /// Separate Gomory mixed-integer cuts.
    gomory_cuts: bool = true;
    /// Separate mixed-integer rounding cuts from aggregated rows.
    mir_cuts: bool = true;
    /// Separate lifted knapsack covers.
    cover_cuts: bool = true;
    /// Separate lifted flow covers.
    flow_cover_cuts: bool = true;
    /// Separate path cuts, such as those of lot sizing.
    path_cuts: bool = true;
    /// Separate clique cuts.
    clique_cuts: bool = true;
    /// Separate implied bound cuts.
    implied_bound_cuts: bool = true;
    /// Separate zero-half cuts.
    zero_half_cuts: bool = true;

    /// Use primal heuristics.
    heuristics: bool = true;
    /// The share of the work in the tree that heuristics get, more after a success and less long after one.
    heuristic_effort: f64 = 0.15, 0.0..=1.0;
    /// Use the feasibility jump heuristic.
    feasibility_jump: bool = true;
    /// Use the feasibility pump.
    feasibility_pump: bool = true;
    /// Use the fix-and-propagate heuristic.
    fix_and_propagate: bool = true;
    /// Use diving heuristics.
    diving: bool = true;
    /// Improve each incumbent by moving single columns.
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
        let options = Options { gap: 1.25e-7, node_limit: 12, method: Method::Primal, ..Options::default() };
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
