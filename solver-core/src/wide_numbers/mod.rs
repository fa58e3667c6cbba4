//! Property tests of the whole solver on models with wide numbers, against an oracle in exact rational arithmetic.
//!
//! An answer is false if its point breaks the tolerances, if its objective is not its point's, if a truly feasible
//! point is better, or if it says `infeasible` or `unbounded` of a model that is not. A point that is feasible only
//! thanks to the tolerances is no fault, even if it beats the true optimum. Such answers are counted.

mod cases;
mod generate;
mod oracle;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;

use self::generate::Class;
use self::oracle::{Oracle, Truth, stored_value};
use crate::budget::{Budget, WORK_PER_SECOND};
use crate::engine::Engine;
use crate::exact::{Rational, rounded};
use crate::index::{ColVec, Idx};
use crate::link::NoCoordinator;
use crate::mip::tests::solve_within;
use crate::model::Model;
use crate::options::{LogDetail, Method, Options};
use crate::problem::Problem;
use crate::solution::Status;
use crate::task::{Task, TaskOutcome};

const WORK_LIMIT: u64 = WORK_PER_SECOND / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Right,
    /// Right for the doubles, whose rounding has changed the answer to the decimal model.
    RightAsStored,
    /// The point is better than any that is exactly feasible.
    UsesTolerance,
    NumericalFailure,
    Unfinished,
    /// The oracle has given up, so the model was not tried.
    Skipped,
    False,
}

struct Claim {
    status: Status,
    /// With its objective as that of a minimisation.
    point: Option<(ColVec<f64>, f64)>,
    log: Vec<String>,
}

