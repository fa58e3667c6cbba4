//! The ratio test of both simplex methods: long steps with Harris's tolerances.
//!
//! Along a step the objective is piecewise linear, and its slope drops at each breakpoint. The step goes on until the
//! slope is spent. Breakpoints that lie within a tolerance of each other form a group, in which the largest pivot wins.

/// A pivot below this share of the largest one passed makes the step end at an earlier group.
const SAFE_SHARE: f64 = 0.1;

/// By this factor the window for the breakpoints that have to be sorted grows.
const WINDOW_GROWTH: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Breakpoint {
    pub id: u32,
    /// The size of the pivot.
    pub size: f64,
    /// The step at which it is reached, which is negative if it is behind already.
    pub ratio: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub pivot: Breakpoint,
    /// The slope that is left beyond the last breakpoint looked at. If it is positive, nothing stops the step.
    pub slope: f64,
    passed: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Breakpoints {
    points: Vec<Breakpoint>,
    /// The longest step that overshoots no breakpoint by more than its tolerance.
    reach: f64,
    /// Each group's start and best pivot.
    groups: Vec<(usize, Breakpoint)>,
}

impl Breakpoints {
    pub fn clear(&mut self, capacity: usize) {
        self.points.clear();
        self.points.reserve(capacity);
        self.groups.clear();
        self.groups.reserve(capacity);
        self.reach = f64::INFINITY;
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    #[inline]
    pub fn push(&mut self, id: usize, size: f64, slack: f64, tolerance: f64) {
        self.extend([(id as u32, size, slack)].into_iter(), tolerance);
    }

    /// Each comes as its id, the size of its pivot and its slack.
    #[inline]
    pub fn extend(&mut self, points: impl Iterator<Item = (u32, f64, f64)>, tolerance: f64) {
        let mut least = self.reach;
        self.points.extend(points.map(|(id, size, slack)| {
            let inverse = size.recip();
            let reach = (slack + tolerance) * inverse;
            least = if reach < least { reach } else { least };
            Breakpoint { id, size, ratio: slack * inverse }
        }));
        self.reach = least;
    }

    /// The breakpoints that the chosen step passes.
    pub fn passed(&self, choice: &Choice) -> &[Breakpoint] {
        &self.points[..choice.passed]
    }

    /// The largest pivot among the first breakpoints, unless a step of `length` is within their tolerances.
    pub fn first_before(&self, length: f64) -> Option<Breakpoint> {
        let first = self.points.iter().filter(|point| self.reach < length && point.ratio <= self.reach);
        first.copied().reduce(|best, point| if point.size > best.size { point } else { best })
    }

    /// `drop` says how much slope a breakpoint takes, which is infinite if it cannot be passed.
    #[inline]
    pub fn choose(&mut self, mut slope: f64, tolerance: f64, drop: impl Fn(&Breakpoint) -> f64) -> Option<Choice> {
        let first = self.gather(0, self.reach.max(0.0));
        slope -= self.close_group(0, first, &drop)?;
        let mut start = first;
        let end = self.window(first, slope, &drop);
        self.points[first..end].sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio));
        while slope > 0.0 && start < end {
            let mut reach = f64::INFINITY;
            let members = self.points[start..end].iter().take_while(|point| {
                reach = reach.min(point.ratio + tolerance / point.size);
                point.ratio <= reach
            });
            let next = start + members.count();
            slope -= self.close_group(start, next, &drop)?;
            start = next;
        }
        let largest = self.groups.iter().fold(0.0, |largest, group| group.1.size.max(largest));
        let &(passed, pivot) = self.groups.iter().rfind(|group| group.1.size >= (SAFE_SHARE * largest).min(1.0))?;
        Some(Choice { pivot, slope, passed })
    }

    /// Moves the breakpoints within `reach` up to `start`, and returns where they end.
    #[inline]
    fn gather(&mut self, start: usize, reach: f64) -> usize {
        let mut end = start;
        for at in start..self.points.len() {
            if self.points[at].ratio <= reach {
                self.points.swap(at, end);
                end += 1;
            }
        }
        end
    }

    /// Returns the slope that the group takes.
    #[inline]
    fn close_group(&mut self, start: usize, end: usize, drop: &impl Fn(&Breakpoint) -> f64) -> Option<f64> {
        let members = &self.points[start..end];
        let best = members.iter().reduce(|best, point| if point.size > best.size { point } else { best })?;
        self.groups.push((start, *best));
        Some(members.iter().map(drop).sum())
    }

    /// Gathers enough of the nearest breakpoints to spend `slope`, and returns where they end.
    fn window(&mut self, mut start: usize, mut slope: f64, drop: &impl Fn(&Breakpoint) -> f64) -> usize {
        while slope > 0.0 && start < self.points.len() {
            let nearest = self.points[start..].iter().fold(f64::INFINITY, |a, b| if b.ratio < a { b.ratio } else { a });
            let end = self.gather(start, WINDOW_GROWTH * nearest);
            if end == start {
                break;
            }
            slope -= self.points[start..end].iter().map(drop).sum::<f64>();
            start = end;
        }
        start
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choose(points: &[(f64, f64)], slope: f64) -> (u32, usize, bool) {
        let mut test = Breakpoints::default();
        test.clear(points.len());
        points.iter().enumerate().for_each(|(id, &(size, ratio))| test.push(id, size, size * ratio, 1e-7));
        let choice = test.choose(slope, 1e-7, |point| point.size).unwrap();
        (choice.pivot.id, test.passed(&choice).len(), choice.slope > 0.0)
    }

    #[test]
    fn the_step_goes_on_until_the_slope_is_spent() {
        let points = [(1.0, 300.0), (1.0, 1.0), (1.0, 20.0)];
        assert_eq!(choose(&points, 0.5), (1, 0, false));
        assert_eq!(choose(&points, 1.5), (2, 1, false));
        assert_eq!(choose(&points, 3.5), (0, 2, true));
    }

    #[test]
    fn a_small_pivot_gives_way() {
        assert_eq!(choose(&[(1e-6, 0.0), (1.0, 1e-3)], 1e-9).0, 1);
        assert_eq!(choose(&[(1.0, 1.0), (1e-3, 2.0)], 1.0005), (0, 0, false));
    }
}
