//! The crate's error types.

use std::path::PathBuf;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an input was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An element of a slice is NaN or infinite.
    #[error("{name}[{index}] is {value}, but must be finite")]
    NotFinite {
        /// Which slice.
        name: &'static str,
        /// The position, from 0.
        index: usize,
        /// The element.
        value: f64,
    },
    /// A weight is below zero.
    #[error("weights[{index}] is {value}, but must not be negative")]
    NegativeWeight {
        /// The position, from 0.
        index: usize,
        /// The weight.
        value: f64,
    },
    /// Two inputs that must pair up differ in length.
    #[error("{name} has length {found}, but must have length {expected}")]
    LengthMismatch {
        /// The input whose length is wrong.
        name: &'static str,
        /// The length of its counterpart.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// There are no rows, or none with a positive weight.
    #[error("there are no {name}")]
    Empty {
        /// What is missing.
        name: &'static str,
    },
    /// A single argument is outside its range.
    #[error("{name} is {value}, but must be {expected}")]
    OutOfRange {
        /// Which argument.
        name: &'static str,
        /// Its value.
        value: f64,
        /// Its range, in words.
        expected: &'static str,
    },
    /// There are more rows than the method takes.
    #[error("{method} takes at most {limit} rows, but there are {rows}")]
    TooManyRows {
        /// The method.
        method: &'static str,
        /// How many rows were given.
        rows: usize,
        /// How many it takes.
        limit: usize,
    },
    /// All outcomes are equal, so they give no scale for a bandwidth.
    #[error(
        "every outcome is {value}, so there is no spread to choose a bandwidth from; \
         keep the forecasts discrete or give a fixed kernel"
    )]
    ConstantOutcome {
        /// The one outcome.
        value: f64,
    },
    /// A method does not apply to this kind of fit.
    #[error("{method} needs {needed}")]
    Unsupported {
        /// The method.
        method: &'static str,
        /// What it needs, in words.
        needed: &'static str,
    },
    /// A feature cannot be used.
    #[error("feature '{name}' {problem}")]
    Feature {
        /// Its name.
        name: String,
        /// What is wrong, in words.
        problem: &'static str,
    },
    /// One case of a batch failed.
    #[error("case {index}: {cause}")]
    Case {
        /// The position in the batch, from 0.
        index: usize,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// One of several outcomes failed.
    #[error("column {index}: {cause}")]
    Column {
        /// The column, from 0.
        index: usize,
        /// What went wrong.
        cause: Box<Error>,
    },
}

impl Error {
    /// Adds the position of the case in its batch.
    pub(crate) fn in_case(self, index: usize) -> Self {
        Self::Case { index, cause: Box::new(self) }
    }
}

/// Why a file could not be written or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The operating system refused.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The bytes do not start as this crate's files do.
    #[error("not an EasyUQ file")]
    NotEasyUq,
    /// The file holds another type.
    #[error("the file holds a '{found}', not a '{expected}'")]
    WrongKind {
        /// The kind that was asked for.
        expected: &'static str,
        /// The kind in the file.
        found: String,
    },
    /// A later release wrote the file.
    #[error("format version {found} is newer than this release reads ({supported}); upgrade")]
    Newer {
        /// The version in the file.
        found: u32,
        /// The newest version that this release reads.
        supported: u32,
    },
    /// The file ends early.
    #[error("the file is truncated: it has {found} of {expected} bytes")]
    Truncated {
        /// The length that the header states.
        expected: u64,
        /// The actual length.
        found: u64,
    },
    /// The checksum or the contents are wrong.
    #[error("the file is damaged: {0}")]
    Damaged(String),
    /// Any of the above, with the path of the file.
    #[error("{}: {cause}", path.display())]
    At {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: Box<FileError>,
    },
}
