//! Prints the seconds that the bare fits of a 732 × 121 × 240 field take on all cores.

use std::hint::black_box;
use std::time::Instant;

use rand::RngExt;
use rayon::prelude::*;

fn main() -> easyuq::Result<()> {
    let cell = |seed: u64| -> (Vec<f64>, Vec<f64>) {
        let mut rng = easyuq::seeded_rng(seed);
        let mut normal = || rng.sample::<f64, _>(rand_distr::StandardNormal);
        (0..732).map(|_| (5.0 * normal(), 2.0 * normal())).map(|(x, noise)| (x, x + noise)).unzip()
    };
    let (cells, mut least): (Vec<_>, _) =
        ((0..121 * 240).into_par_iter().map(cell).collect(), f64::MAX);
    for _ in 0..2 {
        let start = Instant::now();
        cells
            .par_iter()
            .try_for_each(|(x, y)| easyuq::EasyUq::fit(x, y).map(|fit| drop(black_box(fit))))?;
        least = least.min(start.elapsed().as_secs_f64());
    }
    println!("{least}");
    Ok(())
}
