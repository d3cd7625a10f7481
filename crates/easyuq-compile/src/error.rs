//! The crate's error type.

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a head could not be compiled or written.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The statistics refused an input.
    #[error(transparent)]
    Statistics(#[from] easyuq::Error),
    /// Compiled heads compute in single precision.
    #[error("the forecasts have values beyond the range of f32")]
    BeyondF32,
    /// The table would pass what its format can hold.
    #[error("the compiled head would be larger than {0}; use fewer groups, or share more axes")]
    TooLarge(&'static str),
    /// The compiled head would be useless. It says how far it is from the fit, and what to do.
    #[error("{0}")]
    TooFar(String),
    /// This cannot be compiled.
    #[error("{0} cannot be compiled")]
    Unsupported(String),
    /// The file's name or the options do not say what to write, or writing failed.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: std::path::PathBuf,
        /// What went wrong.
        cause: String,
    },
}
