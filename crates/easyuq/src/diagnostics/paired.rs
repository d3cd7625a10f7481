//! Whether one method scores better than another on the same cases.

use std::f64::consts::PI;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::base::{Result, check};

/// A longer series is first summed in so many batches, which leaves its slow waves as they are.
const BATCHES: usize = 4096;

/// A test that the mean of some score differences is zero, which allows for serial dependence.
///
/// # Formula
/// Diebold and Mariano's statistic. The long-run variance is the mean square of the first
/// ν = 0.4 n^(2/3) cosine waves of the series, and the reference is Student's t with ν degrees of
/// freedom (Lazarus, Lewis, Stock and Watson, doi:10.1080/07350015.2018.1506926).
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct PairedTest {
    /// The mean difference.
    pub difference: f64,
    /// Its standard error.
    pub error: f64,
    /// The two-sided p-value.
    pub p_value: f64,
}

impl PairedTest {
    /// From the differences in order of time.
    ///
    /// # Errors
    /// Fewer than four, or one that is not finite.
    pub fn new(differences: &[f64]) -> Result<Self> {
        Self::with_horizon(differences, 1)
    }

    /// The same for forecasts that were issued so many times ahead, whose errors overlap.
    ///
    /// It uses only waves whose period is at least four horizons, since faster ones understate the variance.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn with_horizon(differences: &[f64], horizon: usize) -> Result<Self> {
        check::values("differences", differences)?;
        let count = differences.len() as f64;
        check::that("the number of differences", count, count >= 4.0, "at least 4")?;
        let difference: f64 = differences.iter().map(|each| each / count).sum();
        let unit = differences.iter().fold(f64::MIN_POSITIVE, |most, each| most.max(each.abs()));
        let size = differences.len().div_ceil(BATCHES);
        let batch = |(at, batch): (usize, &[f64])| {
            let middle = ((at * size) as f64 + batch.len() as f64 / 2.0) / count;
            (middle, batch.iter().map(|each| each / unit - difference / unit).sum())
        };
        let batches: Vec<(f64, f64)> = differences.chunks(size).enumerate().map(batch).collect();
        let waves = (0.4 * libm::cbrt(batches.len() as f64).powi(2))
            .min(count / 2.0 / horizon as f64)
            .floor()
            .max(1.0);
        let square = |wave: u32| {
            batches
                .iter()
                .map(|(middle, sum)| libm::cos(PI * f64::from(wave) * middle) * sum)
                .sum::<f64>()
                .powi(2)
        };
        let error =
            unit * (2.0 * (1..=waves as u32).map(square).sum::<f64>() / waves).sqrt() / count;
        let student = StudentsT::new(0.0, 1.0, waves).expect("there is at least one wave");
        let p_value = if difference == 0.0 {
            1.0
        } else {
            2.0 * student.cdf(-(difference / error).abs().min(1e100))
        };
        Ok(Self { difference, error, p_value })
    }
}
