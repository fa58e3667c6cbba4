//! Solution and basis files.

use std::path::Path;

use super::*;
use crate::basis::{Basis, VarStatus};
use crate::io::{SolutionFile, read_basis, read_solution, write_basis, write_solution};

/// Two styles of awkward names: short ones with a space, and long ones that look like comments.
const NAMINGS: [fn(char, u32) -> String; 2] = [|kind, k| format!("{kind} {k}"), |kind, k| format!("#long_{kind}_{k}")];

fn from_text<T>(text: &str, read: fn(&Path, &Model) -> Result<T, FileError>) -> Result<T, FileError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), text).unwrap();
    read(file.path(), &load("m", "min\n x + y\nst\n c: x + y >= 1\nbounds\n y <= 4\nend").model)
}

#[test]
fn a_solution_keeps_every_bit() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let model = random_model(rng, short_number, NAMINGS[seed as usize % 2]);
        let values = model.cols().map(|_| if rng.bool() { 0.0 } else { f64::from_bits(rng.u64(..) & !(1 << 52)) });
        let solution = SolutionFile { values: values.collect(), objective: Some(1.0 / 3.0), missing_cols: 0 };
        write_solution(file.path(), &model, 1.0 / 3.0, &solution.values).unwrap();
        assert_eq!(read_solution(file.path(), &model).unwrap(), solution);
    }
}

#[test]
fn other_solvers_solutions_are_read() {
    let scip = "solution status: optimal solution found\nobjective value:     2\ny     2 \t(obj:1)\n";
    for text in [scip, "# Objective value = 2\n# note\nx 0\ny 2", "\u{feff}=obj= 2\r\n\r\ny\t2\r\n"] {
        let expected = SolutionFile { objective: Some(2.0), values: vec![0.0, 2.0].into(), missing_cols: 0 };
        assert_eq!(from_text(text, read_solution).unwrap(), expected);
    }
}

#[test]
fn invalid_solutions_are_rejected() {
    let cases = [("x 1\nz 1", 2, "no column `z`"), ("x 1\nx 1", 2, "two values"), ("y", 1, "not a number")];
    for (text, line, words) in cases.into_iter().chain([("", 1, "no solution"), ("=infeas=", 1, "infeasible")]) {
        assert_rejected(from_text(text, read_solution), line, words);
    }
}

#[test]
fn a_basis_reads_back_the_same() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let model = random_model(rng, short_number, NAMINGS[seed as usize % 2]);
        let nonbasic = |(lower, upper): (f64, f64)| match (lower.is_finite(), upper.is_finite()) {
            (false, false) => VarStatus::Free,
            (true, true) if rng.bool() => VarStatus::AtUpper,
            (true, _) => VarStatus::AtLower,
            _ => VarStatus::AtUpper,
        };
        let mut statuses: Vec<_> = col_bounds(&model).into_iter().chain(row_bounds(&model)).map(nonbasic).collect();
        let mut order: Vec<_> = (0..statuses.len()).collect();
        rng.shuffle(&mut order);
        order[..model.num_rows()].iter().for_each(|&place| statuses[place] = VarStatus::Basic);
        let basis = Basis { rows: statuses.split_off(model.num_cols()).into(), cols: statuses.into() };
        write_basis(file.path(), &model, &basis).unwrap();
        assert_eq!(read_basis(file.path(), &model).unwrap(), basis, "seed {seed}");
    }
    assert!(write_basis(file.path(), &plain_model(0), &Basis::default()).is_err());
}

#[test]
fn a_basis_file_lists_exchanges_and_upper_bounds() {
    let basis = from_text("NAME\n XL x c 1.0\n UL y\nENDATA", read_basis).unwrap();
    assert_eq!(
        (&**basis.cols, &**basis.rows),
        (&[VarStatus::Basic, VarStatus::AtUpper][..], &[VarStatus::AtLower][..])
    );
    let cases = [
        ("NAME\n XL x c", 2, "cut short"),
        (" XL x c\n XU y c", 2, "row `c`"),
        (" UL z", 1, "column `z`"),
        (" ZZ x", 1, "expected XL"),
        ("* Branchwork basis, version 2", 1, "version `2`"),
    ];
    cases.into_iter().for_each(|(text, line, words)| assert_rejected(from_text(text, read_basis), line, words));
}
