//! Blobs: large values that are serialised, compressed, identified by their hash and sent in chunks.
//!
//! Blobs are stored as well as sent, so they are MessagePack with named fields and variants. A type inside one can
//! gain a variant, or a field with `#[serde(default)]`, and old blobs can still be read.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use branchwork_msgpack::Precompiled;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use prost::bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{DecodeResult, MalformedMessage, require, v1};

/// The size of the chunks in which a blob is sent.
const CHUNK_BYTES: usize = 1 << 20;

/// The largest compressed size of a blob. A coordinator sets a lower limit on what clients send.
pub const MAX_PACKED_BYTES: u64 = 16 << 30;
/// The largest uncompressed size of a blob. A coordinator sets a lower limit on what clients send.
pub const MAX_UNPACKED_BYTES: u64 = 64 << 30;

/// Unpacking a blob of more compressed bytes than this may take longer than handing the work to another thread.
const LARGE_BLOB_BYTES: usize = 64 << 10;

pub fn to_postcard(value: &impl Serialize) -> Bytes {
    postcard::to_stdvec(value).expect("every sequence of ours knows its length").into()
}

pub fn from_postcard<T: DeserializeOwned>(bytes: &[u8]) -> DecodeResult<T> {
    postcard::from_bytes(bytes).map_err(unreadable)
}

fn unreadable(error: impl std::fmt::Display) -> MalformedMessage {
    MalformedMessage(format!("its content cannot be read: {error}"))
}

/// A serialised and compressed value with its BLAKE3 hash. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Blob {
    hash: Bytes,
    packed: Bytes,
}

impl Blob {
    pub fn pack(value: &impl Serialize) -> Self {
        Self::pack_measured(value).0
    }

    /// Packs a value like `pack`, but with the encoder that `branchwork_msgpack` has compiled for its type.
    pub fn pack_precompiled(value: &impl Precompiled) -> Self {
        Self::pack_encoded(|out| value.encode(out)).0
    }

    /// Packs a value, and also returns its header with the unpacked size filled in.
    pub fn pack_measured(value: &impl Serialize) -> (Self, v1::BlobHeader) {
        Self::pack_encoded(|out| branchwork_msgpack::encode(value, out))
    }

    /// As `pack_measured`, for the MessagePack that `encode` writes.
    pub fn pack_encoded(encode: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> (Self, v1::BlobHeader) {
        let (blob, unpacked_bytes) = Self::deflate(Compression::fast(), encode);
        let header = v1::BlobHeader { unpacked_bytes, ..blob.header() };
        (blob, header)
    }

    pub fn of_bytes(plain: &[u8]) -> Self {
        Self::deflate(Compression::fast(), |out| out.write_all(plain)).0
    }

    /// Packs a value that may be large but is never stored, with postcard. It has deflate's framing but no compression,
    /// which at the rate of such messages would cost more than sending the bytes.
    pub fn pack_transient(value: &impl Serialize) -> Self {
        Self::deflate(Compression::none(), |out| out.write_all(&to_postcard(value))).0
    }

    /// Unpacks a blob that `pack_transient` made.
    pub fn unpack_transient<T: DeserializeOwned>(&self) -> DecodeResult<T> {
        from_postcard(&self.inflate(MAX_UNPACKED_BYTES)?)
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

    /// Reassembles a blob from its concatenated chunks, and checks its hash.
    pub fn verified(packed: Vec<u8>, hash: &[u8]) -> DecodeResult<Self> {
        let blob = Self::new(packed);
        require(blob.hash == hash, "a blob does not match its hash")?;
        Ok(blob)
    }

    pub fn inflate(&self, max_bytes: u64) -> DecodeResult<Vec<u8>> {
        let mut plain = Vec::new();
        let mut reader = DeflateDecoder::new(&self.packed[..]).take(max_bytes.saturating_add(1));
        reader
            .read_to_end(&mut plain)
            .map_err(|error| MalformedMessage(format!("a blob cannot be unpacked: {error}")))?;
        require(reader.limit() > 0, &format!("a blob unpacks to more than {max_bytes} bytes"))?;
        Ok(plain)
    }

    pub fn unpack<T: DeserializeOwned>(&self) -> DecodeResult<T> {
        self.unpack_within(MAX_UNPACKED_BYTES)
    }

    pub fn unpack_within<T: DeserializeOwned>(&self, max_bytes: u64) -> DecodeResult<T> {
        branchwork_msgpack::decode(&self.inflate(max_bytes)?).map_err(unreadable)
    }

    /// Unpacks a value like `unpack`, but with the decoder that `branchwork_msgpack` has compiled for its type.
    pub fn unpack_precompiled<T: Precompiled>(&self) -> DecodeResult<T> {
        T::decode(&self.inflate(MAX_UNPACKED_BYTES)?).map_err(unreadable)
    }

    /// The header without the unpacked size, which only a submission has to state.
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

/// A buffer that collects a stream's chunks until the message with their hash arrives.
#[derive(Default)]
pub struct BlobChunkBuffer(Vec<u8>);

impl BlobChunkBuffer {
    pub fn push(&mut self, chunk: &[u8]) -> DecodeResult<()> {
        require((self.0.len() + chunk.len()) as u64 <= MAX_PACKED_BYTES, "a blob is larger than 16 GiB")?;
        self.0.extend_from_slice(chunk);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether unpacking the collected blob could take longer than handing the work to another thread does.
    pub fn is_large(&self) -> bool {
        self.0.len() > LARGE_BLOB_BYTES
    }

    pub fn take(&mut self, hash: &[u8]) -> DecodeResult<Blob> {
        Blob::verified(std::mem::take(&mut self.0), hash)
    }
}

/// A cache of the blob of each value that is still in use, so that it is packed once however many workers need it.
pub struct BlobCache<T>(Mutex<Vec<(Weak<T>, Blob)>>);

impl<T> Default for BlobCache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Precompiled> BlobCache<T> {
    pub fn put(&self, value: &Arc<T>, blob: Blob) {
        self.items().push((Arc::downgrade(value), blob));
    }

    pub fn blob_of(&self, value: &Arc<T>) -> Blob {
        let is_of_value = |(owner, _): &&(Weak<T>, Blob)| owner.as_ptr() == Arc::as_ptr(value);
        let cached = self.items().iter().find(is_of_value).map(|(_, blob)| blob.clone());
        cached.unwrap_or_else(|| {
            let blob = Blob::pack_precompiled(&**value);
            self.put(value, blob.clone());
            blob
        })
    }

    /// Drops the blobs whose values no longer exist.
    pub fn drop_unused(&self) {
        self.items().retain(|(value, _)| value.strong_count() > 0);
    }

    fn items(&self) -> MutexGuard<'_, Vec<(Weak<T>, Blob)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
