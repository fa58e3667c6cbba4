//! Large values: serialised, compressed, named by their hash and sent in chunks.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use prost::bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Decoded, Malformed, require};

const CHUNK_BYTES: usize = 1 << 20;
const MOST_PACKED_BYTES: usize = 2 << 30;
const MOST_UNPACKED_BYTES: u64 = 8 << 30;

pub fn to_postcard(value: &impl Serialize) -> Bytes {
    postcard::to_stdvec(value).expect("every sequence of ours knows its length").into()
}

pub fn from_postcard<T: DeserializeOwned>(bytes: &[u8]) -> Decoded<T> {
    postcard::from_bytes(bytes).map_err(|error| Malformed(format!("its content cannot be read: {error}")))
}

/// Cheap to clone.
#[derive(Clone, Debug)]
pub struct Blob {
    hash: Bytes,
    packed: Bytes,
}

impl Blob {
    pub fn pack(value: &impl Serialize) -> Self {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
        let packed = encoder.write_all(&to_postcard(value)).and_then(|()| encoder.finish());
        Self::new(packed.expect("writing to memory does not fail"))
    }

    fn new(packed: Vec<u8>) -> Self {
        Self { hash: Bytes::copy_from_slice(blake3::hash(&packed).as_bytes()), packed: packed.into() }
    }

    pub fn unpack<T: DeserializeOwned>(&self) -> Decoded<T> {
        let mut plain = Vec::new();
        let mut reader = DeflateDecoder::new(&self.packed[..]).take(MOST_UNPACKED_BYTES + 1);
        reader.read_to_end(&mut plain).map_err(|error| Malformed(format!("a blob cannot be unpacked: {error}")))?;
        require(reader.limit() > 0, "a blob unpacks to more than 8 GiB")?;
        from_postcard(&plain)
    }

    pub fn hash(&self) -> Bytes {
        self.hash.clone()
    }

    pub fn chunks(&self) -> impl Iterator<Item = Bytes> {
        self.packed.chunks(CHUNK_BYTES).map(|chunk| self.packed.slice_ref(chunk))
    }
}

/// Gathers one stream's chunks until the message that names them.
#[derive(Default)]
pub struct Inbox(Vec<u8>);

impl Inbox {
    pub fn push(&mut self, chunk: &[u8]) -> Decoded<()> {
        require(self.0.len() + chunk.len() <= MOST_PACKED_BYTES, "a blob is larger than 2 GiB")?;
        self.0.extend_from_slice(chunk);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take(&mut self, hash: &[u8]) -> Decoded<Blob> {
        let blob = Blob::new(std::mem::take(&mut self.0));
        require(blob.hash == hash, "a blob does not match its hash")?;
        Ok(blob)
    }
}

/// Keeps the blob of each value that is still in use, so that it is packed once however many workers need it.
pub struct Shelf<T>(Mutex<Vec<(Weak<T>, Blob)>>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Serialize> Shelf<T> {
    pub fn put(&self, value: &Arc<T>, blob: Blob) {
        self.items().push((Arc::downgrade(value), blob));
    }

    pub fn blob_of(&self, value: &Arc<T>) -> Blob {
        let kept = self.items().iter().find(|item| item.0.as_ptr() == Arc::as_ptr(value)).map(|item| item.1.clone());
        kept.unwrap_or_else(|| {
            let blob = Blob::pack(value);
            self.put(value, blob.clone());
            blob
        })
    }

    /// Lets go of the blobs whose values are gone.
    pub fn tidy(&self) {
        self.items().retain(|(value, _)| value.strong_count() > 0);
    }

    fn items(&self) -> MutexGuard<'_, Vec<(Weak<T>, Blob)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
