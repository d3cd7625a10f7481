//! Reading a gridded variable from NetCDF, as the CF conventions describe it.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use netcdf_reader::cf::time::{CfDateTime, decode_times_exact, time_ref_from_variable};
use netcdf_reader::{NcFile, NcType, NcVariable};

/// What a file says of its times.
#[derive(Debug, PartialEq)]
pub(super) enum Times {
    Dates(Vec<CfDateTime>),
    /// A coordinate without CF units.
    Numbers(Vec<f64>),
    Unlabelled,
}

/// One variable over (time, lat, lon). Missing values are NaN.
pub(super) struct Field {
    pub length: usize,
    pub times: Times,
    pub latitudes: Vec<f64>,
    pub longitudes: Vec<f64>,
    pub units: Option<String>,
    pub values: Vec<f64>,
}

/// What netCDF writes where nothing was written, if the variable names no value of its own.
fn default_fill(variable: &NcVariable) -> Option<f64> {
    match variable.dtype() {
        _ if variable.attribute("_FillValue").is_some() => None,
        NcType::Short => Some(-32_767.0),
        NcType::UShort => Some(65_535.0),
        NcType::Int => Some(-2_147_483_647.0),
        NcType::UInt => Some(4_294_967_295.0),
        NcType::Int64 => Some(-9.223_372_036_854_776e18),
        NcType::Float | NcType::Double => Some(9.969_209_968_386_869e36),
        _ => None,
    }
}

impl Field {
    pub fn read(path: &Path, name: &str) -> Result<Self> {
        let file = NcFile::open(path)?;
        let variable = file.variable(name)?;
        let dimensions: Vec<&str> =
            variable.dimensions().iter().map(|dimension| &*dimension.name).collect();
        let [time, latitude @ ("lat" | "latitude"), longitude @ ("lon" | "longitude")] =
            dimensions[..]
        else {
            bail!("'{name}' is over {dimensions:?}, not (time, lat, lon)");
        };
        let read = |name: &str| {
            anyhow::Ok(
                file.read_variable_unpacked_masked(name)?.iter().copied().collect::<Vec<f64>>(),
            )
        };
        let (latitudes, longitudes, mut values) = (read(latitude)?, read(longitude)?, read(name)?);
        ensure!(
            !values.is_empty() && !latitudes.is_empty() && !longitudes.is_empty(),
            "'{name}' is empty"
        );
        if let Some(fill) = default_fill(variable) {
            let stored = file.read_variable_as_f64(name)?;
            values
                .iter_mut()
                .zip(&stored)
                .filter(|pair| *pair.1 == fill)
                .for_each(|pair| *pair.0 = f64::NAN);
        }
        let times = match file.variable(time).ok().map(time_ref_from_variable) {
            None => Times::Unlabelled,
            Some(Ok(Some(reference))) => Times::Dates(
                decode_times_exact(&read(time)?, &reference)
                    .with_context(|| format!("'{time}'"))?,
            ),
            Some(_) => Times::Numbers(read(time)?),
        };
        Ok(Self {
            length: values.len() / (latitudes.len() * longitudes.len()),
            times,
            latitudes,
            longitudes,
            units: variable.attribute("units").and_then(|units| units.value.as_string()),
            values,
        })
    }

    pub fn points(&self) -> usize {
        self.latitudes.len() * self.longitudes.len()
    }

    /// The cases at one point for which both this forecast and its outcome are there.
    pub fn pairs(&self, outcomes: &Self, point: usize) -> (Vec<f64>, Vec<f64>) {
        let all = self.values.iter().zip(&outcomes.values).skip(point).step_by(self.points());
        all.filter(|(forecast, outcome)| !forecast.is_nan() && !outcome.is_nan()).unzip()
    }
}
