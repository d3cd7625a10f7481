//! Tables of CDFs in the runtime's arrays.

use easyuq_runtime::format::Array;

use super::table::{Column, Segment};
use crate::writer::Writer;

/// What follows from one segment's entries.
#[derive(Default)]
struct Derived {
    entries: Vec<[f32; 3]>,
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

/// Only the CRPS needs the `integrals`.
pub(super) fn write(columns: &[Column], has_integrals: bool) -> Writer {
    let segments = || columns.iter().flat_map(|column| &column.segments);
    let (size, mut writer) =
        (segments().map(|segment| segment.entries.len()).max().unwrap_or(2), Writer::default());
    writer.shape.entries = size as u32;
    for Column { is_smooth, bounds, segments } in columns {
        writer.add_fit(*is_smooth, *bounds, segments.iter().map(|segment| segment.start));
        for segment in segments {
            let (derived, length) = (Derived::of(segment, *is_smooth), segment.end - segment.start);
            let padded = || (0..size).map(|at| at.min(derived.entries.len() - 1));
            writer.add(
                Array::InverseLengths,
                [if length.is_normal() { length.recip() } else { 0.0 }],
            );
            writer.add(Array::Slopes, [segment.slope]);
            writer.add(Array::Means, derived.means);
            writer.add(Array::Values, padded().map(|at| derived.entries[at][0]));
            writer.add(
                Array::Cdfs,
                padded().flat_map(|at| [derived.entries[at][1], derived.entries[at][2]]),
            );
            if has_integrals {
                writer.add(Array::Spreads, derived.spreads);
                writer.add(
                    Array::Integrals,
                    padded().flat_map(|at| derived.integrals.each_ref().map(|side| side[at])),
                );
            }
        }
    }
    writer
}
