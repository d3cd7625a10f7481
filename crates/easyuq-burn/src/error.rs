//! The crate's error type.

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any error from your own training or prediction code.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why calibration, prediction or tuning failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The statistics refused an input.
    #[error(transparent)]
    Input(#[from] easyuq::Error),
    /// A tensor has the wrong shape.
    #[error("{name} have shape {found:?}, but must have shape {expected}")]
    Shape {
        /// Which tensor.
        name: &'static str,
        /// Its shape.
        found: Vec<usize>,
        /// The shape it needs.
        expected: String,
    },
    /// A tensor holds NaN or an infinity.
    #[error("{name} hold {value} in row {row}, column {column}, but must be finite")]
    NotFinite {
        /// Which tensor.
        name: &'static str,
        /// The row, from 0, counted across batches.
        row: usize,
        /// The column, from 0.
        column: usize,
        /// The value.
        value: f64,
    },
    /// The head is an empty placeholder.
    #[error("the head is not calibrated: calibrate one, or load one into it")]
    NotCalibrated,
    /// The head holds another method than the one asked for.
    #[error("the head holds {holds}; ask for it with `{accessor}`")]
    OtherMethod {
        /// The method that it holds.
        holds: &'static str,
        /// What gives that.
        accessor: &'static str,
    },
    /// The head uses features, and none were given.
    #[error("the head was calibrated with features; pass them to `{method}`")]
    NeedsFeatures {
        /// What takes them.
        method: &'static str,
    },
    /// A head could not be stored or restored.
    #[error("the head's record cannot be used: {0}")]
    Record(String),
    /// A logarithmic score was asked of discrete forecasts.
    #[error("discrete forecasts have no density; calibrate with `Smoothing::On` for a LogS")]
    NoDensity,
    /// A tensor could not be read from its device.
    #[error(transparent)]
    Read(#[from] burn::tensor::TensorReadError),
    /// A row is in two sets that must be apart, or does not exist.
    #[error("row {row} {problem}")]
    Row {
        /// The row, from 0.
        row: usize,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// No candidate could be trained and scored.
    #[error("every candidate failed: {}", .0.join("; "))]
    AllCandidatesFailed(Vec<String>),
    /// Your training, prediction or loading code failed.
    #[error("{stage}: {cause}")]
    Model {
        /// What was being done.
        stage: String,
        /// The failure.
        cause: BoxError,
    },
}

impl Error {
    pub(crate) fn in_fit(index: usize) -> impl FnOnce(easyuq::Error) -> Self {
        move |cause| easyuq::Error::Column { index, cause: Box::new(cause) }.into()
    }

    pub(crate) fn during<E: Into<BoxError>>(stage: impl Into<String>) -> impl FnOnce(E) -> Self {
        move |cause| Self::Model { stage: stage.into(), cause: cause.into() }
    }
}
