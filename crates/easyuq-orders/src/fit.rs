//! The fitted model, and its stored form.

use easyuq::diagnostics::OutcomeKind;
use easyuq::distribution::{Discrete, Kernel};
use easyuq::paper::KernelSearch;
use easyuq::{Dealing, Error, Forecast, Forecaster, Result, Stored};
use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::config::{Design, VectorConfig};
use crate::member::Member;
use crate::rows::Keyed;

/// The kernel is chosen on about so many held-out rows.
const HELD_OUT: usize = 500;

/// EasyUQ under a partial order, or averaged over subsamples, or both.
///
/// # Formula
/// At each threshold, the fitted CDFs are the weighted least-squares fit to the indicators
/// 1{outcome ≤ threshold} that never increases along the order. The fit is exact; weights keep 44 bits
/// below the largest. A new row gets the midpoint of the two bounds that its predecessors and its
/// successors put on its CDF; the one bound if it has only one kind; and the training outcomes'
/// distribution if it has neither. With a single column it is [`easyuq::paper::EasyUq`], which interpolates.
#[derive(Clone)]
pub struct VectorEasyUq {
    design: Design,
    rows: Keyed,
    members: Vec<Member>,
    kernel: Option<Kernel>,
}

impl VectorConfig {
    /// Fits to [rows of vectors](easyuq::Rows::of_vectors), with their weights if they have any.
    ///
    /// # Errors
    /// Another number of columns, settings out of range, or more than [`VectorEasyUq::MOST_ROWS`] rows in
    /// a fit to several columns.
    pub fn fit_rows(&self, rows: &easyuq::Rows) -> Result<VectorEasyUq> {
        let rows = Keyed::new(&self.design, rows)?;
        let fit = VectorEasyUq::new(self.design.clone(), rows, None)?;
        let kind = || {
            if fit.rows() < 5 {
                Ok(OutcomeKind::Discrete { distinct: fit.rows() })
            } else {
                OutcomeKind::of(&fit.rows.outcomes)
            }
        };
        Ok(VectorEasyUq { kernel: self.smoothing.kernel(kind, || fit.choose_kernel())?, ..fit })
    }
}

impl VectorEasyUq {
    /// The most rows of one fit to several columns. Subsamples of more rows may each have so many.
    pub const MOST_ROWS: usize = 20_000;

    fn new(design: Design, rows: Keyed, kernel: Option<Kernel>) -> Result<Self> {
        let size =
            design.subsampling.map_or(rows.len(), |subsampling| subsampling.size(rows.len()));
        if rows.columns() > 1 && size > Self::MOST_ROWS {
            return Err(Error::TooManyRows {
                method: "one fit under a partial order, to all rows or to a subsample,",
                rows: size,
                limit: Self::MOST_ROWS,
            });
        }
        let members = match design.subsampling {
            None => vec![Member::new(&rows, &(0..rows.len()).collect::<Vec<_>>())?],
            Some(subsampling) => {
                let member =
                    |subsample| Member::new(&rows, &subsampling.pick(subsample, rows.len()));
                (0..subsampling.count()).into_par_iter().map(member).collect::<Result<_>>()?
            }
        };
        Ok(Self { design, rows, members, kernel })
    }

    fn choose_kernel(&self) -> Result<Kernel> {
        let (rows, all) = (&self.rows, (0..self.rows()).collect::<Vec<_>>());
        // Copies of a row are dealt as one card, or each would be forecast from the others.
        let is_copy = |&a: &usize, &b: &usize| {
            rows.key(a) == rows.key(b) && rows.outcomes[a] == rows.outcomes[b]
        };
        let mut cards: Vec<&[usize]> = all.chunk_by(is_copy).collect();
        if cards.len() < 5 {
            cards = all.chunks(1).collect();
        }
        let dealing = Dealing::new(cards.len(), HELD_OUT)?;
        let fit = |fold| {
            let training: Vec<usize> =
                dealing.training(fold).flat_map(|at| cards[at]).copied().collect();
            Self::new(self.design.clone(), rows.select(&training), None)
        };
        let fits = (0..dealing.folds()).into_par_iter().map(fit).collect::<Result<Vec<_>>>()?;
        let cases: Vec<_> =
            dealing.cases().into_iter().map(|(fold, at)| (fold, cards[at][0])).collect();
        let forecasts = cases
            .par_iter()
            .map(|&(fold, row)| fits[fold].at_key(rows.key(row)))
            .collect::<Result<Vec<_>>>()?;
        let outcomes: Vec<f64> = cases.iter().map(|case| rows.outcomes[case.1]).collect();
        Ok(KernelSearch::new()
            .moderated_forecasts(&rows.outcomes, &outcomes, |case| Ok(forecasts[case].clone()))?
            .kernel())
    }

    fn at_key(&self, key: &[f64]) -> Result<Discrete> {
        match &self.members[..] {
            [only] => only.predict(&self.rows, key),
            all => Discrete::average(
                &all.iter()
                    .map(|member| member.predict(&self.rows, key))
                    .collect::<Result<Vec<_>>>()?,
            ),
        }
    }

    /// The predictive distribution for one row of outputs.
    ///
    /// # Errors
    /// Another number of outputs than in the fit, or one that is not finite.
    pub fn predict<X: Copy + Into<f64>>(&self, outputs: &[X]) -> Result<Forecast> {
        Ok(Forecast::new(self.at_key(&self.design.key(outputs)?)?, self.kernel))
    }

    /// The share of pairs of training rows in which one precedes the other. Only those teach the fit anything.
    ///
    /// Beyond 4,096 rows it is that among evenly spaced ones.
    pub fn comparable_share(&self) -> f64 {
        self.rows.comparable_share()
    }

    /// The kernel, or `None` if forecasts stay discrete.
    pub fn kernel(&self) -> Option<Kernel> {
        self.kernel
    }

    /// The number of training rows with a positive weight.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The number of outputs in a row.
    pub fn columns(&self) -> usize {
        self.rows.columns()
    }
}

/// For a fit to a single output.
impl Forecaster for VectorEasyUq {
    type Forecast = Forecast;

    fn predict(&self, output: f64) -> Result<Forecast> {
        VectorEasyUq::predict(self, &[output])
    }
}

impl std::fmt::Debug for VectorEasyUq {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("VectorEasyUq");
        fields
            .field("design", &self.design)
            .field("rows", &self.rows())
            .field("kernel", &self.kernel)
            .finish_non_exhaustive()
    }
}

/// The rows are stored once, and all fits are made again on loading.
impl Serialize for VectorEasyUq {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.design, &self.rows, self.kernel).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for VectorEasyUq {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (design, rows, kernel): (Design, Keyed, _) = Deserialize::deserialize(deserializer)?;
        let rows = design.check().and_then(|()| rows.sorted(&design));
        rows.and_then(|rows| Self::new(design, rows, kernel)).map_err(serde::de::Error::custom)
    }
}

impl Stored for VectorEasyUq {
    const KIND: &'static str = "vector fit";
    const VERSION: u32 = 1;
}
