//! What the heads hold on the host, and how it is stored.

use easyuq::joint::{JointBlend, JointEasyUq};
use easyuq::paper::CrossFit;
use easyuq::{Blend, FileError, Forecast, Predictive, Stored, Warning};
use easyuq_orders::VectorEasyUq;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::frozen::Packed;
use crate::layout::Layout;
use crate::precision::Precision;

/// Sends the warnings of the `fit`-th blend to Burn's log. `row_of` gives the row of each of its elements.
pub(crate) fn log_warnings(fit: usize, blend: &Blend, row_of: impl Fn(usize) -> usize) {
    for &(mut warning) in blend.warnings() {
        if let Warning::WildRow { row, .. } = &mut warning {
            *row = row_of(*row);
        }
        log::warn!("EasyUQ, fit {fit}: {warning}");
    }
}

/// The method of any head. The order of the variants is part of the file format.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Fits {
    EasyUq(JointEasyUq),
    Blend(JointBlend),
    Cross(Box<CrossFit>),
    Vector(Box<VectorEasyUq>),
}

/// The training pairs of a fit to one output, and its distinct outcomes.
pub(crate) type Past<'a> = (Box<dyn Iterator<Item = (f64, f64)> + 'a>, &'a [f64]);

impl Fits {
    pub fn count(&self) -> usize {
        match self {
            Self::EasyUq(joint) => joint.columns().len(),
            Self::Blend(joint) => joint.columns().len(),
            Self::Cross(_) | Self::Vector(_) => 1,
        }
    }

    /// One fit's forecast from one output, or from one for each of several models.
    pub fn predict(&self, fit: usize, outputs: &[f64]) -> easyuq::Result<Forecast> {
        let mean = || outputs.iter().map(|output| output / outputs.len() as f64).sum();
        match self {
            Self::EasyUq(joint) => joint.columns()[fit].predict(mean()),
            Self::Blend(joint) => joint.columns()[fit].predict(mean()),
            Self::Cross(fit) => fit.predict(outputs),
            Self::Vector(fit) => fit.predict(outputs),
        }
    }

    /// Joint samples, from one output per fit.
    pub fn samples(
        &self,
        outputs: &[f64],
        count: usize,
        seed: u64,
    ) -> easyuq::Result<Vec<Vec<f64>>> {
        match self {
            Self::EasyUq(joint) => joint.samples(outputs, count, seed),
            Self::Blend(joint) => joint.samples(outputs, count, seed),
            _ => Ok(self
                .predict(0, outputs)?
                .samples(count, seed)
                .into_iter()
                .map(|one| vec![one])
                .collect()),
        }
    }

    /// It is `None` for a fit to vectors.
    pub fn past(&self, fit: usize) -> Option<Past<'_>> {
        let isotonic = match self {
            Self::EasyUq(joint) => joint.columns()[fit].unsmoothed(),
            Self::Cross(fit) => fit.unsmoothed(),
            Self::Blend(joint) => {
                let blend = &joint.columns()[fit];
                return Some((Box::new(blend.training_pairs()), blend.thresholds()));
            }
            Self::Vector(_) => return None,
        };
        Some((Box::new(isotonic.training_pairs()), isotonic.thresholds()))
    }

    /// The error for asking it for another method than its own.
    pub fn other_method(&self) -> Error {
        let (holds, accessor) = match self {
            Self::Blend(_) => ("a blend", "blended"),
            Self::EasyUq(_) => ("EasyUQ", "EasyUqHead::isotonic"),
            Self::Cross(_) => ("cross-fitted EasyUQ", "CrossHead::isotonic"),
            Self::Vector(_) => ("EasyUQ on vectors", "VectorHead::isotonic"),
        };
        Error::OtherMethod { holds, accessor }
    }
}

/// The contents of any head on the host.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct HeadFit {
    pub fits: Fits,
    pub layout: Layout,
    pub precision: Precision,
}

impl From<Fits> for HeadFit {
    fn from(fits: Fits) -> Self {
        let outcomes = (0..fits.count()).filter_map(|fit| fits.past(fit)).flat_map(|past| past.1);
        Self {
            precision: Precision::judging_by(outcomes),
            layout: Layout::columns(fits.count()),
            fits,
        }
    }
}

impl HeadFit {
    pub fn of_vectors(fit: VectorEasyUq, precision: Precision) -> Self {
        Self { precision, ..Fits::Vector(Box::new(fit)).into() }
    }
}

impl Stored for HeadFit {
    const KIND: &'static str = "head";
    /// Version 2 adds methods and a layout of the blend, and is otherwise version 1.
    const VERSION: u32 = 2;
}

/// A [`VectorHead`](crate::VectorHead) had a kind of its own.
#[derive(Serialize, Deserialize)]
struct VectorRecord(VectorEasyUq, Precision);

impl Stored for VectorRecord {
    const KIND: &'static str = "vector head";
    const VERSION: u32 = 1;
}

impl Packed for HeadFit {
    fn pack(&self) -> Result<Vec<u8>, FileError> {
        self.to_bytes()
    }

    /// Earlier releases stored some heads as their bare fits.
    fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        match Self::from_bytes(bytes) {
            Err(FileError::WrongKind { found, .. }) => Ok(match &*found {
                Blend::KIND => Fits::Blend(Blend::from_bytes(bytes)?.into()).into(),
                CrossFit::KIND => Fits::Cross(Box::new(CrossFit::from_bytes(bytes)?)).into(),
                VectorRecord::KIND => {
                    let VectorRecord(fit, precision) = VectorRecord::from_bytes(bytes)?;
                    Self::of_vectors(fit, precision)
                }
                _ => Fits::EasyUq(JointEasyUq::from_bytes(bytes)?).into(),
            }),
            Ok(head) if head.layout.fits() != head.fits.count() => {
                Err(FileError::Damaged("its axes do not match its fits".into()))
            }
            result => result,
        }
    }
}
