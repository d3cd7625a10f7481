//! A blend as plain curves and tables, for compiling.
#![expect(missing_docs, reason = "each type explains its fields")]

use super::guide::{Guide, LARGEST_LOG_SCALE};
use super::levels::{ATOM_LEVELS, atoms};
use super::support::Grid;
use super::{Combination, Dressing, Ranks, Table};
use crate::base::Result;
use crate::distribution::Predictive;
use crate::trees::Forest;

/// Points between which a curve is linear, with its slopes below the first and above the last.
#[derive(Debug, Clone)]
pub struct Polyline<'a> {
    pub outputs: &'a [f64],
    pub values: &'a [f64],
    pub slopes: [f64; 2],
}

/// How features move the place at which the table is read, and widen the quantiles about it.
#[derive(Debug, Clone)]
pub struct Guidance<'a> {
    pub centre: Polyline<'a>,
    pub unit: Polyline<'a>,
    /// Of the shift in units, and of the logarithm of the scale.
    pub forests: [&'a Forest; 2],
    pub largest_log_scale: f64,
}

/// The steps from an output to a forecast: turn it by `sign`, apply any `guidance`, read the
/// [quantiles](Self::quantiles), round them, keep them within `ends`, and add the point `masses`.
#[derive(Debug, Clone)]
pub struct Blueprint<'a> {
    table: &'a Table,
    pub sign: f64,
    pub guidance: Option<Guidance<'a>>,
    /// Between these the quantiles are linear.
    pub outputs: &'a [f64],
    pub is_smooth: bool,
    /// The origin, the step and the divisor of a lattice to round to.
    pub lattice: Option<[f64; 3]>,
    /// Or else values to round to, between the first and the last.
    pub values: &'a [f64],
    pub ends: [f64; 2],
    /// The ends that the user gave.
    pub bounds: [f64; 2],
    /// For each side: an end that applies before rounding, the output from which it gives way, and how fast.
    pub loose_ends: Option<[[f64; 3]; 2]>,
    pub masses: Vec<(f64, Polyline<'a>)>,
    /// What comes before all that for several outputs, and after it for a guarantee.
    pub combination: Option<&'a Combination>,
    pub ranks: Option<&'a Ranks>,
}

impl<'a> Blueprint<'a> {
    pub(in crate::blend) fn new(table: &'a Table, guide: Option<&'a Guide>, sign: f64) -> Self {
        let guidance = guide.map(|Guide { baseline, shift, log_scale, .. }| {
            let outputs = &baseline.outputs;
            Guidance {
                centre: Polyline { outputs, values: &baseline.centres, slopes: baseline.slopes },
                unit: Polyline { outputs, values: &baseline.units, slopes: [0.0; 2] },
                forests: [shift, log_scale],
                largest_log_scale: LARGEST_LOG_SCALE,
            }
        });
        let (shape, is_smooth) = (&table.shape, table.shape.dressing != Dressing::None);
        let (lattice, values, ends, masses) = (None, &[][..], shape.bounds(), Vec::new());
        let outputs = &table.outputs;
        let mut all = Self {
            table,
            sign,
            guidance,
            outputs,
            is_smooth,
            lattice,
            values,
            ends,
            bounds: ends,
            loose_ends: None,
            combination: None,
            ranks: None,
            masses,
        };
        // A kernel has already smeared any grid and any point mass.
        if !is_smooth {
            match &shape.support.grid {
                Grid::Any => {}
                Grid::Lattice { origin, step, divisor } => {
                    all.lattice = Some([*origin, *step, *divisor])
                }
                Grid::Values(values) => all.values = values,
            }
            let inferred = shape.support.ends;
            all.loose_ends = table
                .leeway
                .map(|both| [0, 1].map(|at| [inferred[at], both[at].from, both[at].rate]));
            if all.loose_ends.is_none() {
                all.ends = inferred.map(|end| end.clamp(ends[0], ends[1]));
            }
            for (value, curve) in &table.masses {
                all.masses.push((
                    *value,
                    Polyline { outputs: &curve.outputs, values: &curve.shares, slopes: [0.0; 2] },
                ));
            }
            all.masses.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        all
    }

    /// The levels, from 0 to 1, between which a forecast that is not smooth has each of its atoms.
    pub fn atom_levels() -> Vec<f64> {
        std::iter::once(0.0).chain(ATOM_LEVELS.ends).collect()
    }

    /// At a turned and moved output: the quantiles at `levels` if it is smooth, and else the atoms and the last again.
    ///
    /// # Errors
    /// The output is so extreme that the forecast is not finite.
    pub fn quantiles(&self, output: f64, levels: &[f64]) -> Result<Vec<f64>> {
        if self.is_smooth {
            let forecast = self.table.predict(output, 1.0)?;
            return levels.iter().map(|&level| forecast.quantile(level)).collect();
        }
        let atoms = atoms(&self.table.shape.stretched(&self.table.quantiles(output)));
        Ok(atoms.iter().chain(atoms.last()).copied().collect())
    }
}
