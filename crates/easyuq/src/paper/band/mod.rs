//! Conformal EasyUQ: a band around the basic CDF, with a finite-sample guarantee.

mod point;
mod sweep;
mod tally;

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::base::{Error, Result, check};
use crate::distribution::Interval;
use crate::paper::EasyUq;
use point::ByPosition;

/// The lower and upper CDFs of conformal EasyUQ (Allen, Gavrilopoulos, Henzi, Kleger and Ziegel,
/// arXiv:2503.03841).
///
/// They are the fits at a new output after adding it to the rows, once with an outcome above all
/// others and once with one below. If the rows and the new case are exchangeable, a calibrated CDF
/// lies between them, whether or not outcomes rise with outputs. The guarantee is for the band, and
/// not for any one CDF within it, such as basic EasyUQ's.
///
/// ```
/// use easyuq::paper::{ConformalBand, EasyUq};
///
/// let band = ConformalBand::new(EasyUq::fit(&[1.0, 2.0, 3.0], &[1.0, 3.0, 2.0])?)?;
/// let cdf = band.cdf(2.5, 2.0)?;
/// assert_eq!((cdf.lower, cdf.upper), (1.0 / 3.0, 2.0 / 3.0));
/// assert!(band.thickness(2.5)? >= cdf.width());
/// # Ok::<(), easyuq::Error>(())
/// ```
///
/// Nothing is refitted. After n rows a CDF value reads about n^(2/3) of them. The thickness is searched
/// for at first, and after many queries tabulated for all outputs, in time about n^(5/3).
#[derive(Debug)]
pub struct ConformalBand {
    rows: ByPosition,
    searches: AtomicUsize,
    thicknesses: OnceLock<Vec<[f64; 2]>>,
}

impl ConformalBand {
    /// The band of a basic fit.
    ///
    /// # Errors
    /// The fit has unequal weights or shifted edges, under which the guarantee does not hold.
    pub fn new(fit: EasyUq) -> Result<Self> {
        let rows = &fit.rows;
        let is_weighted = rows.weights.as_ref().is_some_and(|all| all.iter().any(|&w| w != all[0]));
        if is_weighted || !fit.is_clamped() {
            let needed = "a fit without weights and without shifted edges";
            return Err(Error::Unsupported { method: "the conformal band", needed });
        }
        Ok(Self {
            rows: ByPosition::new(fit),
            searches: AtomicUsize::new(0),
            thicknesses: OnceLock::new(),
        })
    }

    /// The position that equals `output`, or else the empty range at its place.
    fn place(&self, output: f64) -> Result<Range<usize>> {
        let output = self.rows.fit.direction().orient(check::finite("output", output)?);
        let known = &self.rows.fit.rows.outputs;
        Ok(known.partition_point(|&x| x < output)..known.partition_point(|&x| x <= output))
    }

    /// The least and the greatest probability of an outcome at or below `threshold`.
    ///
    /// # Errors
    /// The output is not finite, or the threshold is NaN.
    pub fn cdf(&self, output: f64, threshold: f64) -> Result<Interval> {
        let at = self.place(output)?;
        if check::threshold(threshold)?.is_infinite() {
            return Ok(Interval {
                lower: (threshold > 0.0).into(),
                upper: (threshold > 0.0).into(),
            });
        }
        Ok(self
            .rows
            .over(&at, self.rows.fit.thresholds().partition_point(|&known| known <= threshold)))
    }

    /// The widest gap between the two CDFs: near 0 where much data stands behind a forecast, and 1
    /// beyond the fitted range.
    ///
    /// # Errors
    /// The output is not finite.
    pub fn thickness(&self, output: f64) -> Result<f64> {
        let at = self.place(output)?;
        // Both ways give the same bits, and the table costs about as much as so many searches.
        let worthwhile = 1 + (self.rows.fit.rows() as f64).powf(2.0 / 3.0) as usize / 32;
        if at.end == 0 || self.searches.fetch_add(1, Relaxed) < worthwhile {
            return Ok(self.rows.widest(&at));
        }
        let table = self.thicknesses.get_or_init(|| sweep::thicknesses(&self.rows.fit.rows));
        Ok(table[at.end - 1][usize::from(at.is_empty())])
    }
}
