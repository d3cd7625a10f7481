//! The crate's error type.

use core::fmt::{Display, Formatter, Result};

/// Why bytes or a query were refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The bytes do not start as a compiled head does.
    NotAHead,
    /// A later release wrote them, in this version of the format.
    Newer(u32),
    /// They are cut short, or their checksum or their contents are wrong.
    Damaged,
    /// The head has no such group.
    UnknownGroup,
    /// The head has several groups, and none was chosen.
    NoGroupChosen,
    /// The head needs so many features.
    Features(usize),
    /// The output is NaN or infinite, or so extreme that the forecast is.
    NotFinite,
    /// A level is outside [0, 1], or a threshold is NaN.
    OutOfRange,
    /// The head needs so many outputs in each row.
    Outputs(usize),
}

impl Display for Error {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::NotAHead => {
                out.write_str("not a compiled EasyUQ head; make one with `easyuq export`")
            }
            Self::Newer(found) => {
                write!(out, "format version {found} is newer than this release reads; upgrade")
            }
            Self::Damaged => out.write_str("the compiled head is damaged or cut short"),
            Self::UnknownGroup => out.write_str("the head has no such group"),
            Self::NoGroupChosen => {
                out.write_str("the head has several groups; choose one with `group`")
            }
            Self::Features(count) => {
                write!(out, "the head needs {count} feature(s) for each output")
            }
            Self::Outputs(count) => write!(out, "the head needs {count} output(s) for each row"),
            Self::NotFinite => {
                out.write_str("the output is not finite, or too extreme for a finite forecast")
            }
            Self::OutOfRange => {
                out.write_str("a level must lie between 0 and 1, and a threshold must be a number")
            }
        }
    }
}

impl core::error::Error for Error {}
