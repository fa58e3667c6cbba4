//! Compressed input, recognised by its first bytes.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

pub type Source<'a> = Box<dyn Read + 'a>;

pub const EXTENSIONS: [&str; 5] = [".gz", ".bz2", ".xz", ".zst", ".zstd"];

/// A file may unpack to this size, and beyond it to this many times what has been read of it. Models pack up to about a
/// hundredfold.
const MOST_UNPACKED: (u64, u64) = (64 << 20, 1000);

/// The most memory that a stream may ask of its decoder.
const LARGEST_WINDOW: u64 = 1 << 30;

/// The first ten bytes, and the stream with those bytes still in it.
pub fn peek(mut source: Source) -> io::Result<(Vec<u8>, Source)> {
    let mut head = Vec::new();
    (&mut source).take(10).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

pub fn unpacked(source: Source) -> io::Result<Source> {
    let (head, source) = peek(source)?;
    let packed = Rc::new(Cell::new(0));
    let counted = |source| BufReader::with_capacity(1 << 15, Counted { source, bytes: packed.clone() });
    let unsupported = |what| Err(io::Error::other(format!("it is {what}; take the model out of it")));
    let source: Source = match head[..] {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(counted(source))),
        // These letters could start a name, so the mark of the first block or of the end counts too.
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] | [b'B', b'Z', b'h', _, 0x17, ..] => {
            Box::new(MultiBzDecoder::new(counted(source)))
        }
        [0xfd, b'7', b'z', b'X', ..] => {
            Box::new(XzReader::new_mem_limit(counted(source), true, (LARGEST_WINDOW >> 10) as u32))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Box::new(Zstd::new(counted(source))),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => return unsupported("a zip archive or a spreadsheet"),
        [b'7', b'z', 0xbc, 0xaf, ..] => return unsupported("a 7z archive"),
        [b'R', b'a', b'r', b'!', 0x1a, ..] => return unsupported("a RAR archive"),
        [0x04, 0x22, 0x4d, 0x18, ..] => return unsupported("compressed with LZ4"),
        [0x1f, 0x9d, ..] => return unsupported("compressed with Unix compress"),
        _ => return Ok(source),
    };
    Ok(Box::new(Limited { source, packed, bytes: 0 }))
}

struct Counted<'a> {
    source: Source<'a>,
    bytes: Rc<Cell<u64>>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(buffer).inspect(|&count| self.bytes.set(self.bytes.get() + count as u64))
    }
}

struct Limited<'a> {
    source: Source<'a>,
    packed: Rc<Cell<u64>>,
    bytes: u64,
}

impl Read for Limited<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (size, ratio) = MOST_UNPACKED;
        if self.bytes > size.max(ratio * self.packed.get()) {
            let cause =
                format!("the file unpacks to over {} MiB and {ratio} times its size; unpack it first", size >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
        }
        self.source.read(buffer).inspect(|&count| self.bytes += count as u64)
    }
}

/// Frame after frame, each against its checksum. The library's own reader stops after one and checks none.
struct Zstd<R> {
    source: R,
    decoder: FrameDecoder,
    in_frame: bool,
}

impl<R: BufRead> Zstd<R> {
    fn new(source: R) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(LARGEST_WINDOW);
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

impl<R: BufRead> Read for Zstd<R> {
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
