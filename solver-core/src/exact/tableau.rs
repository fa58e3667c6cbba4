//! A sparse simplex tableau of rationals, which gives each basic variable as a linear form in the nonbasic ones.
//!
//! The variables are the columns, then the rows' activities, then the free variables that Beale's method adds. A
//! nonbasic variable may have any value within its bounds.

use std::collections::BTreeMap;

use super::rational::{Rational, rational_operation_work};
use super::simplex::DoubleToRational;
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::Idx;
use crate::model::Model;
use crate::tolerance::FAR_BOUND;

/// A linear form with rational coefficients, as a map from variables to the nonzero ones.
pub type RationalLinearForm = BTreeMap<usize, Rational>;

/// The bounds and the current value of a variable of the exact simplex method. An infinite bound is `None`.
#[derive(Clone, Debug, Default)]
pub struct RationalTableauVariable {
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    pub value: Rational,
}

impl RationalTableauVariable {
    /// Starts at the bound that `status` names, unless that is a far bound, and otherwise as near to zero as possible.
    fn new(lower: f64, upper: f64, status: VarStatus, to_rational: DoubleToRational) -> Self {
        let value = match status {
            VarStatus::AtLower if lower.abs() < FAR_BOUND => lower,
            VarStatus::AtUpper if upper.abs() < FAR_BOUND => upper,
            _ => 0_f64.max(lower).min(upper),
        };
        let finite = |bound: f64| bound.is_finite().then(|| to_rational(bound));
        Self { lower: finite(lower), upper: finite(upper), value: to_rational(value) }
    }

    pub fn is_below(&self) -> bool {
        self.lower.as_ref().is_some_and(|lower| self.value < *lower)
    }

    pub fn is_above(&self) -> bool {
        self.upper.as_ref().is_some_and(|upper| self.value > *upper)
    }

    /// The first bound that a move in this direction meets. If the move leads back to a violated bound, it is that one.
    pub fn next_bound(&self, rises: bool) -> Option<&Rational> {
        match (rises, self.is_below(), self.is_above()) {
            (true, true, _) | (false, false, false) => self.lower.as_ref(),
            (false, _, true) | (true, false, false) => self.upper.as_ref(),
            (true, false, true) | (false, true, false) => None,
        }
    }
}

/// The simplex tableau of the exact method.
pub struct RationalTableau {
    pub vars: Vec<RationalTableauVariable>,
    /// Each basic variable as a linear form in the nonbasic ones.
    pub basic_forms: BTreeMap<usize, RationalLinearForm>,
}

/// Adds `factor * source` to `target`.
fn add_multiple(target: &mut RationalLinearForm, factor: &Rational, source: &RationalLinearForm, budget: &mut Budget) {
    source.iter().for_each(|(&var, coefficient)| add_term(target, var, factor * coefficient, budget));
}

pub fn add_term(target: &mut RationalLinearForm, var: usize, coefficient: Rational, budget: &mut Budget) {
    let sum = target.remove(&var).unwrap_or_default() + coefficient;
    budget.spend(rational_operation_work(&sum));
    if !sum.is_zero() {
        target.insert(var, sum);
    }
}

impl RationalTableau {
    /// Starts as near to `basis` as pivots can get. The bounds must not cross. Returns `None` if the budget runs out.
    pub fn new(
        model: &Model,
        basis: Option<&Basis>,
        to_rational: DoubleToRational,
        budget: &mut Budget,
    ) -> Option<Self> {
        let cols = model.num_cols();
        let statuses: Vec<VarStatus> = match basis {
            Some(basis) => basis.cols.iter().chain(basis.rows.iter()).copied().collect(),
            None => vec![VarStatus::Free; cols + model.num_rows()],
        };
        let lowers = model.col_lower.iter().chain(model.row_lower.iter());
        let bounds = lowers.zip(model.col_upper.iter().chain(model.row_upper.iter()));
        let vars = bounds
            .zip(&statuses)
            .map(|((&lower, &upper), &status)| RationalTableauVariable::new(lower, upper, status, to_rational));
        let basic_forms = model.rows().map(|row| (cols + row.index(), RationalLinearForm::new())).collect();
        let mut tableau = Self { vars: vars.collect(), basic_forms };
        for (col, row, value) in model.matrix.triplets() {
            add_term(tableau.basic_forms.get_mut(&(cols + row.index()))?, col.index(), to_rational(value), budget);
        }
        for col in (0..cols).filter(|&col| statuses[col] == VarStatus::Basic) {
            let may_leave = |(var, form): &(&usize, &RationalLinearForm)| {
                statuses[**var] != VarStatus::Basic && form.contains_key(&col)
            };
            if let Some((&leaving, _)) = tableau.basic_forms.iter().filter(may_leave).min_by_key(|(_, form)| form.len())
            {
                tableau.pivot(leaving, col, budget)?;
            }
        }
        for (&var, form) in &tableau.basic_forms {
            let terms = form.iter().map(|(&other, coefficient)| coefficient * &tableau.vars[other].value);
            tableau.vars[var].value = terms.fold(Rational::ZERO, |sum, term| sum + term);
        }
        Some(tableau)
    }

    /// Rewrites a form in any variables as one in the nonbasic variables.
    pub fn in_nonbasics(&self, form: &RationalLinearForm, budget: &mut Budget) -> Option<RationalLinearForm> {
        let mut result = RationalLinearForm::new();
        for (var, coefficient) in form {
            match self.basic_forms.get(var) {
                Some(basic) => add_multiple(&mut result, coefficient, basic, budget),
                None => add_term(&mut result, *var, coefficient.clone(), budget),
            }
            if budget.exhausted() {
                return None;
            }
        }
        Some(result)
    }

    /// The rate of every variable while a nonbasic one moves at the rate `direction`.
    pub fn edge(&self, entering: usize, direction: &Rational) -> RationalLinearForm {
        let basics = self.basic_forms.iter().filter_map(|(&var, form)| Some((var, form.get(&entering)? * direction)));
        basics.chain([(entering, direction.clone())]).collect()
    }

    /// Exchanges a basic and a nonbasic variable, and leaves all values as they are. Returns `None` if the budget runs
    /// out.
    pub fn pivot(&mut self, leaving: usize, entering: usize, budget: &mut Budget) -> Option<()> {
        let mut old = self.basic_forms.remove(&leaving)?;
        let inverse = Rational::ONE / old.remove(&entering)?;
        let mut solved = RationalLinearForm::from([(leaving, inverse.clone())]);
        add_multiple(&mut solved, &-inverse, &old, budget);
        budget.spend(20 * self.basic_forms.len());
        for form in self.basic_forms.values_mut() {
            if let Some(factor) = form.remove(&entering) {
                add_multiple(form, &factor, &solved, budget);
            }
            if budget.exhausted() {
                return None;
            }
        }
        self.basic_forms.insert(entering, solved);
        Some(())
    }
}
