//! Numbers as people read them. Files and JSON keep full precision.

/// At most `digits` significant digits, with an exponent only where the plain form would be long.
pub fn rounded(value: f64, digits: usize) -> String {
    // Adding zero turns a negative zero into a plain one.
    let value = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    let plain = value == 0.0 || (1e-4..10_f64.powi(digits.max(6) as i32)).contains(&value.abs());
    if plain { value.to_string() } else { format!("{value:e}") }
}

pub fn or_dash(value: Option<f64>, digits: usize) -> String {
    value.map_or_else(|| "-".into(), |value| rounded(value, digits))
}

pub fn percent(share: Option<f64>) -> String {
    match share.map(|share| 100.0 * share) {
        None => "-".into(),
        Some(percent) if percent >= 1e4 => "large".into(),
        Some(percent) if percent > 0.0 && percent < 0.01 => format!("{percent:.4}%"),
        Some(percent) => format!("{percent:.2}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_hides_noise_and_keeps_size() {
        let shown = [0.1 + 0.2, -0.0, 1234567.891, 2.5e-9, -3e15, f64::NEG_INFINITY].map(|value| rounded(value, 8));
        assert_eq!(shown, ["0.3", "0", "1234567.9", "2.5e-9", "-3e15", "-inf"]);
    }
}
