//! Reading a gridded variable from NetCDF.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use netcdf_reader::NcFile;

/// One variable over (time, lat, lon).
pub(super) struct Field {
    pub times: usize,
    pub latitudes: Vec<f64>,
    pub longitudes: Vec<f64>,
    values: Vec<f64>,
}

impl Field {
    pub fn read(path: &Path, variable: &str) -> Result<Self> {
        let file = NcFile::open(path)?;
        let dimensions: Vec<&str> = file
            .variable(variable)?
            .dimensions()
            .iter()
            .map(|dimension| &*dimension.name)
            .collect();
        let [_, latitude @ ("lat" | "latitude"), longitude @ ("lon" | "longitude")] =
            dimensions[..]
        else {
            bail!("'{variable}' is over {dimensions:?}, not (time, lat, lon)");
        };
        let read = |name: &str| {
            anyhow::Ok(
                file.read_variable_unpacked_masked(name)?.iter().copied().collect::<Vec<f64>>(),
            )
        };
        let (latitudes, longitudes, values) = (read(latitude)?, read(longitude)?, read(variable)?);
        ensure!(
            !values.is_empty() && !latitudes.is_empty() && !longitudes.is_empty(),
            "'{variable}' is empty"
        );
        Ok(Self {
            times: values.len() / (latitudes.len() * longitudes.len()),
            latitudes,
            longitudes,
            values,
        })
    }

    pub fn points(&self) -> usize {
        self.latitudes.len() * self.longitudes.len()
    }

    pub fn series(&self, point: usize) -> Vec<f64> {
        self.values.iter().skip(point).step_by(self.points()).copied().collect()
    }
}
