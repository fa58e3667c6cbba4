//! MessagePack with named fields and variants: the form in which large values are sent and stored.
//!
//! serde generates more code for a problem and a root package than the rest of the protocol has, and that code runs
//! only a few times in a job. `Precompiled` keeps it in this crate, which is built with less optimisation than its
//! callers.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

use std::io::{self, BufWriter, Write};

use branchwork_core::mip::RootPackage;
use branchwork_core::problem::Problem;
use branchwork_core::solution::ContinuousAnswer;
pub use rmp_serde::decode::Error as DecodeError;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The limit on nesting: far deeper than any of our types, and far too shallow to overflow a stack.
const MAX_NESTING_DEPTH: usize = 64;

const WRITE_BUFFER_BYTES: usize = 1 << 16;

pub fn encode(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, out);
    rmp_serde::encode::write_named(&mut out, value).map_err(io::Error::other)?;
    out.flush()
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    reader.set_max_depth(MAX_NESTING_DEPTH);
    T::deserialize(&mut reader)
}

/// A type for which `encode` and `decode` are compiled here, and not in each crate that calls them.
pub trait Precompiled: Sized {
    fn encode(&self, out: &mut dyn Write) -> io::Result<()>;
    fn decode(bytes: &[u8]) -> Result<Self, DecodeError>;
}

macro_rules! precompile {
    ($($type:ty),+) => {$(
        impl Precompiled for $type {
            #[inline(never)]
            fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
                encode(self, out)
            }

            #[inline(never)]
            fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
                decode(bytes)
            }
        }
    )+};
}

precompile!(Problem, RootPackage, ContinuousAnswer);
