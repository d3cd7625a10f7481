//! Versioned, checksummed files, written atomically.
//!
//! | Bytes | Content |
//! |---|---|
//! | 8 | `EASYUQ\r\n` |
//! | 16 | the kind, padded with zeros |
//! | 4 | the version of that kind's format, little-endian |
//! | 8 | the length of the whole file, little-endian |
//! | … | the value, as `postcard` |
//! | 4 | the CRC-32 of all before it, little-endian |

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::{FileError, write_atomically};

const MAGIC: &[u8; 8] = b"EASYUQ\r\n";
const HEADER: usize = 36;

/// A value that can be saved, and loaded by this and every later release.
///
/// ```
/// use easyuq::paper::EasyUq;
/// use easyuq::Stored;
///
/// let fit = EasyUq::fit(&[1.0, 2.0], &[3.0, 5.0])?;
/// let loaded = EasyUq::from_bytes(&fit.to_bytes()?)?;
/// assert_eq!(loaded.predict(1.3)?, fit.predict(1.3)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Stored: Serialize + DeserializeOwned {
    /// Names the type in the file; at most 16 bytes.
    const KIND: &'static str;
    /// The version of the type's format, from 1.
    const VERSION: u32;

    /// The contents of the file.
    ///
    /// # Errors
    /// The value refuses to serialise, which this crate's types never do.
    fn to_bytes(&self) -> Result<Vec<u8>, FileError> {
        let mut header = MAGIC.to_vec();
        header.extend(Self::KIND.bytes());
        header.resize(24, 0);
        header.extend(Self::VERSION.to_le_bytes());
        header.resize(HEADER, 0);
        let mut bytes = postcard::to_io(self, header).map_err(io::Error::other)?;
        let length = bytes.len() as u64 + 4;
        bytes[28..HEADER].copy_from_slice(&length.to_le_bytes());
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    /// Reads the contents of a file.
    ///
    /// # Errors
    /// The bytes are foreign, of another kind, newer, truncated or damaged.
    fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        let damaged = |cause: &str| Err(FileError::Damaged(cause.into()));
        if bytes.is_empty() || !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(FileError::NotEasyUq);
        }
        let found = bytes.len() as u64;
        if bytes.len() < HEADER + 4 {
            return Err(FileError::Truncated { expected: HEADER as u64 + 4, found });
        }
        let number =
            |field: &[u8]| field.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        let kind = String::from_utf8_lossy(&bytes[8..24]).trim_end_matches('\0').to_owned();
        let (version, expected) = (number(&bytes[24..28]) as u32, number(&bytes[28..HEADER]));
        if kind == Self::KIND && version > Self::VERSION {
            return Err(FileError::Newer { found: version, supported: Self::VERSION });
        }
        if found < expected {
            return Err(FileError::Truncated { expected, found });
        }
        let (body, checksum) = bytes.split_at(bytes.len() - 4);
        if u64::from(crc32fast::hash(body)) != number(checksum) {
            return damaged("its checksum does not match");
        }
        if kind != Self::KIND {
            return Err(FileError::WrongKind { expected: Self::KIND, found: kind });
        }
        match postcard::take_from_bytes(&body[HEADER..]) {
            Ok((value, [])) => Ok(value),
            _ => damaged("its contents are not valid"),
        }
    }

    /// Writes the file. If that fails, an existing file stays as it was.
    ///
    /// # Errors
    /// The file cannot be written.
    fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        let path = path.as_ref();
        write_atomically(path, |file| Ok(file.write_all(&self.to_bytes()?)?))
            .map_err(|cause| FileError::At { path: path.into(), cause: Box::new(cause) })
    }

    /// Reads a file.
    ///
    /// # Errors
    /// The file cannot be read, or as [`Self::from_bytes`].
    fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let read = || {
            // A foreign file may be huge: look at its start first.
            let (mut file, mut bytes) = (File::open(&path)?, Vec::new());
            (&mut file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC {
                file.read_to_end(&mut bytes)?;
            }
            Self::from_bytes(&bytes)
        };
        read().map_err(|cause| FileError::At { path: path.as_ref().into(), cause: Box::new(cause) })
    }
}
