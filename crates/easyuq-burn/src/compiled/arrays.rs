//! The table as tensors on a device, padded to one shape and with its integrals.

use burn::tensor::{DType, Device, Tensor, TensorData};

use super::table::{Segment, Table};

/// Every tensor is `[1, length]`, which backends gather from fastest.
pub(super) type Flat = Tensor<2>;

pub(super) fn flat(values: Vec<f32>, device: &Device) -> Flat {
    let length = values.len();
    Tensor::from_data(TensorData::new(values, [1, length]), (device, DType::F32))
}

#[derive(Debug)]
pub(super) struct Arrays {
    pub device: Device,
    /// Segments per fit, and entries per segment.
    pub shape: (usize, usize),
    // One value per segment. Those that pad a fit start at the largest number.
    pub starts: Flat,
    pub inverse_lengths: Flat,
    pub slopes: Flat,
    /// The fit's bounds, unless no fit has any.
    pub bounds: Option<[Flat; 2]>,
    /// The means at both knots.
    pub means: [Flat; 2],
    /// Half the mean distance between draws from the first knot, from one of each, and from the second.
    pub spreads: [Flat; 3],
    // One value per entry.
    pub values: Flat,
    /// The distance to the next value where the CDF is linear, and otherwise 0; and its inverse, or 0.
    pub widths: Flat,
    pub inverse_widths: Flat,
    /// The CDF at both knots, and its integral so far.
    pub cdfs: [Flat; 2],
    pub integrals: [Flat; 2],
}

/// What follows from one segment's entries.
#[derive(Default)]
struct Derived {
    entries: Vec<[f32; 3]>,
    widths: Vec<f32>,
    integrals: [Vec<f32>; 2],
    means: [f32; 2],
    spreads: [f32; 3],
}

impl Derived {
    fn of(segment: &Segment, is_smooth: bool) -> Self {
        let (mut derived, mut integrals, mut spreads) = (Self::default(), [0.0; 2], [0.0; 3]);
        let entries: Vec<[f32; 3]> = segment.entries.iter().map(|entry| entry.numbers()).collect();
        for (at, entry) in entries.iter().enumerate() {
            let [from, next] =
                [entry, entries.get(at + 1).unwrap_or(entry)].map(|entry| entry.map(f64::from));
            let (width, to) = (next[0] - from[0], if is_smooth { next } else { from });
            derived.widths.push(if is_smooth { width as f32 } else { 0.0 });
            for side in 0..2 {
                derived.integrals[side].push(integrals[side] as f32);
                integrals[side] += width * from[side + 1].midpoint(to[side + 1]);
            }
            for (spread, (a, b)) in spreads.iter_mut().zip([(1, 1), (1, 2), (2, 2)]) {
                // Simpson's rule is exact for a product of two lines.
                let apart = |a: f64, b: f64| (a + b) / 2.0 - a * b;
                let middle = apart(from[a].midpoint(to[a]), from[b].midpoint(to[b]));
                *spread +=
                    width * (apart(from[a], from[b]) + 4.0 * middle + apart(to[a], to[b])) / 6.0;
            }
        }
        let last = f64::from(entries[entries.len() - 1][0]);
        Self {
            entries,
            means: integrals.map(|integral| (last - integral) as f32),
            spreads: spreads.map(|all| all as f32),
            ..derived
        }
    }
}

impl Arrays {
    pub fn new(table: &Table, device: &Device) -> Self {
        let segments = table.columns.iter().flat_map(|column| &column.segments);
        let count = table.columns.iter().map(|column| column.segments.len()).max().unwrap_or(1);
        let size = segments.map(|segment| segment.entries.len()).max().unwrap_or(2);
        let padded = table.columns.iter().flat_map(|column| {
            (0..count).map(move |at| {
                let segment = &column.segments[at.min(column.segments.len() - 1)];
                let start = if at < column.segments.len() { segment.start } else { f32::MAX };
                (
                    Segment { start, ..segment.clone() },
                    Derived::of(segment, column.is_smooth),
                    column.bounds,
                )
            })
        });
        type Padded = (Segment, Derived, [f32; 2]);
        let padded: Vec<Padded> = padded.collect();
        let by_segment =
            |of: &dyn Fn(&Padded) -> f32| flat(padded.iter().map(of).collect(), device);
        let by_entry = |of: &dyn Fn(&Derived, usize) -> f32| {
            let values = padded.iter().flat_map(|(_, derived, _)| {
                (0..size).map(move |at| of(derived, at.min(derived.entries.len() - 1)))
            });
            flat(values.collect(), device)
        };
        let inverse =
            |length: f32| if length.is_normal() && length > 0.0 { length.recip() } else { 0.0 };
        let is_bounded = table.columns.iter().any(|column| column.bounds != [f32::MIN, f32::MAX]);
        Self {
            device: device.clone(),
            shape: (count, size),
            starts: by_segment(&|all| all.0.start),
            inverse_lengths: by_segment(&|all| inverse(all.0.end - all.0.start)),
            slopes: by_segment(&|all| all.0.slope),
            bounds: is_bounded.then(|| [0, 1].map(|side| by_segment(&|all| all.2[side]))),
            means: [0, 1].map(|side| by_segment(&|all| all.1.means[side])),
            spreads: [0, 1, 2].map(|pair| by_segment(&|all| all.1.spreads[pair])),
            values: by_entry(&|derived, at| derived.entries[at][0]),
            widths: by_entry(&|derived, at| derived.widths[at]),
            inverse_widths: by_entry(&|derived, at| inverse(derived.widths[at])),
            cdfs: [1, 2].map(|field| by_entry(&|derived, at| derived.entries[at][field])),
            integrals: [0, 1].map(|side| by_entry(&|derived, at| derived.integrals[side][at])),
        }
    }
}
