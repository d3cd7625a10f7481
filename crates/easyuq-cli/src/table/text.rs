//! From the bytes of a file to text with plain line feeds.

use std::borrow::Cow;
use std::io::{Cursor, Read};
use std::sync::Once;

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::gzip::Members;
use easyuq_console::note;

const DAMAGED: &str = "the gzip file is damaged or cut short";

/// A stream in UTF-8 or Windows-1252, with every line ending turned into a line feed.
pub(super) struct Text {
    reader: Box<dyn Read + Send>,
    /// Whether the last byte was a carriage return, whose line feed may come next.
    after_return: bool,
    pub is_finished: bool,
    pub is_compressed: bool,
}

impl Text {
    /// Unpacks gzip, decodes UTF-16 with or without a byte-order mark, and refuses what is not text.
    ///
    /// Text without a byte-order mark is in the `stated` encoding, if there is one.
    pub fn new(
        mut reader: Box<dyn Read + Send>,
        stated: Option<&'static Encoding>,
    ) -> Result<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(512).read_to_end(&mut start)?;
        let is_compressed = start.starts_with(&[0x1F, 0x8B]);
        if is_compressed {
            let packed = Cursor::new(std::mem::take(&mut start)).chain(reader);
            reader = Box::new(Members::new(Box::new(packed)));
            reader.by_ref().take(512).read_to_end(&mut start).context(DAMAGED)?;
        }
        let zeros =
            |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        let encoding = match start[..] {
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                bail!("this is a zip archive, or a spreadsheet that cannot be read; save it as CSV")
            }
            [0x1F, 0x8B, ..]
            | [0x28, 0xB5, 0x2F, 0xFD, ..]
            | [0xFD, b'7', b'z', b'X', b'Z', ..]
            | [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
                bail!("this is compressed in another way than once by gzip; unpack it first")
            }
            _ if start.get(257..262) == Some(b"ustar") => {
                bail!("this is a tar archive; unpack it first")
            }
            [b'E', b'A', b'S', b'Y', b'U', b'Q', b'\r', b'\n', ..] if start.contains(&0) => {
                bail!("this is a model, not a table")
            }
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
                bail!("this is UTF-32; save it as UTF-8")
            }
            [0xFF, 0xFE, ..] => Some(UTF_16LE),
            [0xFE, 0xFF, ..] => Some(UTF_16BE),
            [0xEF, 0xBB, 0xBF, ..] if !start.contains(&0) => None,
            _ if stated.is_some() => stated.filter(|&stated| stated != UTF_8),
            _ if !start.contains(&0) => None,
            _ if 4 * zeros(1) > start.len() && zeros(0) < zeros(1) / 8 + 1 => Some(UTF_16LE),
            _ if 4 * zeros(0) > start.len() && zeros(1) < zeros(0) / 8 + 1 => Some(UTF_16BE),
            _ => bail!("this is not a text file"),
        };
        if start.starts_with("\u{feff}".as_bytes()) {
            start.drain(..3);
        }
        let whole = Cursor::new(start).chain(reader);
        let reader: Box<dyn Read + Send> = match encoding {
            Some(_) => Box::new(
                DecodeReaderBytesBuilder::new().encoding(encoding).strip_bom(true).build(whole),
            ),
            None => Box::new(whole),
        };
        Ok(Self { is_compressed, ..Self::plain(reader) })
    }

    /// Text that is known to be UTF-8.
    pub fn plain(reader: Box<dyn Read + Send>) -> Self {
        Self { reader, after_return: false, is_finished: false, is_compressed: false }
    }

    /// Appends up to `count` more bytes.
    pub fn read(&mut self, buffer: &mut Vec<u8>, count: usize) -> Result<()> {
        let start = buffer.len();
        buffer.reserve(count);
        let read = self.reader.by_ref().take(count as u64).read_to_end(buffer);
        self.is_finished = if self.is_compressed { read.context(DAMAGED)? } else { read? } < count;
        if self.after_return || memchr::memchr(b'\r', &buffer[start..]).is_some() {
            let mut end = start;
            for at in start..buffer.len() {
                let byte = buffer[at];
                if !(byte == b'\n' && self.after_return) {
                    buffer[end] = if byte == b'\r' { b'\n' } else { byte };
                    end += 1;
                }
                self.after_return = byte == b'\r';
            }
            buffer.truncate(end);
        }
        Ok(())
    }
}

/// Each line as UTF-8 if it is valid as that, and otherwise as Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    static NOTE: Once = Once::new();
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    NOTE.call_once(|| {
        note("note: text that is not UTF-8 was read as Windows-1252; numbers are not affected, and --encoding names another")
    });
    let line = |line| {
        std::str::from_utf8(line)
            .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from)
    };
    bytes.split_inclusive(|&byte| byte == b'\n').map(line).collect::<String>().into()
}

/// The name of the format, if the text starts as JSON or markup does, and whether it ends so too.
pub(super) fn other_format(sample: &[u8]) -> Option<(&'static str, bool)> {
    let mut marks = sample.iter().filter(|byte| !byte.is_ascii_whitespace());
    let (name, ends): (_, &[u8]) = match (marks.next()?, marks.next()?) {
        (b'{', b'"' | b'}') | (b'[', b'{' | b'[' | b']' | b'"') => ("JSON", b"}]"),
        (b'<', b'?' | b'!' | b'h' | b'H' | b't') => ("XML or HTML", b">"),
        _ => return None,
    };
    Some((name, marks.next_back().is_some_and(|last| ends.contains(last))))
}
