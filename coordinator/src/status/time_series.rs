//! A time series whose size stays bounded however long it runs.

use serde::{Deserialize, Serialize};

/// A series with more points is thinned.
const MAX_SERIES_POINTS: usize = 400;

/// A value that belongs to a point in time.
pub trait Timestamped {
    /// The time in seconds.
    fn time(&self) -> f64;
}

/// A time series with points at least `spacing` seconds apart. When it is full, every other point is dropped and the
/// spacing doubles.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoundedTimeSeries<T> {
    points: Vec<T>,
    spacing: f64,
}

impl<T> Default for BoundedTimeSeries<T> {
    fn default() -> Self {
        Self { points: Vec::new(), spacing: 0.1 }
    }
}

impl<T: Timestamped> BoundedTimeSeries<T> {
    pub fn points(&self) -> &[T] {
        &self.points
    }

    /// Adds the point unless it is too close to the last one. A point that goes back in time, as after resuming from a
    /// checkpoint, replaces the points after it.
    pub fn offer(&mut self, point: T) {
        while self.points.pop_if(|last| last.time() > point.time()).is_some() {}
        if self.points.last().is_some_and(|last| point.time() < last.time() + self.spacing) {
            return;
        }
        self.points.push(point);
        if self.points.len() > MAX_SERIES_POINTS {
            let span = self.points[MAX_SERIES_POINTS].time() - self.points[0].time();
            self.spacing = (2.0 * self.spacing).max(2.0 * span / MAX_SERIES_POINTS as f64);
            drop_every_other(&mut self.points, 0..MAX_SERIES_POINTS);
        }
    }
}

/// Drops every other item within `range`, keeping its first.
pub fn drop_every_other<T>(items: &mut Vec<T>, range: std::ops::Range<usize>) {
    let mut positions = 0..;
    items.retain(|_| {
        positions
            .next()
            .is_some_and(|position| !range.contains(&position) || (position - range.start).is_multiple_of(2))
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Timestamped for f64 {
        fn time(&self) -> f64 {
            *self
        }
    }

    #[test]
    fn a_week_stays_small_and_evenly_covered() {
        let (mut series, week) = (BoundedTimeSeries::default(), 7.0 * 86_400.0);
        (0..5 * week as u32).for_each(|tick| series.offer(0.2 * f64::from(tick)));
        let points = series.points();
        assert!((MAX_SERIES_POINTS / 2..=MAX_SERIES_POINTS).contains(&points.len()) && points[0] == 0.0);
        let times: Vec<_> = points.iter().copied().chain([week]).collect();
        assert!(times.windows(2).all(|pair| pair[1] - pair[0] < week / 100.0));

        series.offer(1000.0);
        assert!(series.points().iter().all(|&time| time <= 1000.0));
    }
}
