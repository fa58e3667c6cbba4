//! Traces a portfolio's efficient frontier and plots it: `cargo run --example frontier > frontier.svg`.
//!
//! Minimising half the variance less `λ` times the expected return gives an efficient portfolio for each `λ`. The
//! breakpoints are the corner portfolios, and all others are mixtures of two neighbouring corners.

use std::error::Error;

use branchwork::parametric::{ParametricSweep, trace};
use branchwork::{Model, Options};

/// The picture's width, in pixels.
const WIDTH: f64 = 640.0;
/// The picture's height, in pixels.
const HEIGHT: f64 = 400.0;
/// The space around the axes, in pixels.
const MARGIN: f64 = 50.0;

/// The end of the horizontal axis, in per cent.
const MAX_RISK: f64 = 20.0;
/// The end of the vertical axis, in per cent.
const MAX_RETURN: f64 = 10.0;

/// The curve between two corner portfolios is drawn as this many straight lines.
const SEGMENTS_PER_CURVE: u32 = 12;

fn to_pixels((risk, gain): (f64, f64)) -> (f64, f64) {
    (MARGIN + risk / MAX_RISK * (WIDTH - 2.0 * MARGIN), HEIGHT - MARGIN - gain / MAX_RETURN * (HEIGHT - 2.0 * MARGIN))
}

fn polyline(points: impl IntoIterator<Item = (f64, f64)>, colour: &str) {
    let points: Vec<String> = points.into_iter().map(to_pixels).map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    println!(r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="1.5"/>"#, points.join(" "));
}

fn label((x, y): (f64, f64), text: &str) {
    println!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="middle">{text}</text>"#);
}

fn axes() {
    polyline([(0.0, MAX_RETURN), (0.0, 0.0), (MAX_RISK, 0.0)], "black");
    for fraction in (0..=5).map(|tick| f64::from(tick) / 5.0) {
        let (risk, gain) = (fraction * MAX_RISK, fraction * MAX_RETURN);
        let (x, y) = to_pixels((risk, gain));
        label((x, HEIGHT - MARGIN + 16.0), &format!("{risk:.0}"));
        label((MARGIN - 14.0, y + 4.0), &format!("{gain:.0}"));
    }
    label((WIDTH / 2.0, HEIGHT - 12.0), "Standard deviation, %");
    label((MARGIN + 30.0, MARGIN - 16.0), "Expected return, %");
}

fn main() -> Result<(), Box<dyn Error>> {
    let directory = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let model = Model::read(directory.join("portfolio.lp"))?;
    let sweep = ParametricSweep::read(directory.join("portfolio.sweep"), &model)?;
    let path = trace(&model, &sweep, 0.0..=200.0, &Options::new())?;

    let risk_and_gain = |parameter: f64| {
        let weights = path.values_at(parameter)?;
        let gain: f64 = weights.iter().zip(sweep.costs.iter()).map(|(weight, cost)| -weight * cost).sum();
        Some(((2.0 * model.objective_at(&weights)?).sqrt(), gain))
    };
    let corners: Vec<f64> = path.breakpoints().map(|corner| corner.parameter).collect();
    let between = |pair: &[f64]| {
        let (from, step) = (pair[0], (pair[1] - pair[0]) / f64::from(SEGMENTS_PER_CURVE));
        (0..=SEGMENTS_PER_CURVE).map(move |sample| from + f64::from(sample) * step)
    };

    println!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="12">"#
    );
    println!(r#"<rect width="100%" height="100%" fill="white"/>"#);
    axes();
    polyline(corners.windows(2).flat_map(between).filter_map(risk_and_gain), "steelblue");
    for (x, y) in corners.into_iter().filter_map(risk_and_gain).map(to_pixels) {
        println!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="steelblue"/>"#);
    }
    println!("</svg>");
    Ok(())
}
