//! What the heads hold on the host, and how it is stored.

use easyuq::features::Feature;
use easyuq::joint::{JointBlend, JointEasyUq};
use easyuq::paper::CrossFit;
use easyuq::{Blend, FileError, Forecast, Online, Predictive, Stored, Warning, derive_seed};
use easyuq_compile::Fit;
use easyuq_orders::VectorEasyUq;
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::Error;
use crate::frozen::Packed;
use crate::layout::Layout;
use crate::precision::Precision;

/// Sends the warnings of the `fit`-th blend to Burn's log. `row_of` gives the row of each of its elements.
pub(crate) fn log_warnings(fit: usize, warnings: &[Warning], row_of: impl Fn(usize) -> usize) {
    for &(mut warning) in warnings {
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
    Online(Vec<Online>),
}

impl Fits {
    pub fn count(&self) -> usize {
        match self {
            Self::EasyUq(joint) => joint.columns().len(),
            Self::Blend(joint) => joint.columns().len(),
            Self::Online(all) => all.len(),
            Self::Cross(_) | Self::Vector(_) => 1,
        }
    }

    /// One fit's forecast from one output, or from one for each of several models.
    pub fn predict(
        &self,
        fit: usize,
        outputs: &[f64],
        features: &[f64],
        time: Option<f64>,
    ) -> easyuq::Result<Forecast> {
        let mean = || outputs.iter().map(|output| output / outputs.len() as f64).sum();
        match self {
            Self::EasyUq(joint) => joint.columns()[fit].predict(mean()),
            Self::Online(all) => all[fit].predict_from(outputs, features, time),
            Self::Blend(joint) if joint.columns()[fit].columns() > 1 => {
                joint.columns()[fit].predict_from(outputs, features)
            }
            Self::Blend(joint) => joint.columns()[fit].predict_with(mean(), features),
            Self::Cross(fit) => fit.predict(outputs),
            Self::Vector(fit) => fit.predict(outputs),
        }
    }

    /// How many features its forecasts need.
    pub fn features(&self) -> usize {
        match self {
            Self::Blend(joint) => {
                joint.columns().iter().map(|blend| blend.features().len()).max().unwrap_or(0)
            }
            // They may begin to help at any refit.
            Self::Online(all) => all[0].window().features.width(),
            _ => 0,
        }
    }

    /// Joint samples, from one forecast per fit. Those of online fits are independent.
    pub fn samples(
        &self,
        margins: &[Forecast],
        count: usize,
        seed: u64,
    ) -> easyuq::Result<Vec<Vec<f64>>> {
        match self {
            Self::EasyUq(joint) => joint.samples_of(margins, count, seed),
            Self::Blend(joint) => joint.samples_of(margins, count, seed),
            Self::Online(_) => {
                let each: Vec<Vec<f64>> = margins
                    .iter()
                    .zip(0..)
                    .map(|(own, at)| own.samples(count, derive_seed(seed, at)))
                    .collect();
                Ok((0..count).map(|draw| each.iter().map(|own| own[draw]).collect()).collect())
            }
            _ => Ok(margins[0].samples(count, seed).into_iter().map(|one| vec![one]).collect()),
        }
    }

    /// The distinct training outcomes of a fit. One to vectors tells none.
    fn outcomes(&self, fit: usize) -> &[f64] {
        match self {
            Self::EasyUq(joint) => joint.columns()[fit].unsmoothed().thresholds(),
            Self::Blend(joint) => joint.columns()[fit].thresholds(),
            Self::Cross(fit) => fit.unsmoothed().thresholds(),
            Self::Online(all) => &all[fit].window().outcomes,
            Self::Vector(_) => &[],
        }
    }

    /// As the compiler takes them. Several are named by their numbers.
    pub fn to_compile(&self) -> Result<Vec<Fit<'_>>, Error> {
        let fits: Vec<Fit> = match self {
            Self::EasyUq(joint) => {
                joint.columns().iter().map(|fit| Fit::easyuq(fit, None)).collect()
            }
            Self::Blend(joint) => joint.columns().iter().map(Fit::blend).collect(),
            Self::Cross(fit) => vec![Fit::cross(fit)],
            Self::Online(all) => {
                log::warn!(
                    "EasyUQ: a compiled head holds the plain forecasts as of now, and cannot be updated"
                );
                all.iter().map(|online| online.blend().map(Fit::blend)).collect::<Result<_, _>>()?
            }
            Self::Vector(_) => return Err(self.other_method()),
        };
        let name = |at: usize| if self.count() > 1 { at.to_string() } else { String::new() };
        Ok(fits.into_iter().enumerate().map(|(at, fit)| fit.with_name(name(at))).collect())
    }

    /// The error for asking it for another method than its own.
    pub fn other_method(&self) -> Error {
        let (holds, accessor) = match self {
            Self::Blend(_) => ("a blend", "blended"),
            Self::Online(_) => ("an online blend", "EasyUqHead::online"),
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
    /// The features that it was given, which its ONNX file accepts even if they did not help.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "if_any_follow")]
    pub offered: Vec<Feature>,
}

/// The bytes of a head without features, or from before version 3, end before that field.
fn if_any_follow<'de, D: Deserializer<'de>>(bytes: D) -> Result<Vec<Feature>, D::Error> {
    Ok(Vec::deserialize(bytes).unwrap_or_default())
}

impl From<Fits> for HeadFit {
    fn from(fits: Fits) -> Self {
        let outcomes = (0..fits.count()).flat_map(|fit| fits.outcomes(fit));
        Self {
            precision: Precision::judging_by(outcomes),
            layout: Layout::columns(fits.count()),
            fits,
            offered: Vec::new(),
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
    /// Versions 2 and 3 add methods, layouts of the blend and the offered features, and are otherwise version 1.
    const VERSION: u32 = 3;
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
