//! A compiled head, and its two files.

use std::collections::BTreeSet;
use std::path::Path;

use easyuq::features::Feature;
use easyuq::{FileError, check};
use easyuq_runtime::format::Table;

use crate::distance::Distance;
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::{cdfs, onnx, quantiles};

/// A table of CDFs grows until its quantiles are this near, or it has so many times its usual size.
const NEAR_ENOUGH: f64 = 0.003;
const GROWTH: [usize; 2] = [4, 16];
/// But it does not grow beyond so many bytes in all.
const MOST_GROWN: usize = 1 << 27;

/// One or more fits as a table that holds no training rows.
///
/// It does reveal the forecasts themselves, the names of groups and categories, and some single values from the
/// rows: outputs at its knots, the outcomes that discrete forecasts fall on, and thresholds near features' values.
#[derive(Debug, Clone)]
pub struct Compiled {
    bytes: Vec<u8>,
    distance: Distance,
    options: onnx::Options,
    is_of_online: bool,
}

/// The features of all fits, with every category that any of them has.
fn shared_features(fits: &[Fit]) -> Result<Vec<Feature>> {
    let guided = || fits.iter().map(Fit::features).filter(|features| !features.is_empty());
    let mut all = guided().next().unwrap_or_default().to_vec();
    let kinds = |features: &[Feature]| {
        features
            .iter()
            .map(|each| (each.name.clone(), each.categories.is_some()))
            .collect::<Vec<_>>()
    };
    if guided().any(|features| kinds(features) != kinds(&all)) {
        return Err(Error::Unsupported("groups with different features".into()));
    }
    for (at, feature) in all.iter_mut().enumerate().filter(|each| each.1.categories.is_some()) {
        let labels: BTreeSet<&String> =
            guided().flat_map(|own| own[at].categories.iter().flatten()).collect();
        feature.categories = Some(labels.into_iter().cloned().collect());
    }
    Ok(all)
}

impl Compiled {
    /// Compiles a group for each fit, and measures the result.
    ///
    /// # Errors
    /// No fits, forecasts that overflow `f32`, or features beside another method than the blend.
    pub fn new(fits: &[Fit]) -> Result<Self> {
        check::that("the number of fits", fits.len() as f64, !fits.is_empty(), "at least 1")?;
        let (features, names) = (shared_features(fits)?, fits.iter().map(|fit| &fit.name));
        let blends: Option<Vec<_>> =
            fits.iter().map(|fit| Some((fit.as_blend()?.blueprint()?, fit.features()))).collect();
        if let Some(blends) = blends {
            let bytes =
                quantiles::writer(&blends, &features)?.with_names(names, &features)?.finish()?;
            let distance = Distance::measure(fits, &features, &bytes)?;
            return Ok(Self::of(bytes, distance));
        }
        if !features.is_empty() {
            return Err(Error::Unsupported("features beside a group with another method".into()));
        }
        let (mut columns, mut distance) = cdfs::compile(fits, cdfs::USUAL_BYTES)?;
        for bytes in GROWTH.map(|factor| factor * cdfs::USUAL_BYTES) {
            if distance.quantiles > NEAR_ENOUGH && bytes * fits.len() <= MOST_GROWN {
                (columns, distance) = cdfs::compile(fits, bytes)?;
            }
        }
        Ok(Self::of(cdfs::writer(&columns, false)?.with_names(names, &[])?.finish()?, distance))
    }

    fn of(bytes: Vec<u8>, distance: Distance) -> Self {
        Self { bytes, distance, options: onnx::Options::default(), is_of_online: false }
    }

    /// Leaves `mean` out of the ONNX file. It takes most of that file's time.
    pub fn without_mean(mut self) -> Self {
        self.options.lacks_mean = true;
        self
    }

