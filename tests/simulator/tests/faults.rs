//! Real solves under faults drawn from a seed. A failure names its seed, which replays it.

use std::sync::Arc;
use std::time::Duration;

use branchwork_core::index::{ColVec, Row};
use branchwork_core::model::{ColKind, ColMatrix, Model};
use branchwork_core::options::{NodeSelection, Options};
use branchwork_core::solution::Status;
use branchwork_core::task::Problem;
use branchwork_simulator::{InjectedFault, SimulationResult, SimulationScenario, WorkerHardware, simulate};
use fastrand::Rng;

/// The number of weights of each item.
const ROWS: usize = 3;

/// A market split problem (Cornuéjols and Dawande): choose items so that each of three total weights comes near its
/// target. Each item has a cost, and so has each unit by which a target is missed.
struct PenalisedMarketSplit {
    costs: Vec<i32>,
    weights: Vec<[i32; ROWS]>,
}

/// The cost of missing a target by one unit.
const MISS_COST: i32 = 20;

impl PenalisedMarketSplit {
    fn random(rng: &mut Rng, items: usize) -> Self {
        let costs = (0..items).map(|_| rng.i32(0..10)).collect();
        Self { costs, weights: (0..items).map(|_| [(); ROWS].map(|()| rng.i32(1..100))).collect() }
    }

    fn targets(&self) -> [i32; ROWS] {
        std::array::from_fn(|row| self.weights.iter().map(|weights| weights[row]).sum::<i32>() / 2)
    }

    fn problem(&self, options: Options) -> Arc<Problem> {
        let (items, misses) = (self.costs.len(), 2 * ROWS);
        let entries = |weights: &[i32; ROWS]| (0..).map(Row).zip(weights.map(f64::from)).collect::<Vec<_>>();
        let miss = |k: u32| vec![(Row(k / 2), if k.is_multiple_of(2) { 1.0 } else { -1.0 })];
        fn two_runs<T: Clone>((first, first_count): (T, usize), (second, second_count): (T, usize)) -> ColVec<T> {
            [vec![first; first_count], vec![second; second_count]].concat().into()
        }
        let targets: Vec<_> = self.targets().map(f64::from).into();
        let model = Model {
            cost: self.costs.iter().copied().chain([MISS_COST; 2 * ROWS]).map(f64::from).collect(),
            col_lower: ColVec::filled(items + misses, 0.0),
            col_upper: two_runs((1.0, items), (f64::INFINITY, misses)),
            kind: two_runs((ColKind::Integer, items), (ColKind::Continuous, misses)),
            row_lower: targets.clone().into(),
            row_upper: targets.into(),
            matrix: ColMatrix::from_lines(ROWS, self.weights.iter().map(entries).chain((0..misses as u32).map(miss))),
            ..Model::default()
        };
        Arc::new(Problem { model, options, ..Problem::default() })
    }

    /// The optimum by enumeration, in Gray code order.
    fn optimum(&self) -> f64 {
        let (mut missing, mut cost) = (self.targets(), 0);
        let total = |missing: &[i32; ROWS], cost: i32| {
            cost + MISS_COST * (missing[0].abs() + missing[1].abs() + missing[2].abs())
        };
        let mut best = total(&missing, cost);
        for step in 1..1_u32 << self.costs.len() {
            let item = step.trailing_zeros() as usize;
            let sign = if (step ^ step >> 1) >> item & 1 == 1 { 1 } else { -1 };
            cost += sign * self.costs[item];
            (0..ROWS).for_each(|row| missing[row] -= sign * self.weights[item][row]);
            best = best.min(total(&missing, cost));
        }
        best.into()
    }
}

fn milliseconds(rng: &mut Rng, max: f64) -> Duration {
    Duration::from_secs_f64(rng.f64() * max / 1000.0)
}

fn hardware(rng: &mut Rng) -> WorkerHardware {
    WorkerHardware {
        threads: rng.u32(1..3),
        speed: [0.02, 0.3, 0.5, 1.0][rng.usize(..4)],
        latency: milliseconds(rng, 0.1),
    }
}

/// A random fault schedule, in which each worker that is killed or leaves is replaced after a while. At most four are
/// killed, since five failures in a row of the same task rightly fail a job.
fn faults(rng: &mut Rng) -> Vec<(Duration, InjectedFault)> {
    let (mut faults, mut time, mut kills) = (Vec::new(), Duration::ZERO, 0);
    for _ in 0..30 {
        time += milliseconds(rng, 6.0);
        let fault = match rng.u8(..12) {
            0 => InjectedFault::Join(hardware(rng)),
            1..3 if kills < 4 => InjectedFault::Kill(rng.usize(..)),
            1..4 => InjectedFault::Leave(rng.usize(..)),
            4..8 => InjectedFault::Partition(rng.usize(..), milliseconds(rng, 40.0)),
            8..11 => InjectedFault::Repeat(rng.usize(..)),
            _ => InjectedFault::Crash(milliseconds(rng, 5.0)),
        };
        kills += usize::from(matches!(fault, InjectedFault::Kill(_)));
        if matches!(fault, InjectedFault::Kill(_) | InjectedFault::Leave(_)) {
            faults.push((time + milliseconds(rng, 10.0), InjectedFault::Join(hardware(rng))));
        }
        faults.push((time, fault));
    }
    faults
}

