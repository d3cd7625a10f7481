//! Each row's mass by distance on one common scale, which scores all seven kernels at once.
//!
//! A bin is the exponent and two more bits of the distance as an `f32`, so bins are a fifth wide.

use super::every_row::{EveryRow, Row};
use crate::distribution::Kernel;

/// One for each of the paper's kernels, and a spare.
const LANES: usize = 8;
const SHIFT: u32 = 21;
const BINS: usize = 1 << (31 - SHIFT);
/// The range of distances that are told apart, in units of Silverman's bandwidth.
const RANGE: [f32; 2] = [1e-7, 1e30];

struct Histogram {
    /// The first bin, and how many follow in `masses`.
    bins: [u16; 2],
    gap: f64,
    weight: f64,
}

pub(super) struct Histograms {
    unit: f64,
    rows: Vec<Histogram>,
    masses: Vec<f32>,
    /// The first and the last bin of any row.
    used: [usize; 2],
}

#[inline(always)]
fn bin(distance: f64) -> u32 {
    let distance = distance.abs() as f32;
    let distance = if distance > RANGE[0] { distance } else { RANGE[0] };
    (if distance < RANGE[1] { distance } else { RANGE[1] }).to_bits() >> SHIFT
}

impl Histograms {
    pub fn new(rows: &EveryRow, unit: f64) -> Self {
        let mut all = Self { unit, rows: Vec::new(), masses: Vec::new(), used: [BINS, 0] };
        let (mut bins, mut tails, scale) = (Vec::new(), vec![[0.0; 2]; BINS], unit.recip());
        rows.for_each(|Row { forecast, own, mass, gap, outcome, weight }| {
            bins.clear();
            bins.extend(forecast.values.iter().map(|value| bin((value - outcome) * scale)));
            // The last to write into a bin is its nearest atom, with all the mass from there outward.
            for (&bin, &cdf) in bins[..own.start].iter().zip(&forecast.cumulative) {
                tails[bin as usize % BINS][0] = cdf;
            }
            let above = own.end.max(1);
            for (&bin, cdf) in bins[above..].iter().zip(&forecast.cumulative[above - 1..]).rev() {
                tails[bin as usize % BINS][1] = 1.0 - cdf;
            }
            if own.end == 0 {
                tails[bins[0] as usize][1] = 1.0;
            }
            let (first, last) =
                (bin(gap * scale) as usize, bins[0].max(bins[bins.len() - 1]) as usize);
            let (mut beyond, start, share) = ([0.0; 2], all.masses.len(), mass.recip());
            all.masses.resize(start + last + 1 - first, 0.0);
            for (mass, tails) in all.masses[start..].iter_mut().zip(&tails[first..=last]).rev() {
                let outward =
                    [0, 1].map(
                        |side| if tails[side] > beyond[side] { tails[side] } else { beyond[side] },
                    );
                *mass = (share * ((outward[0] - beyond[0]) + (outward[1] - beyond[1]))) as f32;
                beyond = outward;
            }
            let nearest = [own.start.saturating_sub(1), own.end.min(bins.len() - 1)]
                .map(|atom| bins[atom] as usize);
            tails[first.min(nearest[0]).min(nearest[1])..=last].fill([0.0; 2]);
            all.rows.push(Histogram {
                bins: [first as u16, (last + 1 - first) as u16],
                gap: *gap,
                weight: *weight,
            });
            all.used = [all.used[0].min(first), all.used[1].max(last)];
        });
        all
    }

    /// Roughly the mean logarithmic score of each of the paper's kernels.
    pub fn scores(&self, kernels: &[Kernel; 7]) -> [f64; 7] {
        let mut heights = vec![[1.0; LANES]; self.used[1] + 1 - self.used[0]];
        for (bin, heights) in (self.used[0] as u32..).zip(&mut heights) {
            let distance = self.unit * f64::from(f32::from_bits(bin << SHIFT | 1 << (SHIFT - 1)));
            for (height, kernel) in heights.iter_mut().zip(kernels) {
                // Subnormal numbers would be slow.
                *height = Some(kernel.rough_height(distance))
                    .filter(|&height| height > 1e-25)
                    .unwrap_or(0.0);
            }
        }
        let logs = pulp::Arch::new().dispatch(Scoring { all: self, heights: &heights, kernels });
        std::array::from_fn(|lane| -kernels[lane].log_peak() - logs[lane])
    }
}

struct Scoring<'a> {
    all: &'a Histograms,
    heights: &'a [[f32; LANES]],
    kernels: &'a [Kernel; 7],
}

/// The logarithm of a positive normal number, to about 1e-6.
#[inline(always)]
fn log(value: f32) -> f32 {
    let exponent =
        (value.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let rest = f32::from_bits((value.to_bits() as i32 - (exponent << 23)) as u32);
    let ratio = (rest - 1.0) / (rest + 1.0);
    let square = ratio * ratio;
    exponent as f32 * std::f32::consts::LN_2 + ratio * (2.0 + square * (2.0 / 3.0 + 0.4 * square))
}

impl pulp::WithSimd for Scoring<'_> {
    type Output = [f64; LANES];

    #[inline(always)]
    fn with_simd<V: pulp::Simd>(self, _: V) -> [f64; LANES] {
        let (mut totals, mut rest) = ([0.0; LANES], &self.all.masses[..]);
        for Histogram { bins: [first, count], gap, weight } in &self.all.rows {
            let (masses, heights);
            (masses, rest) = rest.split_at(usize::from(*count));
            heights = &self.heights[usize::from(*first) - self.all.used[0]..][..masses.len()];
            let (mut sums, mut others) = ([0.0_f32; LANES], [0.0_f32; LANES]);
            for (mass, heights) in masses.iter().zip(heights) {
                // Two sums in turn do not wait for each other.
                for lane in 0..LANES {
                    (sums[lane], others[lane]) = (others[lane], sums[lane] + mass * heights[lane]);
                }
            }
            let (mut logs, mut is_far) = ([0.0; LANES], false);
            for lane in 0..LANES {
                sums[lane] += others[lane];
                logs[lane] = f64::from(log(sums[lane]));
                is_far |= sums[lane] < 1e-12;
            }
            if is_far {
                // So far out, only the nearest atom counts.
                for (lane, kernel) in
                    self.kernels.iter().enumerate().filter(|lane| sums[lane.0] < 1e-12)
                {
                    logs[lane] = f64::from(masses[0].max(1e-30).ln())
                        + kernel.log_height(gap / kernel.bandwidth());
                }
            }
            for lane in 0..LANES {
                totals[lane] += weight * logs[lane];
            }
        }
        totals
    }
}
