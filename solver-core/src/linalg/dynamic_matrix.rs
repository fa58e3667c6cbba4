//! A sparse matrix whose *lines*, which are its rows or its columns, can grow. It has the dot products and scatter
//! loops in which the simplex method spends its time.
//!
//! Those loops skip bounds checks. They rely on two invariants that every method here keeps: each extent lies inside
//! `index` and `value`, and each stored index is below `width`.

use super::BitSet;

/// Where the entries of one row or column lie in the arrays of a `DynamicSparseMatrix`.
#[derive(Clone, Copy, Debug, Default)]
struct SparseLineExtent {
    start: u32,
    len: u32,
}

/// A sparse matrix, stored by rows or by columns, to which both lines and entries can be appended.
#[derive(Clone, Debug, Default)]
pub struct DynamicSparseMatrix {
    extents: Vec<SparseLineExtent>,
    /// How long each line may grow before it has to move.
    capacity: Vec<u32>,
    index: Vec<u32>,
    value: Vec<f64>,
    /// The other dimension of the matrix.
    width: usize,
}

impl DynamicSparseMatrix {
    /// Removes all lines. Later entries have indices below `width`.
    pub fn reset(&mut self, width: usize) {
        self.extents.clear();
        self.capacity.clear();
        self.index.clear();
        self.value.clear();
        self.width = width;
    }

    /// Allows later entries to have indices below `width`.
    pub fn widen(&mut self, width: usize) {
        self.width = self.width.max(width);
    }

    /// The number of lines.
    pub fn num_stored_lines(&self) -> usize {
        self.extents.len()
    }

    /// The number of entries in a line.
    #[inline]
    pub fn line_entry_count(&self, line: usize) -> usize {
        self.extents[line].len as usize
    }

    /// Makes `marks` the set of the lines that have entries, and returns the number of entries.
    pub fn mark_nonempty(&self, marks: &mut BitSet) -> usize {
        let word = |extents: &[SparseLineExtent]| {
            extents.iter().rev().fold(0, |word, extent| 2 * word + u64::from(extent.len > 0))
        };
        marks.words.clear();
        marks.words.extend(self.extents.chunks(64).map(word));
        self.extents.iter().map(|extent| extent.len).sum::<u32>() as usize
    }

    /// The indices and the values of a line's entries.
    #[inline]
    pub fn slices(&self, line: usize) -> (&[u32], &[f64]) {
        let SparseLineExtent { start, len } = self.extents[line];
        let range = start as usize..start as usize + len as usize;
        // SAFETY: each extent lies inside both vectors.
        unsafe { (self.index.get_unchecked(range.clone()), self.value.get_unchecked(range)) }
    }

    #[inline]
    pub fn entries(&self, line: usize) -> impl DoubleEndedIterator<Item = (usize, f64)> + ExactSizeIterator + Clone {
        let (index, value) = self.slices(line);
        index.iter().zip(value).map(|(&at, &value)| (at as usize, value))
    }

    #[inline]
    pub fn push_line(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        let start = self.index.len();
        entries.into_iter().for_each(|(at, value)| {
            assert!(at < self.width);
            self.index.push(at as u32);
            self.value.push(value);
        });
        let len = self.end() - start as u32;
        // A line without capacity starts at 0, so that it stays inside the vectors when `pop_line` shortens them.
        self.extents.push(SparseLineExtent { start: if len == 0 { 0 } else { start as u32 }, len });
        self.capacity.push(len);
    }

    fn end(&self) -> u32 {
        u32::try_from(self.index.len()).expect("a sparse matrix holds fewer than 2^32 entries")
    }

    pub fn pop_line(&mut self) {
        if let (Some(extent), Some(capacity)) = (self.extents.pop(), self.capacity.pop())
            && capacity > 0
            && extent.start + capacity == self.end()
        {
            self.index.truncate(extent.start as usize);
            self.value.truncate(extent.start as usize);
        }
    }

    /// Appends an entry with the index `at` to a line.
    #[inline]
    pub fn append(&mut self, line: usize, at: usize, value: f64) {
        assert!(at < self.width);
        if self.extents[line].len == self.capacity[line] {
            self.move_to_end(line);
        }
        let extent = &mut self.extents[line];
        let offset = (extent.start + extent.len) as usize;
        self.index[offset] = at as u32;
        self.value[offset] = value;
        extent.len += 1;
    }

    /// Moves a full line to the end of the arrays, with room to grow.
    #[cold]
    fn move_to_end(&mut self, line: usize) {
        let SparseLineExtent { start, len } = self.extents[line];
        let (old, new_start, capacity) = (start as usize..(start + len) as usize, self.end(), len + len / 2 + 6);
        self.index.extend_from_within(old.clone());
        self.value.extend_from_within(old);
        self.index.resize(new_start as usize + capacity as usize, 0);
        self.value.resize(self.end() as usize, 0.0);
        self.extents[line].start = new_start;
        self.capacity[line] = capacity;
    }

