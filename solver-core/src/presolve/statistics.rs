//! What presolve did, for the log.

use std::fmt;

use crate::model::Model;

macro_rules! rules {
    ($($rule:ident = $label:literal,)*) => {
        /// A kind of reduction.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Rule {
            $($rule,)*
        }

        impl Rule {
            pub const ALL: &[Rule] = &[$(Rule::$rule,)*];

            pub fn label(self) -> &'static str {
                match self {
                    $(Rule::$rule => $label,)*
                }
            }
        }
    };
}

rules! {
    EmptyRow = "empty rows",
    RedundantRow = "redundant rows",
    SingletonRow = "singleton rows",
    ForcingRow = "forcing rows",
    ImpliedRow = "implied rows",
    DominatedRow = "dominated rows",
    TightRow = "tight rows",
    ParallelRow = "parallel rows",
    DependentEquation = "dependent equations",
    DoubletonEquation = "doubleton equations",
    FixedColumn = "fixed columns",
    DualFixing = "dual fixings",
    YieldingColumn = "yielding columns",
    SlackColumn = "slack columns",
    Substitution = "substitutions",
    ParallelColumn = "parallel columns",
    SetMember = "set members",
    Bound = "bounds",
    ShiftedColumn = "shifted columns",
    Coefficient = "coefficients",
    RoundedRow = "rounded rows",
    ImpliedInteger = "implied integers",
    DualBound = "dual bounds",
    DualSubstitution = "dual substitutions",
    Stuffing = "stuffed singletons",
    DominatedColumn = "dominated columns",
    SparserRow = "sparser rows",
    ProbingFixing = "fixings by probing",
    ProbingBound = "bounds by probing",
    ProbingTie = "substitutions by probing",
    ProbingCoefficient = "coefficients by probing",
    MergedClique = "merged cliques",
    ExtendedClique = "extended cliques",
    CliqueFixing = "fixings by cliques",
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub rows: usize,
    pub cols: usize,
    pub nonzeros: usize,
}

impl Size {
    pub fn of(model: &Model) -> Size {
        Size { rows: model.num_rows(), cols: model.num_cols(), nonzeros: model.matrix.nonzeros() }
    }
}

/// Its `Display` is one line with the count of each rule that applied.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statistics {
    pub before: Size,
    pub after: Size,
    counts: [usize; Rule::ALL.len()],
}

impl Statistics {
    pub(super) fn new(before: Size) -> Self {
        Self { before, after: before, counts: [0; Rule::ALL.len()] }
    }

    pub(super) fn count(&mut self, rule: Rule) {
        self.counts[rule as usize] += 1;
    }

    /// How often a rule applied.
    pub fn applied(&self, rule: Rule) -> usize {
        self.counts[rule as usize]
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let applied = Rule::ALL.iter().filter(|&&rule| self.applied(rule) > 0);
        let counts: Vec<_> = applied.map(|&rule| format!("{} {}", self.applied(rule), rule.label())).collect();
        write!(f, "Reductions: {}", if counts.is_empty() { "none".into() } else { counts.join(", ") })
    }
}
