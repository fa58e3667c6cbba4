//! Symmetry that presolve would destroy.

use super::*;
use crate::testing::assert_close;

#[test]
fn presolve_keeps_the_symmetry_of_colours() {
    let mut gentler = 0;
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let model = models::colouring(rng, 14, 6);
        let [without, with] = [false, true].map(|symmetry| {
            let options = Options { symmetry, cuts: false, heuristics: false, ..Options::default() };
            let mut run = InlineTestCoordinator::default();
            let problem = Problem { model: model.clone(), options, ..Problem::default() };
            assert_eq!(run.solve(&problem, rng), Status::Optimal, "seed {seed}");
            run
        });
        let says = |start: &str| with.log.iter().any(|note| note.starts_with(start));
        assert_close(with.best.as_ref().unwrap().objective, without.best.unwrap().objective, seed);
        assert!(says("Symmetry") || !says("Root: "), "seed {seed}: {:#?}", with.log);
        gentler += usize::from(says("Presolving less") && says("Symmetry"));
    }
    assert!(gentler > 0);
}
