//! Traces a portfolio's efficient frontier and plots it: `cargo run --example frontier > frontier.svg`.
//!
//! Minimising half the variance less `λ` times the expected return gives an efficient portfolio for each `λ`. The
//! breakpoints are the corner portfolios, and all others are mixtures of two neighbouring corners.

use std::error::Error;

use branchwork::parametric::{Sweep, trace};
use branchwork::{Model, Options};

const SIZE: (f64, f64) = (640.0, 400.0);
const MARGIN: f64 = 50.0;

/// The ends of the axes, in per cent.
const AXES: (f64, f64) = (20.0, 10.0);
const SAMPLES: u32 = 12;

fn place((risk, gain): (f64, f64)) -> (f64, f64) {
    (MARGIN + risk / AXES.0 * (SIZE.0 - 2.0 * MARGIN), SIZE.1 - MARGIN - gain / AXES.1 * (SIZE.1 - 2.0 * MARGIN))
}

fn polyline(points: impl IntoIterator<Item = (f64, f64)>, colour: &str) {
    let points: Vec<String> = points.into_iter().map(place).map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    println!(r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="1.5"/>"#, points.join(" "));
}

fn label((x, y): (f64, f64), text: &str) {
    println!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="middle">{text}</text>"#);
}

fn axes() {
    polyline([(0.0, AXES.1), (0.0, 0.0), (AXES.0, 0.0)], "black");
    for share in (0..=5).map(|tick| f64::from(tick) / 5.0) {
        let (risk, gain) = (share * AXES.0, share * AXES.1);
        label((place((risk, 0.0)).0, SIZE.1 - MARGIN + 16.0), &format!("{risk:.0}"));
        label((MARGIN - 14.0, place((0.0, gain)).1 + 4.0), &format!("{gain:.0}"));
    }
    label((SIZE.0 / 2.0, SIZE.1 - 12.0), "Standard deviation, %");
    label((MARGIN + 30.0, MARGIN - 16.0), "Expected return, %");
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let model = Model::read(folder.join("portfolio.lp"))?;
    let sweep = Sweep::read(folder.join("portfolio.sweep"), &model)?;
    let path = trace(&model, &sweep, 0.0..=200.0, &Options::new())?;

    let risk_and_gain = |parameter: f64| {
        let weights = path.values_at(parameter)?;
        let gain: f64 = weights.iter().zip(sweep.costs.iter()).map(|(weight, cost)| -weight * cost).sum();
        Some(((2.0 * model.objective_at(&weights)?).sqrt(), gain))
    };
    let corners: Vec<f64> = path.breakpoints().map(|corner| corner.parameter).collect();
    let between = |pair: &[f64]| {
        let (from, step) = (pair[0], (pair[1] - pair[0]) / f64::from(SAMPLES));
        (0..=SAMPLES).map(move |sample| from + f64::from(sample) * step)
    };

    let (width, height) = SIZE;
    println!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">"#
    );
    println!(r#"<rect width="100%" height="100%" fill="white"/>"#);
    axes();
    polyline(corners.windows(2).flat_map(between).filter_map(risk_and_gain), "steelblue");
    for (x, y) in corners.into_iter().filter_map(risk_and_gain).map(place) {
        println!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="steelblue"/>"#);
    }
    println!("</svg>");
    Ok(())
}
