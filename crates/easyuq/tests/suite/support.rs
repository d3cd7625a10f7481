use easyuq::seeded_rng;
use rand::RngExt;

#[track_caller]
pub fn close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "found {found}, expected {expected}"
    );
}

/// The paper's simulation: x uniform on (0, 10), y Gamma with shape √x and scale x within [2, 8].
pub fn gamma(rows: usize, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut rng = seeded_rng(seed);
    (0..rows)
        .map(|_| {
            let x: f64 = rng.random_range(0.0..10.0);
            (x, rng.sample(rand_distr::Gamma::new(x.sqrt(), x.clamp(2.0, 8.0)).unwrap()))
        })
        .unzip()
}

/// x uniform on `range`, y = slope · x plus standard normal noise.
pub fn linear(
    rows: usize,
    range: std::ops::Range<f64>,
    slope: f64,
    seed: u64,
) -> (Vec<f64>, Vec<f64>) {
    let mut rng = seeded_rng(seed);
    (0..rows)
        .map(|_| {
            let x = rng.random_range(range.clone());
            (x, slope * x + rng.sample::<f64, _>(rand_distr::StandardNormal))
        })
        .unzip()
}

pub fn on_threads<T: Send>(threads: usize, job: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(job)
}
