//! Parsers for the values of flags.

use std::num::NonZeroU32;
use std::time::Duration;

use branchwork_proto::MAX_WORKER_THREADS;

pub fn address(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() => Ok(text.into()),
        _ => Err("it takes HOST:PORT, such as 127.0.0.1:7070"),
    }
}

/// A size in bytes. `GB` is a power of ten, and `GiB`, `Gi` and `G` are powers of two.
pub fn bytes(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_lowercase();
    let power = unit.chars().next().and_then(|prefix| "kmgt".find(prefix)).map_or(0, |place| place as i32 + 1);
    let factor = match (power, &unit[power.min(1) as usize..]) {
        (_, "") | (1.., "i" | "ib") => Some(1024_f64.powi(power)),
        (_, "b") => Some(1000_f64.powi(power)),
        _ => None,
    };
    let size = number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
    size.filter(|&size| size >= 1024.0)
        .map(|size| size as u64)
        .ok_or("it takes a size of at least 1KiB, such as 512MiB or 4GB")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.01..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("it takes a number of seconds from 0.01 to 1e9")
}

pub fn thread_count(text: &str) -> Result<NonZeroU32, String> {
    let count = text.parse().ok().filter(|count: &NonZeroU32| count.get() <= MAX_WORKER_THREADS);
    count.ok_or_else(|| format!("it takes an integer from 1 to {MAX_WORKER_THREADS}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_decimal_and_binary_units() {
        let sizes = ["4096", "1GB", "1 GiB", "1.5k", "2Mi", "2000b"].map(|text| bytes(text).unwrap());
        assert_eq!(sizes, [4096, 1_000_000_000, 1 << 30, 1536, 2 << 20, 2000]);
        assert!(
            ["", "512", "GB", "1,5GB", "-1G", "1x", "1gigs", "4096i", "1é"].iter().all(|text| bytes(text).is_err())
        );
    }
}
