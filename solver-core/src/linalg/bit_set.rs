//! A bit set whose words are public, so that inner loops can work on them directly.

/// A set of small integers, stored as one bit each.
#[derive(Clone, Debug, Default)]
pub struct BitSet {
    /// The integer `i` is bit `i % 64` of word `i / 64`.
    pub words: Vec<u64>,
}

impl BitSet {
    /// Empties the set and makes room for the integers below `count`.
    pub fn reset(&mut self, count: usize) {
        self.words.clear();
        self.grow(count);
    }

    /// Makes room for the integers below `count`, and keeps the present members.
    pub fn grow(&mut self, count: usize) {
        if self.words.len() < count.div_ceil(64) {
            self.words.resize(count.div_ceil(64), 0);
        }
    }

    #[inline]
    pub fn contains(&self, member: usize) -> bool {
        self.words[member / 64] >> (member % 64) & 1 != 0
    }

    #[inline]
    pub fn set(&mut self, member: usize, present: bool) {
        let word = &mut self.words[member / 64];
        *word = *word & !(1 << (member % 64)) | u64::from(present) << (member % 64);
    }

    #[inline]
    pub fn insert(&mut self, member: usize) {
        self.words[member / 64] |= 1 << (member % 64);
    }

    pub fn copy_from(&mut self, other: &BitSet) {
        self.words.clone_from(&other.words);
    }

    /// Visits the members in ascending order.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (at, mut word) in self.words.iter().copied().enumerate() {
            while word != 0 {
                visit(at * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }

    /// Visits the members in ascending order and leaves the set empty.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(usize)) {
        for (at, word) in self.words.iter_mut().enumerate() {
            let mut left = std::mem::take(word);
            while left != 0 {
                visit(at * 64 + left.trailing_zeros() as usize);
                left &= left - 1;
            }
        }
    }

    /// Visits the members that `word` holds if it is the word at index `at`.
    #[inline(always)]
    pub fn for_each_in_word(at: usize, mut word: u64, mut visit: impl FnMut(usize)) {
        while word != 0 {
            visit(at * 64 + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}
