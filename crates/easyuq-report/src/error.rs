//! The crate's error type.

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a chart or a page could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A forecast or a score failed.
    #[error(transparent)]
    Table(#[from] easyuq_table::Error),
    /// The drawing failed.
    #[error("a chart could not be drawn: {0}")]
    Drawing(String),
}

impl From<easyuq::Error> for Error {
    fn from(error: easyuq::Error) -> Self {
        Self::Table(error.into())
    }
}

impl From<plotters::drawing::DrawingAreaErrorKind<std::io::Error>> for Error {
    fn from(error: plotters::drawing::DrawingAreaErrorKind<std::io::Error>) -> Self {
        Self::Drawing(error.to_string())
    }
}
