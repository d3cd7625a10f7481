//! Estimating how long training takes.

/// Roughly the seconds that one core with AVX2 takes to train a network.
pub fn training_cost(
    inputs: usize,
    width: usize,
    depth: usize,
    cases: usize,
    batch_size: usize,
) -> f64 {
    let weights = (width * (inputs + 2 + (depth - 1) * width)) as f64;
    cases as f64 * 1e-9 * (70.0 + 0.042 * weights + (200.0 + 0.75 * weights) / batch_size as f64)
}
