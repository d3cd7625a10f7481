//! The crate's error type.

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why some work was refused, or stopped.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The numbers do not suit the method.
    #[error(transparent)]
    Statistics(#[from] easyuq::Error),
    /// The model cannot be compiled, or its export cannot be written.
    #[error(transparent)]
    Export(#[from] easyuq_compile::Error),
    /// Options contradict each other, or a name is unknown.
    #[error("{0}")]
    Options(String),
    /// All errors are equal, so they give no scale for a bandwidth.
    #[error(
        "every forecast error is {0}, so there is no spread to choose a bandwidth from; turn smoothing off"
    )]
    ConstantErrors(f64),
    /// The forecasts are perfect, which no normal distribution can say.
    #[error("every forecast error is 0, so a normal distribution would have no spread")]
    NoErrors,
    /// There is no such group. It says which there are.
    #[error("{0}")]
    UnknownGroup(String),
    /// A part of a stored model does not open.
    #[error("the model: {0}")]
    Damaged(String),
    /// One group, column or row failed.
    #[error("{place}: {cause}")]
    At {
        /// Which, in words.
        place: String,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// The [`Progress`](crate::Progress) asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// The same error at a place, unless that is empty.
    pub fn at(self, place: impl Into<String>) -> Self {
        match (place.into(), self) {
            (place, cause) if place.is_empty() || cause == Self::Interrupted => cause,
            (place, cause) => Self::At { place, cause: Box::new(cause) },
        }
    }

    /// The same error in a group, unless its key is empty.
    pub(crate) fn in_group(self, key: &str) -> Self {
        if key.is_empty() {
            self
        } else {
            self.at(format!("group {}", crate::text::group_name(key)))
        }
    }
}
