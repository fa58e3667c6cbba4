//! Simplex bases: one status for each column and row, in full or at two bits each.

use serde::{Deserialize, Serialize};

use crate::index::{ColVec, RowVec};
use crate::model::Model;

/// The basis status of a column, or of a row's activity. A fixed nonbasic variable may be at either bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[repr(u8)]
pub enum VarStatus {
    Basic = 0,
    AtLower = 1,
    AtUpper = 2,
    /// Nonbasic at zero, because it has no finite bound.
    Free = 3,
}

impl VarStatus {
    const ALL: [VarStatus; 4] = [VarStatus::Basic, VarStatus::AtLower, VarStatus::AtUpper, VarStatus::Free];
}

/// A simplex basis: the status of each column and each row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Basis {
    pub cols: ColVec<VarStatus>,
    pub rows: RowVec<VarStatus>,
}

impl Basis {
    /// Whether there is one status for each of the model's columns and rows.
    pub fn fits(&self, model: &Model) -> bool {
        (self.cols.len(), self.rows.len()) == (model.num_cols(), model.num_rows())
    }
}

/// The identifier of a cut. It is a hash of the cut's contents, so that workers agree on it without communicating.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CutId(pub u64);

/// A compressed basis, which is a node's warm start. It holds the statuses of the root LP's columns and then of its
/// rows, four to a byte with the first in the lowest bits, and the ids of the later cuts that are tight.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PackedBasis {
    count: usize,
    bytes: Box<[u8]>,
    tight_cuts: Box<[CutId]>,
}

impl PackedBasis {
    pub fn pack(statuses: &[VarStatus], tight_cuts: Vec<CutId>) -> Self {
        let byte = |four: &[VarStatus]| four.iter().rev().fold(0, |byte, &status| byte << 2 | status as u8);
        Self { count: statuses.len(), bytes: statuses.chunks(4).map(byte).collect(), tight_cuts: tight_cuts.into() }
    }

    /// `None` unless `bytes` holds exactly `count` statuses.
    pub fn from_bytes(count: usize, bytes: Vec<u8>, tight_cuts: Vec<CutId>) -> Option<Self> {
        (bytes.len() == count.div_ceil(4)).then(|| Self { count, bytes: bytes.into(), tight_cuts: tight_cuts.into() })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn tight_cuts(&self) -> &[CutId] {
        &self.tight_cuts
    }

    pub fn statuses(&self) -> impl ExactSizeIterator<Item = VarStatus> {
        (0..self.count).map(|k| VarStatus::ALL[usize::from(self.bytes[k / 4] >> (2 * (k % 4)) & 3)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_keeps_every_status_in_two_bits() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 0..40 {
            let statuses: Vec<_> = (0..count).map(|_| VarStatus::ALL[rng.usize(..4)]).collect();
            let packed = PackedBasis::pack(&statuses, vec![CutId(7)]);
            assert_eq!(packed.bytes().len(), usize::div_ceil(count, 4));
            assert_eq!(packed.statuses().collect::<Vec<_>>(), statuses);
            assert_eq!(PackedBasis::from_bytes(count + 4, packed.bytes().to_vec(), Vec::new()), None);
        }
    }
}
