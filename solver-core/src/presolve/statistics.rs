//! Counts of the reductions that presolve applied, for the log.

use std::fmt;

use crate::model::Model;

/// Declares `PresolveRule` from lines of the form `Variant = "label in the log"`.
macro_rules! rules {
    ($($rule:ident = $label:literal,)*) => {
        /// A type of presolve reduction, as counted in the statistics.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum PresolveRule {
            $($rule,)*
        }

        impl PresolveRule {
            /// All rules, in the order of the log.
            pub const ALL: &[PresolveRule] = &[$(PresolveRule::$rule,)*];

            pub fn label(self) -> &'static str {
                match self {
                    $(PresolveRule::$rule => $label,)*
                }
            }
        }
    };
}

rules! {
    // The tests expect every rule before `SosMember` to apply to some LP, and every rule to apply to some MIP.
    EmptyRow = "empty rows",
    RedundantRow = "redundant rows",
    SingletonRow = "singleton rows",
    ForcingRow = "forcing rows",
    ImpliedRedundantRow = "implied redundant rows",
    DominatedRow = "dominated rows",
    ImpliedEquation = "implied equations",
    ParallelRow = "parallel rows",
    DependentEquation = "dependent equations",
    DoubletonEquation = "doubleton equations",
    FixedColumn = "fixed columns",
    DualFixing = "dual fixings",
    ForcingColumn = "forcing columns",
    SlackColumn = "slack columns",
    ImpliedFreeSubstitution = "implied free substitutions",
    ParallelColumn = "parallel columns",
    SosMember = "SOS members",
    BoundTightening = "tightened bounds",
    ShiftedColumn = "shifted columns",
    CoefficientTightening = "tightened coefficients",
    GcdRounding = "rounded rows",
    ImpliedInteger = "implied integers",
    DualBoundStrengthening = "dual bound strengthenings",
    DualSubstitution = "dual substitutions",
    SingletonStuffing = "stuffed singletons",
    DominatedColumn = "dominated columns",
    Sparsify = "sparsified rows",
    ProbingFixing = "fixings by probing",
    ProbingBound = "bounds by probing",
    ProbingSubstitution = "substitutions by probing",
    ProbingCoefficient = "coefficients by probing",
    MergedClique = "merged cliques",
    ExtendedClique = "extended cliques",
    CliqueFixing = "fixings by cliques",
}

/// The numbers of rows, columns and nonzeros of a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ModelDimensions {
    pub rows: usize,
    pub cols: usize,
    pub nonzeros: usize,
}

impl ModelDimensions {
    pub fn of(model: &Model) -> ModelDimensions {
        ModelDimensions { rows: model.num_rows(), cols: model.num_cols(), nonzeros: model.matrix.nonzeros() }
    }
}

/// The model's dimensions before and after presolve, and how often each rule applied.
///
/// Its `Display` is one line with the count of each rule that applied.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PresolveStatistics {
    pub before: ModelDimensions,
    pub after: ModelDimensions,
    counts: [usize; PresolveRule::ALL.len()],
}

impl PresolveStatistics {
    pub(super) fn new(before: ModelDimensions) -> Self {
        Self { before, after: before, counts: [0; PresolveRule::ALL.len()] }
    }

    pub(super) fn count(&mut self, rule: PresolveRule) {
        self.counts[rule as usize] += 1;
    }

    /// How often a rule applied.
    pub fn applied(&self, rule: PresolveRule) -> usize {
        self.counts[rule as usize]
    }
}

impl fmt::Display for PresolveStatistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let applied = PresolveRule::ALL.iter().filter(|&&rule| self.applied(rule) > 0);
        let counts: Vec<_> = applied.map(|&rule| format!("{} {}", self.applied(rule), rule.label())).collect();
        write!(f, "Reductions: {}", if counts.is_empty() { "none".into() } else { counts.join(", ") })
    }
}
