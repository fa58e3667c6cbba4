//! The table from HiGHS's and Gurobi's option names to ours. It gives both the "Did you mean" hint and
//! `docs/option-names.md`.
//!
//! The other solvers' names are not accepted as aliases, because their values often mean something else.

/// One of our options or flags, with the names that HiGHS and Gurobi have for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OptionTranslation {
    /// An option's name, or a flag of `branchwork solve` if it starts with `--`.
    pub ours: &'static str,
    pub highs: &'static [&'static str],
    pub gurobi: &'static [&'static str],
    /// How ours differs in its values, units or meaning. It is empty if there is no difference.
    pub note: &'static str,
}

impl OptionTranslation {
    /// HiGHS's names, and then Gurobi's.
    pub fn other_names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.highs.iter().chain(self.gurobi).copied()
    }
}

/// The note for a switch of ours where another solver has levels or strategies.
const ON_OR_OFF: &str = "It takes on or off.";

/// Limits come first, then tolerances, LP methods, MIP techniques and flags.
pub const OPTION_TRANSLATIONS: &[OptionTranslation] = &[
    OptionTranslation { ours: "time_limit", highs: &["time_limit"], gurobi: &["TimeLimit"], note: "" },
    OptionTranslation {
        ours: "work_limit",
        highs: &[],
        gurobi: &["WorkLimit"],
        note: "A unit is roughly a second in both solvers, but the counts are not comparable.",
    },
    OptionTranslation {
        ours: "iteration_limit",
        highs: &["simplex_iteration_limit", "ipm_iteration_limit", "qp_iteration_limit"],
        gurobi: &["IterationLimit", "BarIterLimit"],
        note: "It is one limit on the simplex, barrier and active-set iterations together, in a MIP too.",
    },
    OptionTranslation { ours: "node_limit", highs: &["mip_max_nodes"], gurobi: &["NodeLimit"], note: "" },
    OptionTranslation {
        ours: "solution_limit",
        highs: &["mip_max_improving_sols"],
        gurobi: &["SolutionLimit"],
        note: "",
    },
    OptionTranslation { ours: "gap", highs: &["mip_rel_gap"], gurobi: &["MIPGap"], note: "" },
    OptionTranslation { ours: "absolute_gap", highs: &["mip_abs_gap"], gurobi: &["MIPGapAbs"], note: "" },
    OptionTranslation {
        ours: "cutoff",
        highs: &["objective_bound"],
        gurobi: &["Cutoff"],
        note: "It applies only to a MIP. If no solution is this good, the status is infeasible.",
    },
    OptionTranslation {
        ours: "target",
        highs: &["objective_target"],
        gurobi: &["BestObjStop"],
        note: "Reaching it gives the status solution_limit.",
    },
    OptionTranslation {
        ours: "solution_pool",
        highs: &[],
        gurobi: &["PoolSolutions"],
        note: "The default is 1. The search keeps what it finds, and does not look for more.",
    },
    OptionTranslation {
        ours: "primal_tolerance",
        highs: &["primal_feasibility_tolerance"],
        gurobi: &["FeasibilityTol"],
        note: "It can be at most 1e-6.",
    },
    OptionTranslation {
        ours: "dual_tolerance",
        highs: &["dual_feasibility_tolerance"],
        gurobi: &["OptimalityTol"],
        note: "It can be at most 1e-4.",
    },
    OptionTranslation {
        ours: "integer_tolerance",
        highs: &["mip_feasibility_tolerance"],
        gurobi: &["IntFeasTol"],
        note: "It applies only to integrality, not to rows or bounds.",
    },
    OptionTranslation {
        ours: "barrier_tolerance",
        highs: &["ipm_optimality_tolerance"],
        gurobi: &["BarConvTol"],
        note: "It limits the relative residuals as well as the duality gap.",
    },
    OptionTranslation { ours: "pivot_threshold", highs: &[], gurobi: &["MarkowitzTol"], note: "" },
    OptionTranslation {
        ours: "method",
        highs: &["solver", "simplex_strategy"],
        gurobi: &["Method", "NetworkAlg"],
        note: "It takes a word such as primal, dual, barrier (HiGHS's ipm) or network. Auto is concurrent on several threads.",
    },
    OptionTranslation {
        ours: "pricing",
        highs: &["simplex_dual_edge_weight_strategy", "simplex_primal_edge_weight_strategy"],
        gurobi: &["SimplexPricing"],
        note: "It takes auto, dantzig, devex or steepest, for both the primal and the dual simplex.",
    },
    OptionTranslation { ours: "scaling", highs: &["simplex_scale_strategy"], gurobi: &["ScaleFlag"], note: ON_OR_OFF },
    OptionTranslation { ours: "crash", highs: &["simplex_crash_strategy"], gurobi: &[], note: ON_OR_OFF },
    OptionTranslation { ours: "refactor_interval", highs: &["simplex_update_limit"], gurobi: &[], note: "" },
    OptionTranslation {
        ours: "crossover",
        highs: &["run_crossover"],
        gurobi: &["Crossover"],
        note: "It takes auto, on or off.",
    },
    OptionTranslation {
        ours: "ordering",
        highs: &[],
        gurobi: &["BarOrder"],
        note: "It takes auto, minimum-degree (Gurobi's 0) or nested-dissection (1).",
    },
    OptionTranslation { ours: "ranging", highs: &["ranging"], gurobi: &[], note: "" },
    OptionTranslation {
        ours: "iis",
        highs: &["iis_strategy"],
        gurobi: &["IISMethod"],
        note: "It takes on or off, and needs a continuous model.",
    },
    OptionTranslation { ours: "presolve", highs: &["presolve"], gurobi: &["Presolve"], note: ON_OR_OFF },
    OptionTranslation { ours: "sparsify", highs: &[], gurobi: &["PreSparsify"], note: ON_OR_OFF },
    OptionTranslation { ours: "symmetry", highs: &["mip_detect_symmetry"], gurobi: &["Symmetry"], note: ON_OR_OFF },
    OptionTranslation { ours: "restarts", highs: &["mip_allow_restart"], gurobi: &[], note: "" },
    OptionTranslation { ours: "components", highs: &[], gurobi: &["Disconnected"], note: ON_OR_OFF },
    OptionTranslation { ours: "reliability", highs: &["mip_pscost_minreliable"], gurobi: &[], note: "" },
    OptionTranslation { ours: "cuts", highs: &[], gurobi: &["Cuts"], note: ON_OR_OFF },
    OptionTranslation {
        ours: "gomory_cuts",
        highs: &[],
        gurobi: &["GomoryPasses"],
        note: "It takes on or off, not a number of passes.",
    },
    OptionTranslation { ours: "mir_cuts", highs: &[], gurobi: &["MIRCuts"], note: ON_OR_OFF },
    OptionTranslation { ours: "cover_cuts", highs: &[], gurobi: &["CoverCuts"], note: ON_OR_OFF },
    OptionTranslation { ours: "flow_cover_cuts", highs: &[], gurobi: &["FlowCoverCuts"], note: ON_OR_OFF },
    OptionTranslation { ours: "path_cuts", highs: &[], gurobi: &["FlowPathCuts"], note: ON_OR_OFF },
    OptionTranslation { ours: "clique_cuts", highs: &[], gurobi: &["CliqueCuts"], note: ON_OR_OFF },
    OptionTranslation { ours: "implied_bound_cuts", highs: &[], gurobi: &["ImpliedCuts"], note: ON_OR_OFF },
    OptionTranslation { ours: "zero_half_cuts", highs: &[], gurobi: &["ZeroHalfCuts"], note: ON_OR_OFF },
    OptionTranslation {
        ours: "heuristic_effort",
        highs: &["mip_heuristic_effort"],
        gurobi: &["Heuristics"],
        note: "It is a fraction of the counted work in the tree. To disable all heuristics, set heuristics to off.",
    },
    OptionTranslation {
        ours: "feasibility_jump",
        highs: &["mip_heuristic_run_feasibility_jump"],
        gurobi: &[],
        note: "",
    },
    OptionTranslation {
        ours: "feasibility_pump",
        highs: &[],
        gurobi: &["PumpPasses"],
        note: "It takes on or off, not a number of passes.",
    },
    OptionTranslation {
        ours: "sub_mips",
        highs: &["mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost"],
        gurobi: &["RINS"],
        note: "It takes on or off, for all sub-MIP heuristics together.",
    },
    OptionTranslation { ours: "seed", highs: &["random_seed"], gurobi: &["Seed"], note: "" },
    OptionTranslation {
        ours: "log",
        highs: &["output_flag"],
        gurobi: &["OutputFlag"],
        note: "It takes off, normal or verbose.",
    },
    OptionTranslation {
        ours: "--threads",
        highs: &["threads", "parallel"],
        gurobi: &["Threads"],
        note: "In Rust and Python it is the setting `threads`. To use all cores, leave it out.",
    },
    OptionTranslation {
        ours: "--quiet",
        highs: &["log_to_console"],
        gurobi: &["LogToConsole"],
        note: "Rust and Python print no log unless you ask for one.",
    },
    OptionTranslation {
        ours: "--log-file",
        highs: &["log_file"],
        gurobi: &["LogFile"],
        note: "The file is replaced, not appended to. In Rust use `on_log`, and in Python `log`.",
    },
    OptionTranslation { ours: "--relax", highs: &["solve_relaxation"], gurobi: &[], note: "" },
    OptionTranslation {
        ours: "--solution",
        highs: &["solution_file", "write_solution_to_file"],
        gurobi: &["ResultFile"],
        note: "It writes only solutions. For a model, use `branchwork convert`.",
    },
    OptionTranslation {
        ours: "--start",
        highs: &["read_solution_file"],
        gurobi: &[],
        note: "In Rust use `solve_with_start`, and in Python `start`.",
    },
    OptionTranslation {
        ours: "--read-basis",
        highs: &["read_basis_file"],
        gurobi: &[],
        note: "The file is an MPS basis file.",
    },
    OptionTranslation {
        ours: "--write-basis",
        highs: &["write_basis_file"],
        gurobi: &[],
        note: "The file is an MPS basis file.",
    },
    OptionTranslation {
        ours: "--memory-limit",
        highs: &[],
        gurobi: &["NodefileStart"],
        note: "It takes a size with a unit, such as 4GB. Open nodes beyond it go to disk.",
    },
    OptionTranslation {
        ours: "--coordinator",
        highs: &[],
        gurobi: &["ComputeServer", "WorkerPool"],
        note: "It takes the HOST:PORT of a Branchwork coordinator.",
    },
];
