//! Decompresses input (gzip, bzip2, xz, zstd), which is recognised by its first bytes.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// A stream of input bytes, from a file or from a decoder.
pub type InputStream<'a> = Box<dyn Read + 'a>;

/// The file name extensions of the compressions that are read.
pub const EXTENSIONS: [&str; 5] = [".gz", ".bz2", ".xz", ".zst", ".zstd"];

/// Any file may decompress to this size.
const ALWAYS_ALLOWED_BYTES: u64 = 64 << 20;

/// Beyond that size, a file may decompress to this many times the bytes that have been read of it. Models compress by
/// a factor of up to about a hundred.
const MAX_COMPRESSION_RATIO: u64 = 1000;

/// The most memory that a stream may ask of its decoder.
const MAX_WINDOW_BYTES: u64 = 1 << 30;

/// The first ten bytes, and the stream with those bytes still in it.
pub fn peek(mut source: InputStream) -> io::Result<(Vec<u8>, InputStream)> {
    let mut head = Vec::new();
    (&mut source).take(10).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

/// Wraps the stream in the decoder that its first bytes call for, if any.
pub fn decompressed(source: InputStream) -> io::Result<InputStream> {
    let (head, source) = peek(source)?;
    let compressed_bytes = Rc::new(Cell::new(0));
    let counted =
        |source| BufReader::with_capacity(1 << 15, ByteCountingReader { source, bytes: compressed_bytes.clone() });
    let unsupported = |what| Err(io::Error::other(format!("it is {what}; take the model out of it")));
    let source: InputStream = match head[..] {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(counted(source))),
        // These letters could start a name, so the magic number of the first block or of the end is checked too.
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] | [b'B', b'Z', b'h', _, 0x17, ..] => {
            Box::new(MultiBzDecoder::new(counted(source)))
        }
        [0xfd, b'7', b'z', b'X', ..] => {
            Box::new(XzReader::new_mem_limit(counted(source), true, (MAX_WINDOW_BYTES >> 10) as u32))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(MultiFrameZstdDecoder::new(counted(source)))
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => return unsupported("a zip archive or a spreadsheet"),
        [b'7', b'z', 0xbc, 0xaf, ..] => return unsupported("a 7z archive"),
        [b'R', b'a', b'r', b'!', 0x1a, ..] => return unsupported("a RAR archive"),
        [0x04, 0x22, 0x4d, 0x18, ..] => return unsupported("compressed with LZ4"),
        [0x1f, 0x9d, ..] => return unsupported("compressed with Unix compress"),
        _ => return Ok(source),
    };
    Ok(Box::new(DecompressionLimiter { source, compressed_bytes, bytes: 0 }))
}

/// A reader that counts the compressed bytes that pass through it.
struct ByteCountingReader<'a> {
    source: InputStream<'a>,
    bytes: Rc<Cell<u64>>,
}

impl Read for ByteCountingReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(buffer).inspect(|&count| self.bytes.set(self.bytes.get() + count as u64))
    }
}

/// A reader that fails once the decompressed size is out of proportion to the compressed size, as in a decompression
/// bomb.
struct DecompressionLimiter<'a> {
    source: InputStream<'a>,
    compressed_bytes: Rc<Cell<u64>>,
    bytes: u64,
}

impl Read for DecompressionLimiter<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (size, ratio) = (ALWAYS_ALLOWED_BYTES, MAX_COMPRESSION_RATIO);
        if self.bytes > size.max(ratio * self.compressed_bytes.get()) {
            let cause =
                format!("the file unpacks to over {} MiB and {ratio} times its size; unpack it first", size >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
        }
        self.source.read(buffer).inspect(|&count| self.bytes += count as u64)
    }
}

/// A zstd decoder that reads frame after frame and verifies their checksums. The library's own reader stops after one
/// frame and verifies none.
struct MultiFrameZstdDecoder<R> {
    source: R,
    decoder: FrameDecoder,
    in_frame: bool,
}

impl<R: BufRead> MultiFrameZstdDecoder<R> {
    fn new(source: R) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW_BYTES);
        Self { source, decoder, in_frame: false }
    }

    fn open_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.source) {
            Ok(()) => self.in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                io::copy(&mut (&mut self.source).take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

impl<R: BufRead> Read for MultiFrameZstdDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let decoder = &mut self.decoder;
            if !self.in_frame && self.source.fill_buf()?.is_empty() {
                return Ok(0);
            } else if !self.in_frame {
                self.open_frame()?;
            } else if decoder.can_collect() > 0 {
                return decoder.read(buffer);
            } else if !decoder.is_finished() {
                decoder
                    .decode_blocks(&mut self.source, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
            } else if decoder
                .get_checksum_from_data()
                .is_some_and(|stated| Some(stated) != decoder.get_calculated_checksum())
            {
                return Err(io::Error::other("its checksum is wrong"));
            } else {
                self.in_frame = false;
            }
        }
    }
}
