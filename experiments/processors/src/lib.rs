//! One compiled head, for JavaScript to call. The attributes are `unsafe` only because they fix the functions' names.

use std::sync::{Mutex, PoisonError};

use easyuq_runtime::{Error, Head};

static BYTES: Mutex<Vec<u8>> = Mutex::new(Vec::new());

/// Makes room for the head, and says where to write it.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(length: usize) -> *mut u8 {
    let mut bytes = BYTES.lock().unwrap_or_else(PoisonError::into_inner);
    bytes.resize(length, 0);
    bytes.as_mut_ptr()
}

/// A quantile for an output and one feature, or NaN.
#[unsafe(no_mangle)]
pub extern "C" fn quantile(output: f32, feature: f32, level: f32) -> f32 {
    let bytes = BYTES.lock().unwrap_or_else(PoisonError::into_inner);
    let answer = || -> Result<f32, Error> {
        Head::from_bytes(&bytes)?.predict_with(output, &[feature])?.quantile(level)
    };
    answer().unwrap_or(f32::NAN)
}
