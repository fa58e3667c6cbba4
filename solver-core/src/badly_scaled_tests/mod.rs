//! Property tests of the whole solver on badly scaled models, whose numbers span a wide range, against an oracle in
//! exact rational arithmetic.
//!
//! An answer is false if its point violates the tolerances, if its objective is not that of its point, if a truly
//! feasible point is better, or if it wrongly calls the model `infeasible` or `unbounded`. A point that is feasible
//! only within the tolerances is not an error, even if it beats the true optimum. Such answers are counted.

mod cases;
mod generate;
mod oracle;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;

use self::generate::ModelClass;
use self::oracle::{ExactOracle, OracleOutcome, stored_value};
use crate::budget::{Budget, WORK_PER_SECOND};
use crate::engine::Engine;
use crate::exact::{Rational, nearest_double};
use crate::index::{ColVec, Idx};
use crate::link::NoCoordinator;
use crate::mip::tests::solve_within;
use crate::model::Model;
use crate::options::{LogDetail, Options, SolveMethod};
use crate::problem::Problem;
use crate::solution::Status;
use crate::task::{Task, TaskOutcome};

/// The work that each solve may take.
const WORK_LIMIT: u64 = WORK_PER_SECOND / 2;

/// How the solver's answer compares with the oracle's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum OracleVerdict {
    Right,
    /// Right for the model as stored in doubles, whose answer differs from that of the decimal model.
    RightAsStored,
    /// The point is better than any that is exactly feasible.
    UsesTolerance,
    NumericalFailure,
    Unfinished,
    /// The oracle has given up, so the model was not tried.
    Skipped,
    False,
}

/// The answer of the solver under test, with its log.
struct SolverAnswerUnderTest {
    status: Status,
    /// The solution, with its objective as that of a minimisation.
    point: Option<(ColVec<f64>, f64)>,
    log: Vec<String>,
}

fn solve_problem(mut problem: Problem, rng: &mut Rng) -> SolverAnswerUnderTest {
    if problem.model.is_mip() {
        let (status, mut best, log) = solve_within(&problem, WORK_LIMIT, rng);
        if status == Status::Unbounded {
            // This status claims that a feasible point exists but comes without one, so solve for one.
            problem.model.cost.fill(0.0);
            problem.model.quadratic.clear();
            best = solve_within(&problem, WORK_LIMIT, rng).1;
        }
        return SolverAnswerUnderTest { status, point: best.map(|best| (best.values.clone(), best.objective)), log };
    }
    let (problem, mut budget) = (Arc::new(problem), Budget::new(WORK_LIMIT, None, Arc::default()));
    let task = Task::Continuous { method: crate::engine::racing_methods(&problem)[0] };
    let TaskOutcome::Continuous(answer) =
        Engine::new(problem.clone()).run(task, None, &mut NoCoordinator, &mut budget).outcome
    else {
        panic!("a continuous task gives a continuous answer");
    };
    let objective = |values: &ColVec<f64>| problem.model.sense.sign() * problem.model.objective(values);
    let point = answer.solution.map(|solution| (solution.values.clone(), objective(&solution.values)));
    SolverAnswerUnderTest { status: answer.status, point, log: Vec::new() }
}

/// The documented rule: 1e-6, or what rounding the continuous values and the decimal fractions explains.
fn is_feasible(oracle: ExactOracle, model: &Model, values: &ColVec<f64>, x: &ColVec<Rational>) -> bool {
    let mut allowed: Vec<f64> = values.iter().map(|value| 0.5 * f64::EPSILON * value.abs()).collect();
    allowed.resize(model.num_cols() + model.num_rows(), 0.0);
    for (col, row, value) in model.matrix.triplets() {
        let is_exact = model.kind[col].is_integer() && value.fract() == 0.0;
        allowed[model.num_cols() + row.index()] += if is_exact { 0.0 } else { 1.3e-15 * (value * values[col]).abs() };
    }
    for row in model.rows() {
        let fractional_bounds =
            [model.row_lower[row], model.row_upper[row]].into_iter().filter(|bound| (4.0 * bound).fract().abs() > 0.0);
        allowed[model.num_cols() + row.index()] +=
            fractional_bounds.fold(0.0, |most, bound| (f64::EPSILON * bound.abs()).max(most));
    }
    let holds = |(violation, allowed): (&Rational, f64)| nearest_double(violation) <= 1.001e-6 + allowed;
    oracle.violations(model, x).iter().zip(allowed).all(holds)
        && model.cols().all(|col| !model.kind[col].is_integer() || x[col].is_int())
}

/// The documented rule: 1e-6 of the objective, and what rounding explains where its terms cancel.
fn objective_tolerance(model: &Model, values: &ColVec<f64>, objective: f64) -> f64 {
    let terms = model.gradient(values).indexed().map(|(col, slope)| (slope * values[col]).abs()).sum::<f64>();
    1.1e-6 * objective.abs().max(1.0) + (1e-15 * terms).min(1e-3)
}

