//! Finds the item of greatest merit without looking at them all.
//!
//! Every item whose merit exceeds a threshold is listed, so the best listed item is the best of all for as long as it
//! reaches the threshold. A merit is a quotient, given as its two parts to spare the division.

#[derive(Clone, Debug, Default)]
pub struct Shortlist {
    items: Vec<u32>,
    listed: Vec<bool>,
    /// Infinite while the list has to be drawn up anew.
    threshold: f64,
    ranked: Vec<(f64, u32)>,
    capacity: usize,
}

impl Shortlist {
    /// Forgets all merits. The items are now `0..count`.
    pub fn reset(&mut self, count: usize) {
        self.items.drain(..).for_each(|item| self.listed[item as usize] = false);
        if self.listed.len() != count {
            self.listed.resize(count, false);
            self.items.reserve(count);
            self.ranked.reserve(count);
            self.capacity = 24 + count.isqrt();
        }
        self.threshold = f64::INFINITY;
    }

    /// Has to hear of every merit that may have grown.
    #[inline]
    pub fn offer(&mut self, item: usize, (gain, weight): (f64, f64)) {
        if (gain > self.threshold * weight) & !self.listed[item] {
            self.listed[item] = true;
            self.items.push(item as u32);
        }
    }

    /// The item of greatest positive merit.
    #[inline]
    pub fn best(&mut self, merit: impl Fn(usize) -> (f64, f64), work: &mut usize) -> Option<usize> {
        if self.items.len() > 4 * self.capacity {
            self.shorten(&merit, work);
        }
        self.best_listed(&merit, work).or_else(|| {
            if self.threshold == 0.0 {
                return None;
            }
            self.threshold = 0.0;
            self.items.resize(self.listed.len(), 0);
            let mut count = 0;
            for item in 0..self.listed.len() {
                self.items[count] = item as u32;
                count += usize::from(merit(item).0 > 0.0);
            }
            self.items.truncate(count);
            self.items.iter().for_each(|&item| self.listed[item as usize] = true);
            *work += self.listed.len();
            if count > 2 * self.capacity {
                self.shorten(&merit, work);
            }
            self.best_listed(&merit, work)
        })
    }

    /// Also drops the items that have fallen below the threshold.
    #[inline]
    fn best_listed(&mut self, merit: &impl Fn(usize) -> (f64, f64), work: &mut usize) -> Option<usize> {
        let (mut best, mut greatest, mut kept) = (None, 0.0, 0);
        let floor = self.threshold * (1.0 - 1e-9);
        for at in 0..self.items.len() {
            let item = self.items[at] as usize;
            let (gain, weight) = merit(item);
            let stays = gain > floor * weight;
            self.items[kept] = item as u32;
            self.listed[item] = stays;
            kept += usize::from(stays);
            if stays & (gain > greatest * weight) {
                (best, greatest) = (Some(item), gain / weight);
            }
        }
        *work += 2 * self.items.len();
        self.items.truncate(kept);
        best
    }

    fn shorten(&mut self, merit: &impl Fn(usize) -> (f64, f64), work: &mut usize) {
        *work += 5 * self.items.len();
        self.ranked.clear();
        self.ranked.extend(self.items.drain(..).map(|item| {
            let (gain, weight) = merit(item as usize);
            (gain / weight, item)
        }));
        let (kept, last, dropped) = self.ranked.select_nth_unstable_by(self.capacity, |a, b| b.0.total_cmp(&a.0));
        self.threshold = self.threshold.max(last.0.min(f64::MAX));
        self.items.extend(kept.iter().chain([&*last]).map(|entry| entry.1));
        dropped.iter().for_each(|entry| self.listed[entry.1 as usize] = false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_full_scan() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut merits: Vec<f64> = (0..900).map(|_| f64::from(rng.u8(..40))).collect();
        let mut list = Shortlist::default();
        list.reset(merits.len());
        while let Some(best) = list.best(|item| (merits[item], 2.0), &mut 0) {
            assert_eq!(merits[best], merits.iter().copied().fold(0.0, f64::max));
            let top = std::mem::take(&mut merits[best]);
            for item in (0..rng.usize(..9)).map(|_| rng.usize(..900)).collect::<Vec<_>>() {
                merits[item] = (rng.f64() * top * 1.1 - 1.0).floor().max(0.0);
                list.offer(item, (merits[item], 2.0));
            }
        }
        assert!(merits.iter().all(|&merit| merit == 0.0));
    }
}