    /// Makes the ONNX file one graph with the ONNX `model` whose output it calibrates, and gives it that model's inputs.
    ///
    /// If the head has features, all numbers, and the model has one input of that shape, they share it.
    ///
    /// # Errors
    /// The file cannot be read, is no ONNX model, or does not give one output that suits the head.
    pub fn after(mut self, model: impl AsRef<Path>) -> Result<Self> {
        let fault = |cause: String| Error::File { path: model.as_ref().into(), cause };
        let columns = Table::new(&self.bytes).map_err(|_| Error::BeyondF32)?.columns() as usize;
        self.options.after = Some(onnx::Before::read(model.as_ref(), columns).map_err(fault)?);
        Ok(self)
    }

    /// Makes the ONNX file accept the features that the fits were given, even if none uses them.
    #[doc(hidden)]
    pub fn with_offered_features(mut self, features: &[Feature]) -> Self {
        self.options.offered = features.into();
        self
    }

    /// Notes that its fits are the plain blends of an online model.
    #[doc(hidden)]
    pub fn of_online(self) -> Self {
        Self { is_of_online: true, ..self }
    }

    /// The contents of a `.euqc` file, which `easyuq-runtime` reads.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// How far it is from the exact fits.
    pub fn distance(&self) -> Distance {
        self.distance
    }

    /// Notes and warnings for whoever serves it from a file of this name.
    #[doc(hidden)]
    pub fn remarks(&self, path: &Path) -> (Vec<String>, Vec<String>) {
        let is_onnx = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("onnx"));
        let (mut notes, mut warnings) =
            if is_onnx { onnx::positions(&self.bytes) } else { Default::default() };
        notes.extend(self.options.remark(&self.bytes).filter(|_| is_onnx));
        let plain = "the file holds the plain forecasts as of now: it does not follow recent errors as the online model does, and cannot be updated";
        notes.extend(self.is_of_online.then(|| plain.into()));
        warnings.extend(self.distance.warning());
        (notes, warnings)
    }

    /// The contents of an ONNX file that gives the mean, the `quantiles` at some levels, and the `cdf` at any thresholds.
    ///
    /// Without levels it gives those of 0.05, 0.5 and 0.95.
    ///
    /// # Errors
    /// A level outside [0, 1], a threshold that is not finite, more than ONNX's 2 GiB, or a head so far from its fits
    /// that it is useless.
    pub fn onnx(&self, quantiles: &[f64], cdf: &[f64]) -> Result<Vec<u8>> {
        quantiles.iter().try_for_each(|&level| check::probability("level", level).map(drop))?;
        cdf.iter().try_for_each(|&threshold| check::finite("threshold", threshold).map(drop))?;
        self.distance.check()?;
        onnx::model(
            &self.bytes,
            self.distance,
            &self.options,
            if quantiles.is_empty() { &[0.05, 0.5, 0.95] } else { quantiles },
            cdf,
        )
    }

    /// Writes [`Self::onnx`] if the name ends in `.onnx`, and [`Self::bytes`] if in `.euqc`. That answers any
    /// query, so it ignores the levels and the thresholds. If writing fails, an existing file stays as it was.
    ///
    /// # Errors
    /// Another ending, as [`Self::onnx`], or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>, quantiles: &[f64], cdf: &[f64]) -> Result<()> {
        let path = path.as_ref();
        let fault = |cause: String| Error::File { path: path.into(), cause };
        let bytes = match path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "onnx" => &self.onnx(quantiles, cdf)?,
            Some(ending) if ending == "euqc" && self.options.after.is_some() => {
                return Err(fault("only an .onnx file can follow a model".into()));
            }
            Some(ending) if ending == "euqc" => self.distance.check().map(|()| &self.bytes)?,
            _ => {
                return Err(fault(
                    "the name must end in .onnx, or in .euqc for easyuq-runtime".into(),
                ));
            }
        };
        easyuq::write_atomically(path, |file| Ok::<_, FileError>(file.write_all(bytes)?))
            .map_err(|cause| fault(cause.to_string()))
    }
}
