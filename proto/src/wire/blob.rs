//! Large values: serialised, compressed, named by their hash and sent in chunks.
//!
//! Blobs are stored as well as sent, so they are MessagePack with named fields and variants. A type inside one can
//! gain a variant, or a field with `#[serde(default)]`, and old blobs still open.

use std::io::{BufWriter, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use prost::bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Decoded, Malformed, require, v1};

const CHUNK_BYTES: usize = 1 << 20;

/// No blob is larger than these. A coordinator sets lower limits on what clients send.
pub const MOST_PACKED_BYTES: u64 = 16 << 30;
pub const MOST_UNPACKED_BYTES: u64 = 64 << 30;

/// Far deeper than any type of ours, and far short of what overflows a stack.
const DEEPEST_NESTING: usize = 64;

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
        Self::pack_measured(value).0
    }

    /// The blob, and the header that announces it.
    pub fn pack_measured(value: &impl Serialize) -> (Self, v1::BlobHeader) {
        let (blob, unpacked_bytes) = Self::deflate(Compression::fast(), |out| {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            rmp_serde::encode::write_named(&mut out, value).map_err(std::io::Error::other)?;
            out.flush()
        });
        let header = v1::BlobHeader { unpacked_bytes, ..blob.header() };
        (blob, header)
    }

    pub fn of_bytes(plain: &[u8]) -> Self {
        Self::deflate(Compression::fast(), |out| out.write_all(plain)).0
    }

    /// For what is large at times, but never stored. Deflate's framing is kept and its search is not, which at the
    /// rate of such messages would cost more than the bytes do.
    pub fn of_transient(value: &impl Serialize) -> Self {
        Self::deflate(Compression::none(), |out| out.write_all(&to_postcard(value))).0
    }

    pub fn transient<T: DeserializeOwned>(&self) -> Decoded<T> {
        from_postcard(&self.inflate(MOST_UNPACKED_BYTES)?)
    }

    fn deflate(level: Compression, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> (Self, u64) {
        let mut encoder = DeflateEncoder::new(Vec::new(), level);
        let packed = write(&mut encoder).and_then(|()| encoder.try_finish());
        let length = encoder.total_in();
        (Self::new(packed.and_then(|()| encoder.finish()).expect("writing to memory does not fail")), length)
    }

    fn new(packed: Vec<u8>) -> Self {
        Self { hash: Bytes::copy_from_slice(blake3::hash(&packed).as_bytes()), packed: packed.into() }
    }

    /// Puts a blob together again from all its chunks.
    pub fn verified(packed: Vec<u8>, hash: &[u8]) -> Decoded<Self> {
        let blob = Self::new(packed);
        require(blob.hash == hash, "a blob does not match its hash")?;
        Ok(blob)
    }

    pub fn inflate(&self, most_bytes: u64) -> Decoded<Vec<u8>> {
        let mut plain = Vec::new();
        let mut reader = DeflateDecoder::new(&self.packed[..]).take(most_bytes.saturating_add(1));
        reader.read_to_end(&mut plain).map_err(|error| Malformed(format!("a blob cannot be unpacked: {error}")))?;
        require(reader.limit() > 0, &format!("a blob unpacks to more than {most_bytes} bytes"))?;
        Ok(plain)
    }

    pub fn unpack<T: DeserializeOwned>(&self) -> Decoded<T> {
        self.unpack_within(MOST_UNPACKED_BYTES)
    }

    pub fn unpack_within<T: DeserializeOwned>(&self, most_bytes: u64) -> Decoded<T> {
        let plain = self.inflate(most_bytes)?;
        let mut reader = rmp_serde::Deserializer::from_read_ref(&plain);
        reader.set_max_depth(DEEPEST_NESTING);
        T::deserialize(&mut reader).map_err(|error| Malformed(format!("its content cannot be read: {error}")))
    }

    /// It leaves the unpacked size out, which only a submission has to state.
    pub fn header(&self) -> v1::BlobHeader {
        v1::BlobHeader { hash: self.hash(), packed_bytes: self.packed.len() as u64, unpacked_bytes: 0 }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.packed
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
        require((self.0.len() + chunk.len()) as u64 <= MOST_PACKED_BYTES, "a blob is larger than 16 GiB")?;
        self.0.extend_from_slice(chunk);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether unpacking it could take longer than handing the work to another thread does.
    pub fn is_large(&self) -> bool {
        self.0.len() > 64 << 10
    }

    pub fn take(&mut self, hash: &[u8]) -> Decoded<Blob> {
        Blob::verified(std::mem::take(&mut self.0), hash)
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
