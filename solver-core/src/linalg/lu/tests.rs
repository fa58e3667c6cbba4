//! Checks the factors' solves against plain products with the basis.

use fastrand::Rng;

use super::{LuFactors, LuPivotThresholds, LuSolveMode};
use crate::budget::Budget;
use crate::linalg::{DynamicSparseMatrix, ScatteredVector};

/// A basis with its LU factors, for the tests.
struct LuTestCase {
    columns: DynamicSparseMatrix,
    basic: Vec<u32>,
    lu: LuFactors,
    /// How many dependent columns the factorisation has replaced.
    replaced: usize,
}

impl LuTestCase {
    fn random(rng: &mut Rng) -> LuTestCase {
        let (size, density) = (rng.usize(1..90), rng.f64().powi(3));
        let mut columns = DynamicSparseMatrix::default();
        columns.reset(size);
        for _ in 0..2 * size {
            let rows: Vec<_> = (0..size).filter(|_| rng.f64() < density + 1.5 / size as f64).collect();
            columns.push_line(rows.into_iter().map(|row| (row, f64::from(rng.i32(1..4) * (2 * rng.i32(0..2) - 1)))));
        }
        let mut basic: Vec<u32> = (0..3 * size as u32).collect();
        rng.shuffle(&mut basic);
        basic.truncate(size);
        let (mut lu, mut replaced) = (LuFactors::default(), 0);
        lu.factorise(&columns, &mut basic, 0.1, |_, _| replaced += 1);
        LuTestCase { columns, basic, lu, replaced }
    }

    fn column(&self, var: u32) -> Vec<(usize, f64)> {
        match (var as usize).checked_sub(self.columns.num_stored_lines()) {
            Some(row) => vec![(row, 1.0)],
            None => self.columns.entries(var as usize).collect(),
        }
    }

    fn vector(&self, entries: &[(usize, f64)], rng: &mut Rng) -> ScatteredVector {
        let mut vector = ScatteredVector { density: rng.f64() * 0.3, ..ScatteredVector::default() };
        vector.reset(self.basic.len());
        entries.iter().for_each(|&(at, value)| vector.add(at, value));
        vector
    }

    fn assert_solves(&mut self, rng: &mut Rng) {
        let at = rng.usize(..self.basic.len());
        let (mut x, mut y) = (self.vector(&[(at, 1.0)], rng), self.vector(&[(at, 1.0)], rng));
        self.lu.ftran(&mut x, LuSolveMode::Plain);
        self.lu.btran(&mut y, LuSolveMode::Plain);
        let (mut product, mut transposed) = (vec![0.0; self.basic.len()], vec![0.0; self.basic.len()]);
        x.entries().for_each(|(k, x)| self.column(self.basic[k]).iter().for_each(|&(row, a)| product[row] += a * x));
        for (position, &var) in self.basic.iter().enumerate() {
            transposed[position] = self.column(var).iter().map(|&(row, a)| a * y.value[row]).sum();
        }
        let tolerance = 1e-9 * (1.0 + x.squared_norm() + y.squared_norm()).sqrt();
        for k in 0..self.basic.len() {
            let unit = f64::from(k == at);
            assert!((product[k] - unit).abs() < tolerance && (transposed[k] - unit).abs() < tolerance);
        }
    }

    fn exchange(&mut self, rng: &mut Rng) {
        let entering = rng.u32(..(self.columns.num_stored_lines() + self.basic.len()) as u32);
        let mut column = self.vector(&self.column(entering), rng);
        self.lu.ftran(&mut column, LuSolveMode::ForUpdate);
        if let Some((position, alpha)) = column.entries().max_by(|(_, a), (_, b)| a.abs().total_cmp(&b.abs())) {
            self.lu.btran(&mut self.vector(&[(position, 1.0)], rng), LuSolveMode::ForUpdate);
            self.lu.update(position, alpha);
            self.basic[position] = entering;
        }
    }

    fn add_row(&mut self, rng: &mut Rng) {
        let row = self.basic.len();
        self.columns.widen(row + 1);
        let mut entries = Vec::new();
        for col in (0..self.columns.num_stored_lines()).filter(|_| rng.u8(..5) == 0) {
            self.columns.append(col, row, 2.0);
            entries.extend(self.basic.iter().position(|&var| var as usize == col).map(|position| (position, 2.0)));
        }
        self.lu.add_row(&mut self.vector(&entries, rng));
        self.basic.push((self.columns.num_stored_lines() + row) as u32);
    }
}

#[test]
fn solves_stay_right_through_repairs_updates_new_rows_and_roll_backs() {
    let mut repaired = 0;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut case = LuTestCase::random(rng);
        repaired += usize::from(case.replaced > 0);
        for _ in 0..4 {
            case.assert_solves(rng);
            let (basic, updates) = (case.basic.clone(), case.lu.updates());
            for _ in 0..6 {
                case.exchange(rng);
                case.assert_solves(rng);
            }
            if rng.bool() {
                case.lu.roll_back(updates);
                case.basic = basic;
                case.assert_solves(rng);
            }
            case.add_row(rng);
        }
    }
    assert!((30..270).contains(&repaired), "{repaired} of the bases were singular");
}

#[test]
fn a_factorisation_past_the_deadline_ends_early_with_a_nonsingular_basis() {
    const SIZE: usize = 400;
    // The first goes through the sparse elimination, the second through the dense one.
    for density in [0.05, 0.9] {
        let (rng, mut columns) = (&mut Rng::with_seed(1), DynamicSparseMatrix::default());
        columns.reset(SIZE);
        for col in 0..SIZE {
            let rows: Vec<_> = (0..SIZE).filter(|&row| row == col || rng.f64() < density).collect();
            columns.push_line(rows.into_iter().map(|row| (row, if row == col { 50.0 } else { rng.f64() - 0.5 })));
        }
        let factorised = |budget: &Budget| {
            let (mut lu, mut basic, mut replaced) = (LuFactors::default(), Vec::from_iter(0..SIZE as u32), 0);
            lu.set_watchdog(Some(budget));
            lu.factorise(&columns, &mut basic, 0.1, |_, _| replaced += 1);
            LuTestCase { columns: columns.clone(), basic, lu, replaced }
        };
        let (complete, mut stopped) = (factorised(&Budget::unlimited()), factorised(&Budget::overdue()));
        assert!(complete.replaced == 0 && stopped.replaced > SIZE / 2 && 2 * stopped.lu.work < complete.lu.work);
        stopped.assert_solves(rng);

        let (mut basic, mut budget) = (complete.basic, Budget::overdue());
        LuFactors::replace_dependent_columns(
            &columns,
            &mut basic,
            LuPivotThresholds { relative: 0.1, absolute: 1e-5 },
            &mut budget,
        );
        assert!(basic.iter().filter(|&&var| var as usize >= SIZE).count() > SIZE / 2);
    }
}
