//! The ratio test of both simplex methods: the long-step (bound-flipping) ratio test with Harris's tolerances.
//!
//! Along a step the objective is piecewise linear, and its slope decreases at each breakpoint. The step continues until
//! the slope reaches zero. Breakpoints that lie within a tolerance of each other form a group, of which the one with
//! the largest pivot is taken.

/// With fresh factors, entries of the pivot row or column below this size give no breakpoints.
pub const MIN_PIVOT_WITH_FRESH_FACTORS: f64 = 1e-9;

/// With updated factors, entries of the pivot row or column below this size give no breakpoints.
pub const MIN_PIVOT_WITH_UPDATED_FACTORS: f64 = 1e-7;

/// A row or column whose pivot is below this is postponed until no better one is left.
pub const POSTPONED_PIVOT_SIZE: f64 = 1e-5;

/// The step ends at an earlier group if its pivot is below both one and this share of the largest pivot passed.
const MIN_SHARE_OF_LARGEST_PIVOT: f64 = 0.1;

/// The window of the breakpoints that have to be sorted grows by this factor.
const SORT_WINDOW_GROWTH: f64 = 4.0;

/// A variable that may block a simplex step, as it is given to the ratio test.
pub struct BreakpointCandidate {
    /// The caller's number for it.
    pub id: u32,
    /// The absolute value of the pivot.
    pub size: f64,
    /// The distance to its bound, which is negative if that is violated already.
    pub slack: f64,
}

/// A step length at which a variable reaches a bound, or a reduced cost reaches zero.
#[derive(Clone, Copy, Debug)]
pub struct RatioTestBreakpoint {
    /// The caller's number for it.
    pub id: u32,
    /// The absolute value of the pivot.
    pub pivot_magnitude: f64,
    /// The step length, which is negative if the breakpoint has been passed already.
    pub ratio: f64,
}

/// The breakpoint at which the ratio test ends the step.
#[derive(Clone, Copy, Debug)]
pub struct RatioTestResult {
    pub pivot: RatioTestBreakpoint,
    /// The slope that is left beyond the last breakpoint examined. If it is positive, nothing stops the step.
    pub remaining_slope: f64,
    /// The number of breakpoints that the step passes.
    passed: usize,
}

/// Breakpoints that lie within a tolerance of each other.
#[derive(Clone, Copy, Debug)]
struct BreakpointGroup {
    /// The index of its first breakpoint.
    start: usize,
    /// The one with the largest pivot.
    best: RatioTestBreakpoint,
}

/// The simplex ratio test: it collects the breakpoints of one step, and chooses the pivot among them.
#[derive(Clone, Debug, Default)]
pub struct RatioTest {
    points: Vec<RatioTestBreakpoint>,
    /// Harris's bound: the longest step that overshoots no breakpoint by more than its tolerance.
    max_step: f64,
    groups: Vec<BreakpointGroup>,
}

impl RatioTest {
    /// Starts a new test, with room for `capacity` breakpoints.
    pub fn clear(&mut self, capacity: usize) {
        self.points.clear();
        self.points.reserve(capacity);
        self.groups.clear();
        self.groups.reserve(capacity);
        self.max_step = f64::INFINITY;
    }

    pub fn num_breakpoints(&self) -> usize {
        self.points.len()
    }

    #[inline]
    pub fn push(&mut self, id: u32, size: f64, slack: f64, tolerance: f64) {
        self.extend([BreakpointCandidate { id, size, slack }].into_iter(), tolerance);
    }

    /// Adds breakpoints, each of which a step may overshoot by `tolerance`.
    #[inline]
    pub fn extend(&mut self, points: impl Iterator<Item = BreakpointCandidate>, tolerance: f64) {
        let mut least = self.max_step;
        self.points.extend(points.map(|BreakpointCandidate { id, size, slack }| {
            let inverse = size.recip();
            let max_step = (slack + tolerance) * inverse;
            least = if max_step < least { max_step } else { least };
            RatioTestBreakpoint { id, pivot_magnitude: size, ratio: slack * inverse }
        }));
        self.max_step = least;
    }

    /// The breakpoints that the chosen step passes.
    pub fn passed(&self, choice: &RatioTestResult) -> &[RatioTestBreakpoint] {
        &self.points[..choice.passed]
    }

    /// The breakpoint with the largest pivot among those within Harris's bound, or `None` if a step of `length` is
    /// within that bound too.
    pub fn blocker_within_step(&self, length: f64) -> Option<RatioTestBreakpoint> {
        let first = self.points.iter().filter(|point| self.max_step < length && point.ratio <= self.max_step);
        first.copied().reduce(|best, point| if point.pivot_magnitude > best.pivot_magnitude { point } else { best })
    }

