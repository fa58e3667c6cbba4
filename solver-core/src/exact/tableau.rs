//! A sparse simplex tableau of rationals, which gives each basic variable as a linear form in the nonbasic ones.
//!
//! The variables are the columns, then the rows' activities, then the free variables that Beale's method adds. A
//! nonbasic variable may have any value within its bounds.

use std::collections::BTreeMap;

use super::method::Reading;
use super::number::{Rational, work_for};
use crate::basis::{Basis, VarStatus};
use crate::budget::Budget;
use crate::index::Idx;
use crate::model::Model;
use crate::tolerance::FAR_BOUND;

/// Nonzero coefficients by variable.
pub type Form = BTreeMap<usize, Rational>;

#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    pub value: Rational,
}

impl Variable {
    /// At the bound that `status` names unless that is far, and otherwise as near to zero as it can be.
    fn new(lower: f64, upper: f64, status: VarStatus, read: Reading) -> Self {
        let value = match status {
            VarStatus::AtLower if lower.abs() < FAR_BOUND => lower,
            VarStatus::AtUpper if upper.abs() < FAR_BOUND => upper,
            _ => 0_f64.max(lower).min(upper),
        };
        let finite = |bound: f64| bound.is_finite().then(|| read(bound));
        Self { lower: finite(lower), upper: finite(upper), value: read(value) }
    }

    pub fn is_below(&self) -> bool {
        self.lower.as_ref().is_some_and(|lower| self.value < *lower)
    }

    pub fn is_above(&self) -> bool {
        self.upper.as_ref().is_some_and(|upper| self.value > *upper)
    }

    /// The bound that a move in this direction meets first, which is a violated one if it leads back to that.
    pub fn next_bound(&self, rises: bool) -> Option<&Rational> {
        match (rises, self.is_below(), self.is_above()) {
            (true, true, _) | (false, false, false) => self.lower.as_ref(),
            (false, _, true) | (true, false, false) => self.upper.as_ref(),
            (true, false, true) | (false, true, false) => None,
        }
    }
}

pub struct Tableau {
    pub vars: Vec<Variable>,
    /// The form of each basic variable.
    pub forms: BTreeMap<usize, Form>,
}

/// Adds `factor * source` to `target`.
fn add_multiple(target: &mut Form, factor: &Rational, source: &Form, budget: &mut Budget) {
    source.iter().for_each(|(&var, coefficient)| add_term(target, var, factor * coefficient, budget));
}

pub fn add_term(target: &mut Form, var: usize, coefficient: Rational, budget: &mut Budget) {
    let sum = target.remove(&var).unwrap_or_default() + coefficient;
    budget.spend(work_for(&sum));
    if !sum.is_zero() {
        target.insert(var, sum);
    }
}

impl Tableau {
    /// Starts as near to `basis` as pivots can get. The bounds must not cross. Gives nothing if the budget runs out.
    pub fn new(model: &Model, basis: Option<&Basis>, read: Reading, budget: &mut Budget) -> Option<Self> {
        let cols = model.num_cols();
        let statuses: Vec<VarStatus> = match basis {
            Some(basis) => basis.cols.iter().chain(basis.rows.iter()).copied().collect(),
            None => vec![VarStatus::Free; cols + model.num_rows()],
        };
        let lowers = model.col_lower.iter().chain(model.row_lower.iter());
        let bounds = lowers.zip(model.col_upper.iter().chain(model.row_upper.iter()));
        let vars = bounds.zip(&statuses).map(|((&lower, &upper), &status)| Variable::new(lower, upper, status, read));
        let forms = model.rows().map(|row| (cols + row.index(), Form::new())).collect();
        let mut tableau = Self { vars: vars.collect(), forms };
        for (col, row, value) in model.matrix.triplets() {
            add_term(tableau.forms.get_mut(&(cols + row.index()))?, col.index(), read(value), budget);
        }
        for col in (0..cols).filter(|&col| statuses[col] == VarStatus::Basic) {
            let may_leave =
                |(var, form): &(&usize, &Form)| statuses[**var] != VarStatus::Basic && form.contains_key(&col);
            if let Some((&leaving, _)) = tableau.forms.iter().filter(may_leave).min_by_key(|entry| entry.1.len()) {
                tableau.pivot(leaving, col, budget)?;
            }
        }
        for (&var, form) in &tableau.forms {
            let terms = form.iter().map(|(&other, coefficient)| coefficient * &tableau.vars[other].value);
            tableau.vars[var].value = terms.fold(Rational::ZERO, |sum, term| sum + term);
        }
        Some(tableau)
    }

    /// Rewrites a form in any variables as one in the nonbasic variables.
    pub fn in_nonbasics(&self, form: &Form, budget: &mut Budget) -> Option<Form> {
        let mut result = Form::new();
        for (var, coefficient) in form {
            match self.forms.get(var) {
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
    pub fn edge(&self, entering: usize, direction: &Rational) -> Form {
        let basics = self.forms.iter().filter_map(|(&var, form)| Some((var, form.get(&entering)? * direction)));
        basics.chain([(entering, direction.clone())]).collect()
    }

    /// Exchanges two variables, and leaves all values as they are. Gives nothing if the budget runs out.
    pub fn pivot(&mut self, leaving: usize, entering: usize, budget: &mut Budget) -> Option<()> {
        let mut old = self.forms.remove(&leaving)?;
        let inverse = Rational::ONE / old.remove(&entering)?;
        let mut solved = Form::from([(leaving, inverse.clone())]);
        add_multiple(&mut solved, &-inverse, &old, budget);
        budget.spend(20 * self.forms.len());
        for form in self.forms.values_mut() {
            if let Some(factor) = form.remove(&entering) {
                add_multiple(form, &factor, &solved, budget);
            }
            if budget.exhausted() {
                return None;
            }
        }
        self.forms.insert(entering, solved);
        Some(())
    }
}
