//! Student-t and Gaussian smoothing kernels.

mod math;
mod shapes;
mod spread;
mod sums;

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use crate::base::{Error, Result, check};
use shapes::Job;
use sums::{Slopes, Sum, Term, View};

/// A Student-t kernel with ν degrees of freedom and bandwidth h; ν = ∞ is the Gaussian.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Record", into = "Record")]
pub struct Kernel {
    degrees_of_freedom: f64,
    bandwidth: f64,
    /// The logarithm of the density at 0.
    log_peak: f64,
}

impl Kernel {
    /// The paper's grid for ν. These kernels have closed forms and are much faster than others.
    pub const DEGREES_OF_FREEDOM: [f64; 7] = [2.0, 3.0, 4.0, 5.0, 10.0, 20.0, f64::INFINITY];

    /// A kernel with the given ν and h.
    ///
    /// # Errors
    /// ν is neither infinite nor between 2 and 10,000, or h is not positive and finite.
    pub fn new(degrees_of_freedom: f64, bandwidth: f64) -> Result<Self> {
        let nu = degrees_of_freedom;
        let known = (2.0..=1e4).contains(&nu) || nu == f64::INFINITY;
        check::that("degrees of freedom", nu, known, "between 2 and 10000, or infinite")?;
        check::positive("bandwidth", bandwidth)?;
        Ok(Self {
            degrees_of_freedom,
            bandwidth,
            log_peak: log_constant(nu) - libm::log(bandwidth),
        })
    }

    /// A Gaussian kernel with standard deviation `bandwidth`.
    ///
    /// # Errors
    /// The bandwidth is not positive and finite.
    pub fn gaussian(bandwidth: f64) -> Result<Self> {
        Self::new(f64::INFINITY, bandwidth)
    }

    /// ν, infinite for the Gaussian.
    pub fn degrees_of_freedom(&self) -> f64 {
        self.degrees_of_freedom
    }

    /// h, in the unit of the outcome.
    pub fn bandwidth(&self) -> f64 {
        self.bandwidth
    }