    /// Chooses the breakpoint at which the step ends. `slope_decrease` says by how much passing a breakpoint lowers the
    /// slope; it is infinite if that is not allowed.
    #[inline]
    pub fn choose(
        &mut self,
        mut slope: f64,
        tolerance: f64,
        slope_decrease: impl Fn(&RatioTestBreakpoint) -> f64,
    ) -> Option<RatioTestResult> {
        let first = self.move_to_front(0, self.max_step.max(0.0));
        slope -= self.add_group(0, first, &slope_decrease)?;
        let mut start = first;
        let end = self.select_nearest(first, slope, &slope_decrease);
        self.points[first..end].sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio));
        while slope > 0.0 && start < end {
            let mut max_step = f64::INFINITY;
            let members = self.points[start..end].iter().take_while(|point| {
                max_step = max_step.min(point.ratio + tolerance / point.pivot_magnitude);
                point.ratio <= max_step
            });
            let next = start + members.count();
            slope -= self.add_group(start, next, &slope_decrease)?;
            start = next;
        }
        let largest = self.groups.iter().fold(0.0, |largest, group| group.best.pivot_magnitude.max(largest));
        let &BreakpointGroup { start: passed, best: pivot } = self
            .groups
            .iter()
            .rfind(|group| group.best.pivot_magnitude >= (MIN_SHARE_OF_LARGEST_PIVOT * largest).min(1.0))?;
        Some(RatioTestResult { pivot, remaining_slope: slope, passed })
    }

    /// Moves the breakpoints within `max_step` to the indices from `start` on, and returns where they end.
    #[inline]
    fn move_to_front(&mut self, start: usize, max_step: f64) -> usize {
        let mut end = start;
        for at in start..self.points.len() {
            if self.points[at].ratio <= max_step {
                self.points.swap(at, end);
                end += 1;
            }
        }
        end
    }

    /// Makes the breakpoints `start..end` a group, and returns by how much passing them lowers the slope.
    #[inline]
    fn add_group(
        &mut self,
        start: usize,
        end: usize,
        slope_decrease: &impl Fn(&RatioTestBreakpoint) -> f64,
    ) -> Option<f64> {
        let members = &self.points[start..end];
        let best = members
            .iter()
            .reduce(|best, point| if point.pivot_magnitude > best.pivot_magnitude { point } else { best })?;
        self.groups.push(BreakpointGroup { start, best: *best });
        Some(members.iter().map(slope_decrease).sum())
    }

    /// Moves enough of the nearest breakpoints to the front to bring `slope` to zero, and returns where they end.
    fn select_nearest(
        &mut self,
        mut start: usize,
        mut slope: f64,
        slope_decrease: &impl Fn(&RatioTestBreakpoint) -> f64,
    ) -> usize {
        while slope > 0.0 && start < self.points.len() {
            let nearest = self.points[start..].iter().fold(f64::INFINITY, |a, b| if b.ratio < a { b.ratio } else { a });
            let end = self.move_to_front(start, SORT_WINDOW_GROWTH * nearest);
            if end == start {
                break;
            }
            slope -= self.points[start..end].iter().map(slope_decrease).sum::<f64>();
            start = end;
        }
        start
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From pairs of a size and a ratio: the chosen index, the number passed, and whether any slope remains.
    fn choose(points: &[(f64, f64)], slope: f64) -> (u32, usize, bool) {
        let mut test = RatioTest::default();
        test.clear(points.len());
        points.iter().enumerate().for_each(|(id, &(size, ratio))| test.push(id as u32, size, size * ratio, 1e-7));
        let choice = test.choose(slope, 1e-7, |point| point.pivot_magnitude).unwrap();
        (choice.pivot.id, test.passed(&choice).len(), choice.remaining_slope > 0.0)
    }

    #[test]
    fn the_step_continues_until_the_slope_reaches_zero() {
        let points = [(1.0, 300.0), (1.0, 1.0), (1.0, 20.0)];
        assert_eq!(choose(&points, 0.5), (1, 0, false));
        assert_eq!(choose(&points, 1.5), (2, 1, false));
        assert_eq!(choose(&points, 3.5), (0, 2, true));
    }

    #[test]
    fn a_small_pivot_is_avoided() {
        assert_eq!(choose(&[(1e-6, 0.0), (1.0, 1e-3)], 1e-9).0, 1);
        assert_eq!(choose(&[(1.0, 1.0), (1e-3, 2.0)], 1.0005), (0, 0, false));
    }
}
