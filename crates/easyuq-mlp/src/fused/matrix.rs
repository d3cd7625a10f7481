//! Aligned matrices with padded rows.

use pulp::Simd;

/// A matrix of zeros to begin with, whose first row starts a cache line.
pub(super) struct Matrix {
    storage: Vec<f32>,
    start: usize,
    length: usize,
    /// The padded number of columns.
    pub stride: usize,
}

impl Matrix {
    pub fn new<S: Simd>(rows: usize, columns: usize) -> Self {
        let stride = columns.next_multiple_of(S::F32_LANES.max(8));
        let storage = vec![0.0; rows * stride + 16];
        let start = storage.as_ptr().align_offset(64).min(16);
        Self { storage, start, length: rows * stride, stride }
    }

    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        &self.storage[self.start..][..self.length]
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..][..self.length]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values()[row * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let stride = self.stride;
        &mut self.values_mut()[row * stride..][..stride]
    }
}