    /// The same shape with the bandwidth multiplied by `factor`.
    ///
    /// # Errors
    /// The product is not positive and finite.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        Self::new(self.degrees_of_freedom, self.bandwidth * factor)
    }

    pub(crate) fn variance(&self) -> f64 {
        let nu = self.degrees_of_freedom;
        if nu == 2.0 { f64::INFINITY } else { self.bandwidth.powi(2) / (1.0 - 2.0 / nu) }
    }

    pub(crate) fn draw(&self, rng: &mut dyn Rng) -> f64 {
        let standard: f64 = match rand_distr::StudentT::new(self.degrees_of_freedom) {
            Ok(student) if self.degrees_of_freedom.is_finite() => rng.sample(student),
            _ => rng.sample(rand_distr::StandardNormal),
        };
        self.bandwidth * standard
    }

    /// The logarithm of the density at 0.
    pub(crate) fn log_peak(&self) -> f64 {
        self.log_peak
    }

    /// The density at a distance over that at 0, for one of the paper's kernels, to a few digits.
    pub(crate) fn rough_height(&self, distance: f64) -> f32 {
        let (nu, z) = (self.degrees_of_freedom, distance / self.bandwidth);
        let height = if nu.is_finite() {
            (nu / (nu + z * z)).sqrt().powi(nu as i32 + 1)
        } else {
            math::exp(-0.5 * z * z)
        };
        height as f32
    }

    fn view<'a>(&self, values: &'a [f64], masses: &'a [f64], at: f64) -> View<'a> {
        View { values, masses, at, scale: 1.0 / self.bandwidth }
    }

    /// By how much dressing the atoms raises their expected excess over `at`, if there is a closed form.
    pub(crate) fn excess(&self, values: &[f64], masses: &[f64], at: f64) -> Option<f64> {
        Some(
            self.bandwidth
                * Sum(Term::Excess, self.view(values, masses, at))
                    .closed_form(self.degrees_of_freedom)?,
        )
    }

    /// Half the mean distance between two draws from ascending dressed atoms, if there is a quick way.
    pub(crate) fn spread(&self, values: &[f64], masses: &[f64]) -> Option<f64> {
        let nu = self.degrees_of_freedom;
        let shape = (
            Self::DEGREES_OF_FREEDOM.iter().position(|&known| known == nu)?,
            nu,
            libm::exp(log_constant(nu)),
        );
        Some(self.bandwidth * spread::spread(shape, self.view(values, masses, values[0]))?)
    }

    /// The logarithmic score at `at` and its two derivatives by log h, for one of the paper's kernels.
    ///
    /// `gap` is the distance to the nearest atom that has mass.
    pub(crate) fn score_slopes(
        &self,
        values: &[f64],
        masses: &[f64],
        at: f64,
        gap: f64,
    ) -> Option<[f64; 3]> {
        // Heights are taken relative to the nearest atom's only if they might underflow.
        let least = Some(gap / self.bandwidth)
            .filter(|&z| z > 10.0)
            .map_or(0.0, |z| (z * z).min(Slopes::LARGEST_SQUARE));
        let [height, slope, bend] =
            Slopes(least, self.view(values, masses, at)).closed_form(self.degrees_of_freedom)?;
        let (slope, nearest) =
            (slope / height, if least > 0.0 { self.log_height(gap / self.bandwidth) } else { 0.0 });
        Some([-(self.log_peak + nearest + height.ln()), 1.0 - slope, slope * slope - bend / height])
    }

    /// The log density at `at` of the atoms dressed with this kernel.
    pub(crate) fn log_density(&self, values: &[f64], masses: &[f64], at: f64) -> f64 {
        let sum = Sum(Term::Height, self.view(values, masses, at));
        if let Some(height) = sum.closed_form(self.degrees_of_freedom)
            && height > 1e-280
        {
            return self.log_peak + height.ln();
        }
        // The plain sum underflows: take out the largest term.
        let heights = values.iter().map(|value| self.log_height((at - value) / self.bandwidth));
        let largest = heights.clone().fold(f64::NEG_INFINITY, f64::max);
        if largest == f64::NEG_INFINITY {
            return largest;
        }
        let near = heights.zip(masses).filter(|(height, _)| *height > largest - 745.0);
        let rest: f64 = near.map(|(height, mass)| mass * (height - largest).exp()).sum();
        self.log_peak + largest + rest.ln()
    }

    /// The logarithm of the density so many bandwidths out, over that at 0.
    pub(crate) fn log_height(&self, z: f64) -> f64 {
        let nu = self.degrees_of_freedom;
        match z.abs() {
            _ if nu.is_infinite() => -0.5 * z * z,
            far @ 1e100.. => -(nu + 1.0) * (far.ln() - 0.5 * nu.ln()),
            _ => -0.5 * (nu + 1.0) * (z * z / nu).ln_1p(),
        }
    }

    /// The dressed atoms' mass below `at` (`side` 1) or above it (-1), to 1e-15 absolute.
    ///
    /// Masses may be negative.
    pub(crate) fn rough_tail(&self, values: &[f64], masses: &[f64], at: f64, side: f64) -> f64 {
        Sum(Term::Cdf, View { values, masses, at, scale: side / self.bandwidth })
            .closed_form(self.degrees_of_freedom)
            .unwrap_or_else(|| self.precise_tail(values, masses, at, side))
    }

    /// As [`Self::rough_tail`], but small probabilities keep their relative precision.
    pub(crate) fn tail(&self, values: &[f64], masses: &[f64], at: f64, side: f64) -> f64 {
        match self.rough_tail(values, masses, at, side) {
            _ if at * side == f64::INFINITY => 1.0,
            ..1e-6 => self.precise_tail(values, masses, at, side),
            probability => probability.min(1.0),
        }
    }

    fn precise_tail(&self, values: &[f64], masses: &[f64], at: f64, side: f64) -> f64 {
        let nu = self.degrees_of_freedom;
        let cdf = |z: f64| {
            if nu.is_infinite() {
                return 0.5 * libm::erfc(-z * FRAC_1_SQRT_2);
            }
            let beta = statrs::function::beta::beta_reg;
            let tail = if z.abs() < 1.0 {
                0.5 - 0.5 * beta(0.5, nu / 2.0, z * z / (nu + z * z))
            } else {
                0.5 * beta(nu / 2.0, 0.5, nu / (nu + z * z))
            };
            if z < 0.0 { tail } else { 1.0 - tail }
        };
        let atoms = values.iter().zip(masses);
        atoms.map(|(value, mass)| mass * cdf(side * (at - value) / self.bandwidth)).sum()
    }
}

/// The logarithm of the standard density at 0.
fn log_constant(nu: f64) -> f64 {
    if nu.is_finite() {
        libm::lgamma((nu + 1.0) / 2.0) - libm::lgamma(nu / 2.0) - 0.5 * libm::log(nu * PI)
    } else {
        -0.5 * libm::log(TAU)
    }
}

/// JSON has no infinity, so the Gaussian has no `degrees_of_freedom`.
#[derive(Serialize, Deserialize)]
struct Record {
    degrees_of_freedom: Option<f64>,
    bandwidth: f64,
}

impl From<Kernel> for Record {
    fn from(kernel: Kernel) -> Self {
        let degrees_of_freedom = Some(kernel.degrees_of_freedom).filter(|nu| nu.is_finite());
        Self { degrees_of_freedom, bandwidth: kernel.bandwidth }
    }
}

impl TryFrom<Record> for Kernel {
    type Error = Error;

    fn try_from(record: Record) -> Result<Self> {
        Self::new(record.degrees_of_freedom.unwrap_or(f64::INFINITY), record.bandwidth)
    }
}