    /// Removes the entry that was appended last.
    #[inline]
    pub fn pop_line_entry(&mut self, line: usize) {
        let len = &mut self.extents[line].len;
        *len = len.checked_sub(1).expect("the line has an entry");
    }

    /// Becomes the transpose of `other`, with room for `spare` more entries in each line. Each line's indices ascend.
    pub fn transpose_from(&mut self, other: &DynamicSparseMatrix, spare: u32) {
        self.transpose_selected(other, spare, |_| true);
    }

    /// As `transpose_from`, with only the wanted lines' entries. Returns the total capacity of the new lines.
    pub fn transpose_selected(
        &mut self,
        other: &DynamicSparseMatrix,
        spare: u32,
        wanted: impl Fn(usize) -> bool,
    ) -> usize {
        self.reset(other.num_stored_lines());
        self.capacity.resize(other.width, spare);
        for line in (0..other.num_stored_lines()).filter(|&line| wanted(line)) {
            other.slices(line).0.iter().for_each(|&at| self.capacity[at as usize] += 1);
        }
        let mut end = 0_u32;
        self.extents.extend(self.capacity.iter().map(|&capacity| {
            let start = if capacity == 0 { 0 } else { end };
            end = end.checked_add(capacity).expect("a sparse matrix holds fewer than 2^32 entries");
            SparseLineExtent { start, len: 0 }
        }));
        self.index.resize(end as usize, 0);
        self.value.resize(end as usize, 0.0);
        for line in (0..other.num_stored_lines()).filter(|&line| wanted(line)) {
            for (at, value) in other.entries(line) {
                let extent = &mut self.extents[at];
                let offset = (extent.start + extent.len) as usize;
                self.index[offset] = line as u32;
                self.value[offset] = value;
                extent.len += 1;
            }
        }
        end as usize
    }

    /// The product of a line with `x`.
    #[inline]
    pub fn dot(&self, line: usize, x: &[f64]) -> f64 {
        assert!(x.len() >= self.width);
        // SAFETY: each index is below `width`.
        self.entries(line).fold(0.0, |sum, (at, value)| sum + value * unsafe { x.get_unchecked(at) })
    }

    /// As `dot`, for `N` interleaved vectors. Several partial sums keep a long line from waiting for each addition.
    #[inline]
    pub fn dot_lanes<const N: usize>(&self, line: usize, x: &[[f64; N]]) -> [f64; N] {
        assert!(x.len() >= self.width);
        let (index, value) = self.slices(line);
        let ((index, last_index), (value, last_value)) = (index.as_chunks::<4>(), value.as_chunks::<4>());
        let mut sums = [[0.0; N]; 4];
        let add = |sum: &mut [f64; N], at: u32, value: f64| {
            // SAFETY: each index is below `width`.
            let lanes = unsafe { x.get_unchecked(at as usize) };
            *sum = std::array::from_fn(|lane| sum[lane] + value * lanes[lane]);
        };
        for (index, value) in index.iter().zip(value) {
            (0..4).for_each(|part| add(&mut sums[part], index[part], value[part]));
        }
        last_index.iter().zip(last_value).for_each(|(&at, &value)| add(&mut sums[0], at, value));
        std::array::from_fn(|lane| (sums[0][lane] + sums[1][lane]) + (sums[2][lane] + sums[3][lane]))
    }

    /// Adds `factor` times a line to `x`, and returns the line's length.
    #[inline]
    pub fn scatter(&self, line: usize, factor: f64, x: &mut [f64]) -> usize {
        self.scatter_lanes::<1, false>(line, [factor], x.as_chunks_mut().0, &mut [])
    }

    /// As `scatter`, and marks the indices that it touches.
    #[inline]
    pub fn scatter_marking(&self, line: usize, factor: f64, x: &mut [f64], marks: &mut BitSet) -> usize {
        self.scatter_lanes::<1, true>(line, [factor], x.as_chunks_mut().0, &mut marks.words)
    }

    /// As `scatter`, for `N` interleaved vectors at about the cost of one.
    #[inline(always)]
    pub fn scatter_lanes<const N: usize, const MARKING: bool>(
        &self,
        line: usize,
        factors: [f64; N],
        x: &mut [[f64; N]],
        marks: &mut [u64],
    ) -> usize {
        assert!(x.len() >= self.width && (!MARKING || marks.len() * 64 >= self.width));
        let (index, value) = self.slices(line);
        for (&at, &value) in index.iter().zip(value) {
            // SAFETY: each index is below `width`.
            let lanes = unsafe { x.get_unchecked_mut(at as usize) };
            *lanes = std::array::from_fn(|lane| lanes[lane] + factors[lane] * value);
            if MARKING {
                // SAFETY: each index is below `width`, and `marks` has at least that many bits.
                unsafe { *marks.get_unchecked_mut(at as usize / 64) |= 1 << (at % 64) };
            }
        }
        index.len()
    }
}
