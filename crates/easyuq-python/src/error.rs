//! Errors as Python's exceptions.

use easyuq::FileError;
use pyo3::PyErr;
use pyo3::exceptions::PyValueError;

pub fn invalid(cause: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// What the system refused is an `OSError` of its kind, and bad contents a `ValueError`.
pub fn of_file(error: FileError) -> PyErr {
    match &error {
        FileError::At { cause, .. } if let FileError::Io(cause) = &**cause => {
            std::io::Error::new(cause.kind(), error.to_string()).into()
        }
        _ => invalid(error),
    }
}