fn claim(mut problem: Problem, rng: &mut Rng) -> Claim {
    if problem.model.is_mip() {
        let (status, mut best, log) = solve_within(&problem, WORK_LIMIT, rng);
        if status == Status::Unbounded {
            // That status says that there is a feasible point, and comes without one.
            problem.model.cost.fill(0.0);
            problem.model.quadratic.clear();
            best = solve_within(&problem, WORK_LIMIT, rng).1;
        }
        return Claim { status, point: best.map(|best| (best.values.clone(), best.objective)), log };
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
    Claim { status: answer.status, point, log: Vec::new() }
}

/// The documented rule: 1e-6, or what rounding the continuous values and the decimal fractions explains.
fn is_feasible(oracle: Oracle, model: &Model, values: &ColVec<f64>, x: &ColVec<Rational>) -> bool {
    let mut allowed: Vec<f64> = values.iter().map(|value| 0.5 * f64::EPSILON * value.abs()).collect();
    allowed.resize(model.num_cols() + model.num_rows(), 0.0);
    for (col, row, value) in model.matrix.triplets() {
        let is_exact = model.kind[col].is_integer() && value.fract() == 0.0;
        allowed[model.num_cols() + row.index()] += if is_exact { 0.0 } else { 1.3e-15 * (value * values[col]).abs() };
    }
    for row in model.rows() {
        let sides =
            [model.row_lower[row], model.row_upper[row]].into_iter().filter(|side| (4.0 * side).fract().abs() > 0.0);
        allowed[model.num_cols() + row.index()] += sides.fold(0.0, |most, side| (f64::EPSILON * side.abs()).max(most));
    }
    let holds = |(violation, allowed): (&Rational, f64)| rounded(violation) <= 1.001e-6 + allowed;
    oracle.violations(model, x).iter().zip(allowed).all(holds)
        && model.cols().all(|col| !model.kind[col].is_integer() || x[col].is_int())
}

/// The documented rule: 1e-6 of the objective, and what rounding explains where its terms cancel.
fn objective_tolerance(model: &Model, values: &ColVec<f64>, objective: f64) -> f64 {
    let terms = model.gradient(values).indexed().map(|(col, slope)| (slope * values[col]).abs()).sum::<f64>();
    1.1e-6 * objective.abs().max(1.0) + (1e-15 * terms).min(1e-3)
}

fn judge(oracle: Oracle, model: &Model, claim: &Claim, truth: &Truth) -> Verdict {
    if let Some((values, stated)) = &claim.point {
        let x = values.iter().map(|&value| stored_value(value)).collect();
        let objective = rounded(&oracle.objective(model, &x));
        let is_stated = (objective - stated).abs() <= objective_tolerance(model, values, objective);
        if !is_feasible(oracle, model, values, &x) || (claim.status == Status::Optimal && !is_stated) {
            return Verdict::False;
        }
    }
    match (claim.status, truth, &claim.point) {
        (Status::NumericalFailure, ..) => Verdict::NumericalFailure,
        (Status::WorkLimit, ..) => Verdict::Unfinished,
        (Status::Infeasible, Truth::Infeasible, _) | (Status::Unbounded, Truth::Unbounded, _) => Verdict::Right,
        (Status::Optimal, Truth::Infeasible, Some(_)) => Verdict::UsesTolerance,
        (Status::Unbounded, Truth::Infeasible, Some(_)) => Verdict::UsesTolerance,
        (Status::Optimal, Truth::Optimal(optimum, _), Some((values, objective))) => {
            let tolerance = objective_tolerance(model, values, rounded(optimum));
            match objective - rounded(optimum) {
                excess if excess > tolerance => Verdict::False,
                excess if excess < -tolerance => Verdict::UsesTolerance,
                _ => Verdict::Right,
            }
        }
        _ => Verdict::False,
    }
}

/// Half of the solves have the default options but for the gap.
fn random_options(rng: &mut Rng, class: Class) -> Options {
    let options = Options { gap: 0.0, log: LogDetail::Verbose, ..Options::default() };
    let methods: &[Method] = match class {
        _ if rng.bool() => return options,
        Class::Lp => &[Method::Dual, Method::Primal, Method::Barrier],
        Class::Qp => &[Method::Barrier, Method::ActiveSet],
        Class::Mip | Class::Miqp => &[Method::Auto],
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

#[derive(Debug, Default)]
struct Tally(BTreeMap<Verdict, u64>);

impl Tally {
    fn add(&mut self, label: String, model: Model, options: Options, rng: &mut Rng) {
        let Some(truth) = Oracle::DECIMAL.solve(&model) else {
            return *self.0.entry(Verdict::Skipped).or_default() += 1;
        };
        let claim = claim(Problem { model: model.clone(), options: options.clone(), ..Problem::default() }, rng);
        let mut verdict = judge(Oracle::DECIMAL, &model, &claim, &truth);
        if verdict == Verdict::False
            && let Some(truth) = Oracle::STORED.solve(&model)
            && judge(Oracle::STORED, &model, &claim, &truth) == Verdict::Right
        {
            verdict = Verdict::RightAsStored;
        }
        if verdict == Verdict::False {
            println!("{label}: {} {:?}, but {truth:?}\n{model:?}\n{:#?}", claim.status, claim.point, claim.log);
        }
        *self.0.entry(verdict).or_default() += 1;
    }

    fn add_class(&mut self, class: Class, seeds: Range<u64>) {
        for seed in seeds {
            let mut rng = Rng::with_seed(seed);
            let ((model, family), options) = (generate::wide_model(&mut rng, class), random_options(&mut rng, class));
            self.add(format!("{class:?} {family:?} {seed}"), model, options, &mut rng);
        }
    }

    fn count(&self, verdict: Verdict) -> u64 {
        self.0.get(&verdict).copied().unwrap_or_default()
    }

    fn share(&self, verdict: Verdict) -> f64 {
        self.count(verdict) as f64 / (self.0.values().sum::<u64>() - self.count(Verdict::Skipped)) as f64
    }
}

const CLASSES: [Class; 4] = [Class::Lp, Class::Qp, Class::Mip, Class::Miqp];

fn assert_sound(tally: &Tally) {
    println!("{tally:?}");
    assert_eq!(tally.count(Verdict::False), 0, "{tally:?}");
    assert!(tally.share(Verdict::NumericalFailure) < 1e-3 && tally.share(Verdict::Right) > 0.97, "{tally:?}");
}

#[test]
fn no_answer_is_false() {
    let mut tally = Tally::default();
    CLASSES.into_iter().for_each(|class| tally.add_class(class, 0..1000));
    assert_sound(&tally);
}

#[test]
#[ignore = "takes minutes"]
fn no_answer_is_false_among_a_hundred_thousand() {
    let mut tally = Tally::default();
    CLASSES.into_iter().for_each(|class| tally.add_class(class, 0..26_000));
    assert!(tally.0.values().sum::<u64>() - tally.count(Verdict::Skipped) >= 100_000, "{tally:?}");
    assert_sound(&tally);
}

#[test]
fn every_method_ends_on_networks_with_huge_flows() {
    let mut tally = Tally::default();
    for seed in 0..2000 {
        let mut rng = Rng::with_seed(seed);
        let method = [Method::Dual, Method::Primal, Method::Barrier, Method::Auto][rng.usize(..4)];
        let options = Options { method, presolve: rng.bool(), ..Options::default() };
        tally.add(format!("Network {seed}"), generate::huge_flows(&mut rng), options, &mut rng);
    }
    assert_eq!(tally.share(Verdict::Right), 1.0, "{tally:?}");
}
