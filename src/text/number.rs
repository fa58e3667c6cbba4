//! The one number format of logs, summaries and tables. Files and JSON keep full precision.
//!
//! It is like C's `%g`: a number is rounded to some significant digits, has no trailing zeros, and gets an exponent
//! only if it is very small or very large.

/// The significant digits of objectives, bounds and values.
pub const VALUE_DIGITS: usize = 10;

/// The significant digits of numbers whose size alone matters, such as violations and coefficient ranges.
pub const MAGNITUDE_DIGITS: usize = 2;

/// What is shown for a number that is not known.
pub const MISSING: &str = "-";

/// Rounds to at most `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    // Adding zero turns a negative zero into a plain one.
    let value = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    let plain = value == 0.0 || (1e-4..10_f64.powi(digits.max(6) as i32)).contains(&value.abs());
    if plain { value.to_string() } else { format!("{value:e}") }
}

pub fn rounded_or_missing(value: Option<f64>, digits: usize) -> String {
    value.map_or_else(|| MISSING.into(), |value| rounded(value, digits))
}

/// Rounds to as many of the [`VALUE_DIGITS`] as fit in a column of a table.
pub fn value_in_width(value: Option<f64>, width: usize) -> String {
    let mut candidates = (2..=VALUE_DIGITS).rev().map(|digits| rounded_or_missing(value, digits));
    candidates.find(|text| text.len() <= width).unwrap_or_else(|| rounded_or_missing(value, 1))
}

/// A count in full if it fits in a column, and otherwise in thousands (`k`), millions (`M`) and so on, rounded down.
pub fn count_in_width(mut count: u64, width: usize) -> String {
    let mut text = count.to_string();
    for suffix in ['k', 'M', 'G', 'T', 'P', 'E'] {
        if text.len() <= width || count < 1000 {
            break;
        }
        count /= 1000;
        text = format!("{count}{suffix}");
    }
    text
}

/// A duration in at most five characters, in seconds, minutes, hours or days.
pub fn short_duration(seconds: f64) -> String {
    match seconds {
        ..99.95 => format!("{seconds:.1}s"),
        ..9999.5 => format!("{seconds:.0}s"),
        ..599_970.0 => format!("{:.0}m", seconds / 60.0),
        ..35_998_200.0 => format!("{:.0}h", seconds / 3600.0),
        _ => format!("{:.0}d", seconds / 86_400.0),
    }
}

/// A fraction as a percentage of at most seven characters.
pub fn percent(fraction: Option<f64>) -> String {
    let Some(percent) = fraction.map(|fraction| 100.0 * fraction) else { return MISSING.into() };
    match percent {
        9999.5.. => "large".into(),
        999.5.. => format!("{percent:.0}%"),
        ..0.01 if percent > 0.0 => format!("{percent:.4}%"),
        _ => format!("{percent:.2}%"),
    }
}

/// Rewrites in our format each word of a solver's note that is a number in scientific notation, such as `2.45000000e3`.
pub fn reformat_numbers(note: &str) -> String {
    let reformat = |word: &str| {
        let number = word.trim_end_matches([',', ';', ':', '.', ')']);
        let is_scientific = number.contains('e') && number.trim_start_matches('-').find('.') == Some(1);
        match number.parse::<f64>() {
            Ok(value) if is_scientific && value.is_finite() => rounded(value, VALUE_DIGITS) + &word[number.len()..],
            _ => word.into(),
        }
    };
    note.split(' ').map(reformat).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_hides_noise_and_keeps_size() {
        let shown = [0.1 + 0.2, -0.0, 1234567.891, 2.5e-9, -3e15, f64::NEG_INFINITY].map(|value| rounded(value, 8));
        assert_eq!(shown, ["0.3", "0", "1234567.9", "2.5e-9", "-3e15", "-inf"]);
    }

    #[test]
    fn a_narrow_column_drops_digits_and_changes_units() {
        let values = [-1234.56789012, -1.23456789e-123, 9.87654321e15].map(|value| value_in_width(Some(value), 11));
        assert_eq!(values, ["-1234.56789", "-1.235e-123", "9.876543e15"]);
        assert_eq!([99_999, 100_000, 12_345_678].map(|count| count_in_width(count, 5)), ["99999", "100k", "12M"]);
        assert_eq!([0.04, 99.96, 9999.6, 1e6, 1e8].map(short_duration), ["0.0s", "100s", "167m", "278h", "1157d"]);
        assert_eq!([0.0, 1e-5, 9.99999, 100.0].map(|gap| percent(Some(gap))), ["0.00%", "0.0010%", "1000%", "large"]);
    }

    #[test]
    fn only_scientific_numbers_in_a_note_are_rewritten() {
        let note = "  bound -2.45000000e3, row 1e5 of 10.0.0.1e, 0.010 work, sum 12000000000000003, by 1.500e-12";
        let expected = "  bound -2450, row 1e5 of 10.0.0.1e, 0.010 work, sum 12000000000000003, by 1.5e-12";
        assert_eq!(reformat_numbers(note), expected);
    }
}