fn judge(oracle: ExactOracle, model: &Model, claimed: &SolverAnswerUnderTest, truth: &OracleOutcome) -> OracleVerdict {
    if let Some((values, stated)) = &claimed.point {
        let x = values.iter().map(|&value| stored_value(value)).collect();
        let objective = nearest_double(&oracle.objective(model, &x));
        let is_stated = (objective - stated).abs() <= objective_tolerance(model, values, objective);
        if !is_feasible(oracle, model, values, &x) || (claimed.status == Status::Optimal && !is_stated) {
            return OracleVerdict::False;
        }
    }
    match (claimed.status, truth, &claimed.point) {
        (Status::NumericalFailure, ..) => OracleVerdict::NumericalFailure,
        (Status::WorkLimit, ..) => OracleVerdict::Unfinished,
        (Status::Infeasible, OracleOutcome::Infeasible, _) | (Status::Unbounded, OracleOutcome::Unbounded, _) => {
            OracleVerdict::Right
        }
        (Status::Optimal, OracleOutcome::Infeasible, Some(_)) => OracleVerdict::UsesTolerance,
        (Status::Unbounded, OracleOutcome::Infeasible, Some(_)) => OracleVerdict::UsesTolerance,
        (Status::Optimal, OracleOutcome::Optimal(optimum, _), Some((values, objective))) => {
            let tolerance = objective_tolerance(model, values, nearest_double(optimum));
            match objective - nearest_double(optimum) {
                excess if excess > tolerance => OracleVerdict::False,
                excess if excess < -tolerance => OracleVerdict::UsesTolerance,
                _ => OracleVerdict::Right,
            }
        }
        _ => OracleVerdict::False,
    }
}

/// Half of the solves have the default options but for the gap.
fn random_options(rng: &mut Rng, class: ModelClass) -> Options {
    let options = Options { gap: 0.0, log: LogDetail::Verbose, ..Options::default() };
    let methods: &[SolveMethod] = match class {
        _ if rng.bool() => return options,
        ModelClass::Lp => &[SolveMethod::Dual, SolveMethod::Primal, SolveMethod::Barrier],
        ModelClass::Qp => &[SolveMethod::Barrier, SolveMethod::ActiveSet],
        ModelClass::Mip | ModelClass::Miqp => &[SolveMethod::Auto],
    };
    let method = methods[rng.usize(..methods.len())];
    Options {
        method,
        presolve: rng.bool(),
        heuristics: rng.bool(),
        seed: rng.u64(..),
        scaling: rng.u8(..4) > 0,
        ..options
    }
}

/// How many answers got each verdict.
#[derive(Debug, Default)]
struct VerdictCounts(BTreeMap<OracleVerdict, u64>);

impl VerdictCounts {
    fn add(&mut self, label: String, model: Model, options: Options, rng: &mut Rng) {
        let Some(truth) = ExactOracle::DECIMAL.solve(&model) else {
            return *self.0.entry(OracleVerdict::Skipped).or_default() += 1;
        };
        let claimed =
            solve_problem(Problem { model: model.clone(), options: options.clone(), ..Problem::default() }, rng);
        let mut verdict = judge(ExactOracle::DECIMAL, &model, &claimed, &truth);
        if verdict == OracleVerdict::False
            && let Some(truth) = ExactOracle::STORED.solve(&model)
            && judge(ExactOracle::STORED, &model, &claimed, &truth) == OracleVerdict::Right
        {
            verdict = OracleVerdict::RightAsStored;
        }
        if verdict == OracleVerdict::False {
            println!("{label}: {} {:?}, but {truth:?}\n{model:?}\n{:#?}", claimed.status, claimed.point, claimed.log);
        }
        *self.0.entry(verdict).or_default() += 1;
    }

    fn add_class(&mut self, class: ModelClass, seeds: Range<u64>) {
        for seed in seeds {
            let mut rng = Rng::with_seed(seed);
            let (model, family) = generate::wide_model(&mut rng, class);
            let options = random_options(&mut rng, class);
            self.add(format!("{class:?} {family:?} {seed}"), model, options, &mut rng);
        }
    }

    fn count(&self, verdict: OracleVerdict) -> u64 {
        self.0.get(&verdict).copied().unwrap_or_default()
    }

    fn share(&self, verdict: OracleVerdict) -> f64 {
        self.count(verdict) as f64 / (self.0.values().sum::<u64>() - self.count(OracleVerdict::Skipped)) as f64
    }
}

const CLASSES: [ModelClass; 4] = [ModelClass::Lp, ModelClass::Qp, ModelClass::Mip, ModelClass::Miqp];

fn assert_sound(counts: &VerdictCounts) {
    println!("{counts:?}");
    assert_eq!(counts.count(OracleVerdict::False), 0, "{counts:?}");
    assert!(
        counts.share(OracleVerdict::NumericalFailure) < 1e-3 && counts.share(OracleVerdict::Right) > 0.97,
        "{counts:?}"
    );
}

#[test]
fn no_answer_is_false() {
    let mut counts = VerdictCounts::default();
    CLASSES.into_iter().for_each(|class| counts.add_class(class, 0..1000));
    assert_sound(&counts);
}

#[test]
#[ignore = "takes minutes"]
fn no_answer_is_false_among_a_hundred_thousand() {
    let mut counts = VerdictCounts::default();
    CLASSES.into_iter().for_each(|class| counts.add_class(class, 0..26_000));
    assert!(counts.0.values().sum::<u64>() - counts.count(OracleVerdict::Skipped) >= 100_000, "{counts:?}");
    assert_sound(&counts);
}

#[test]
fn every_method_ends_on_networks_with_huge_flows() {
    let mut counts = VerdictCounts::default();
    for seed in 0..2000 {
        let mut rng = Rng::with_seed(seed);
        let method = [SolveMethod::Dual, SolveMethod::Primal, SolveMethod::Barrier, SolveMethod::Auto][rng.usize(..4)];
        let options = Options { method, presolve: rng.bool(), ..Options::default() };
        counts.add(format!("Network {seed}"), generate::huge_flows(&mut rng), options, &mut rng);
    }
    assert_eq!(counts.share(OracleVerdict::Right), 1.0, "{counts:?}");
}