/// What becomes of the nodes of a lost worker: the correct handling, or a deliberate bug.
#[derive(Clone, Copy, PartialEq)]
enum LostLeaseHandling {
    Requeued,
    Dropped,
}

/// Simulates the schedule of this seed, and returns its result and what is wrong with that, if anything.
fn run_schedule(seed: u64, lost_leases: LostLeaseHandling) -> (SimulationResult, Option<String>) {
    let rng = &mut Rng::with_seed(seed);
    let items = rng.usize(14..18);
    let split = PenalisedMarketSplit::random(rng, items);
    let node_selection = NodeSelection::ALL[rng.usize(..NodeSelection::ALL.len())];
    // Without heuristics the optimum lies in one particular node, and is missed if that node is lost.
    let options =
        Options { heuristics: rng.u8(..4) == 0, cuts: rng.bool(), node_selection, seed, ..Options::default() };
    let scenario = SimulationScenario {
        seed,
        workers: (0..rng.usize(1..4)).map(|_| hardware(rng)).collect(),
        faults: faults(rng),
        worker_timeout: milliseconds(rng, 30.0),
        checkpoint_interval: Some(Duration::from_millis(rng.u64(2..10))),
        memory_limit: if rng.bool() { 1024 } else { 1 << 30 },
        record_bound: true,
        drop_lost_leases: lost_leases == LostLeaseHandling::Dropped,
        ..SimulationScenario::fault_free(0)
    };
    let (outcome, optimum) = (simulate(split.problem(options), &scenario), split.optimum());
    let is_right = |value: Option<f64>| value.is_some_and(|value| (value - optimum).abs() < 1e-4);
    let error = match &outcome.result {
        _ if outcome.greatest_bound > Some(optimum + 1e-6) => Some(format!("a bound of {:?}", outcome.greatest_bound)),
        Some(Ok(answer)) if answer.status == Status::Optimal && is_right(answer.objective) => None,
        result => Some(format!("{result:?}")),
    };
    (outcome, error.map(|error| format!("seed {seed}, whose optimum is {optimum}: {error}")))
}

fn assert_schedules_end_at_the_optimum(schedules: u64) {
    let mut coverage = [0; 7];
    for seed in 0..schedules {
        let (outcome, error) = run_schedule(seed, LostLeaseHandling::Requeued);
        assert_eq!(error, None);
        let noted = |text| outcome.notes.iter().any(|note| note.contains(text));
        let counts = [outcome.late_reports, outcome.repeats, outcome.restored_trees, outcome.bundles_moved];
        let seen = counts
            .map(|count| count > 0)
            .into_iter()
            .chain(["returned to the pool", "heartbeats", ") left"].map(noted));
        coverage.iter_mut().zip(seen).for_each(|(count, seen)| *count += u64::from(seen));
    }
    println!(
        "Of {schedules} schedules, so many had late reports, repeats, restored trees, spills, returned nodes, silent and leaving workers: {coverage:?}"
    );
    assert!(coverage.iter().all(|&count| count > schedules / 10), "{coverage:?}");
}

#[test]
fn some_fault_schedules_end_at_the_optimum_with_a_bound_that_always_held() {
    assert_schedules_end_at_the_optimum(100);
}

#[test]
#[ignore = "takes a minute"]
fn a_thousand_fault_schedules_end_at_the_optimum_with_a_bound_that_always_held() {
    assert_schedules_end_at_the_optimum(1000);
}

#[test]
fn the_schedules_notice_when_lost_leases_are_dropped() {
    assert!((0..100).map(|seed| run_schedule(seed, LostLeaseHandling::Dropped)).any(|(_, error)| error.is_some()));
}

#[test]
fn a_seed_replays_identically() {
    (0..5).for_each(|seed| {
        assert!(
            run_schedule(seed, LostLeaseHandling::Requeued) == run_schedule(seed, LostLeaseHandling::Requeued),
            "seed {seed}"
        )
    });
}

/// The times are virtual, and the same on every machine.
#[test]
fn a_very_slow_worker_delays_little_and_a_moderately_slow_one_helps() {
    let problem = PenalisedMarketSplit::random(&mut Rng::with_seed(1), 24)
        .problem(Options { heuristics: false, ..Options::default() });
    let seconds = |speeds: &[f64]| {
        let workers = speeds.iter().map(|&speed| WorkerHardware { speed, ..WorkerHardware::default() }).collect();
        let outcome = simulate(problem.clone(), &SimulationScenario { workers, ..SimulationScenario::fault_free(0) });
        assert_eq!(outcome.result.unwrap().unwrap().status, Status::Optimal);
        outcome.seconds
    };
    let alone = seconds(&[0.1]);
    let (with_very_slow, with_slow) = (seconds(&[0.1, 1e-5]), seconds(&[0.1, 0.025, 0.025, 0.025, 0.025]));
    assert!(with_very_slow < 1.5 * alone && with_slow < 0.8 * alone, "{alone} {with_very_slow} {with_slow}");
}
