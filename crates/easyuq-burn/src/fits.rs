//! What the heads hold on the host, and how it is stored.

use easyuq::{Blend, CrossFit, FileError, Forecast, JointBlend, JointEasyUq, Stored, Warning};
use serde::{Deserialize, Serialize};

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

/// The order of the variants is part of the file format.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Fits {
    EasyUq(JointEasyUq),
    Blend(JointBlend),
}

impl Fits {
    pub fn count(&self) -> usize {
        match self {
            Self::EasyUq(joint) => joint.columns().len(),
            Self::Blend(joint) => joint.columns().len(),
        }
    }

    pub fn predict(&self, fit: usize, output: f64) -> easyuq::Result<Forecast> {
        match self {
            Self::EasyUq(joint) => joint.columns()[fit].predict(output),
            Self::Blend(joint) => joint.columns()[fit].predict(output),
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
        }
    }
}

/// The contents of an [`EasyUqHead`](crate::EasyUqHead).
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct HeadFit {
    pub fits: Fits,
    pub layout: Layout,
    pub precision: Precision,
}

impl From<Fits> for HeadFit {
    fn from(fits: Fits) -> Self {
        let precision = match &fits {
            Fits::EasyUq(joint) => Precision::judging_by(
                joint.columns().iter().flat_map(|column| column.fit().thresholds()),
            ),
            Fits::Blend(joint) => {
                Precision::judging_by(joint.columns().iter().flat_map(Blend::thresholds))
            }
        };
        Self { layout: Layout::columns(fits.count()), fits, precision }
    }
}

impl Stored for HeadFit {
    const KIND: &'static str = "head";
    /// Version 2 adds a layout of the blend, and is otherwise version 1.
    const VERSION: u32 = 2;
}

impl Packed for HeadFit {
    fn pack(&self) -> Result<Vec<u8>, FileError> {
        self.to_bytes()
    }

    /// Heads were first stored as a bare joint fit.
    fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        match Self::from_bytes(bytes) {
            Err(FileError::WrongKind { .. }) => {
                Ok(Fits::EasyUq(JointEasyUq::from_bytes(bytes)?).into())
            }
            Ok(head) if head.layout.fits() != head.fits.count() => {
                Err(FileError::Damaged("its axes do not match its fits".into()))
            }
            result => result,
        }
    }
}

/// The contents of a [`CrossHead`](crate::CrossHead).
#[derive(Debug)]
pub(crate) enum CrossFits {
    EasyUq(CrossFit),
    Blend(Blend),
}

impl CrossFits {
    /// The forecast from each model's output.
    pub fn predict(&self, outputs: &[f64]) -> easyuq::Result<Forecast> {
        match self {
            Self::EasyUq(fit) => fit.predict(outputs),
            Self::Blend(fit) => {
                fit.predict(outputs.iter().map(|output| output / outputs.len() as f64).sum())
            }
        }
    }

    pub fn precision(&self) -> Precision {
        Precision::judging_by(match self {
            Self::EasyUq(fit) => fit.fit().thresholds().iter(),
            Self::Blend(fit) => fit.thresholds().iter(),
        })
    }
}

impl Packed for CrossFits {
    fn pack(&self) -> Result<Vec<u8>, FileError> {
        match self {
            Self::EasyUq(fit) => fit.to_bytes(),
            Self::Blend(fit) => fit.to_bytes(),
        }
    }

    fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        match CrossFit::from_bytes(bytes) {
            Err(FileError::WrongKind { found, .. }) if found == Blend::KIND => {
                Blend::from_bytes(bytes).map(Self::Blend)
            }
            result => result.map(Self::EasyUq),
        }
    }
}

/// The contents of a [`VectorHead`](crate::VectorHead).
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct VectorFit {
    pub fit: easyuq_orders::VectorEasyUq,
    pub precision: Precision,
}

impl Stored for VectorFit {
    const KIND: &'static str = "vector head";
    const VERSION: u32 = 1;
}

impl Packed for VectorFit {
    fn pack(&self) -> Result<Vec<u8>, FileError> {
        self.to_bytes()
    }

    fn unpack(bytes: &[u8]) -> Result<Self, FileError> {
        Self::from_bytes(bytes)
    }
}
