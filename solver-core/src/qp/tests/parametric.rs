//! Parametric solution paths, compared with solves from scratch.

use super::*;
use crate::qp::parametric::{ParameterSweep, RangeWithoutOptimum, TracedParametricPath, trace};

fn traced(model: &Model, sweep: &ParameterSweep, options: &Options) -> TracedParametricPath {
    trace(model, sweep, options, &mut Budget::unlimited()).unwrap()
}

#[test]
fn points_on_a_path_equal_fresh_solves() {
    let (mut counts, mut inner_breakpoints) = ([0; 3], 0);
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let size = if seed % 10 == 0 { 30 } else { 8 };
        let model = if rng.bool() { random_lp(&mut rng, size) } else { random_qp(&mut rng, size) };
        let shares = [[0.6, 0.0], [0.0, 0.4], [0.4, 0.3]][rng.usize(..3)];
        let mut rate = |share: f64| if rng.f64() < share { f64::from(rng.i8(-3..4)) } else { 0.0 };
        let costs = model.cols().map(|_| rate(shares[0])).collect();
        let sweep = ParameterSweep {
            cost_rates: costs,
            row_bound_rates: model.rows().map(|_| rate(shares[1])).collect(),
            from: -4.0,
            to: 5.0,
        };
        let path = traced(&model, &sweep, &random_options(&mut rng, SolveMethod::Auto));
        assert!(
            path.status.is_proven() && path.breakpoints.is_sorted_by_key(|point| point.parameter),
            "seed {seed}: {path:?}"
        );
        inner_breakpoints += path.breakpoints.len().saturating_sub(2);
        let mut moved = model.clone();
        let between = path.breakpoints.windows(2).map(|pair| pair[0].parameter.midpoint(pair[1].parameter));
        for parameter in between.chain((0..5).map(|_| -4.0 + 9.0 * rng.f64())) {
            sweep.apply(&model, parameter, &mut moved);
            let fresh = run(&moved, &Options::default()).0;
            counts[fresh.status as usize] += 1;
            if let Some(values) = path.values_at(parameter) {
                assert_eq!(fresh.status, Status::Optimal, "seed {seed} at {parameter}");
                assert_close(verify::check_feasibility(&moved, &values).unwrap(), fresh.bound.unwrap(), seed);
            } else {
                let gap = path.gaps.iter().find(|gap| (gap.from..=gap.to).contains(&parameter));
                assert_eq!(gap.map(|gap| gap.status), Some(fresh.status), "seed {seed} at {parameter}: {path:?}");
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 500) && inner_breakpoints > 1000, "{counts:?} {inner_breakpoints}");
}

#[test]
fn a_linear_path_lists_its_jumps_and_gaps() {
    // Minimise λx + y subject to x + y >= 1 and y <= 4 - λ.
    let model = dense_model(&[0.0, 1.0], &[(1.0, vec![1.0, 1.0], INF), (-INF, vec![0.0, 1.0], 4.0)]);
    let sweep = ParameterSweep {
        cost_rates: vec![1.0, 0.0].into(),
        row_bound_rates: vec![0.0, -1.0].into(),
        from: -1.0,
        to: 6.0,
    };
    let path = traced(&model, &sweep, &Options::default());
    let points: Vec<_> =
        path.breakpoints.iter().map(|point| (point.parameter, point.values[Col(0)], point.objective)).collect();
    assert_eq!(
        points,
        [(0.0, 1.0, 0.0), (1.0, 1.0, 1.0), (1.0, 0.0, 1.0), (3.0, 0.0, 1.0), (3.0, 0.0, 1.0), (4.0, 1.0, 4.0)]
    );
    let gaps = [
        RangeWithoutOptimum { from: -1.0, to: 0.0, status: Status::Unbounded },
        RangeWithoutOptimum { from: 4.0, to: 6.0, status: Status::Infeasible },
    ];
    assert_eq!((path.status, path.gaps), (Status::Optimal, gaps.into()));
}

#[test]
fn a_malformed_sweep_is_rejected() {
    let model = dense_model(&[1.0], &[]);
    let valid = ParameterSweep { cost_rates: vec![1.0].into(), to: 1.0, ..ParameterSweep::default() };
    let invalid = [
        ParameterSweep { to: -1.0, ..valid.clone() },
        ParameterSweep { to: INF, ..valid.clone() },
        ParameterSweep { cost_rates: vec![f64::NAN].into(), ..valid.clone() },
        ParameterSweep { row_bound_rates: vec![1.0].into(), ..valid.clone() },
    ];
    assert_eq!(traced(&model, &valid, &Options::default()).breakpoints.len(), 2);
    assert!(invalid.iter().all(|sweep| trace(&model, sweep, &Options::default(), &mut Budget::unlimited()).is_err()));
}
