//! Half the mean distance between two draws from atoms that are dressed with a kernel.
//!
//! The mean distance between two kernels is a smooth function of how far apart they are. So each atom
//! can be shared among the nearest points of an even grid by Lagrange's weights, and the sum over all
//! pairs then needs that function only at whole steps. The error is below 1e-9 of the bandwidth.

use std::sync::OnceLock;

use super::shapes::Job;
use super::sums::{Sum, Term, View};
use crate::base::gauss;

/// Grid points per bandwidth.
const DENSITY: f64 = 3.0;
/// Grid points per atom, and lanes of the sums.
const ORDER: usize = 16;
/// The lengths of the tables. Most forecasts need a short one, which is quick to make.
const SIZES: [usize; 3] = [512, 1024, 2048];

/// The mean distance between two standard kernels that are 0, 1, 2 and more grid steps apart.
fn distances(degrees_of_freedom: f64, peak: f64, size: usize) -> Option<Vec<f64>> {
    let sum = |term, values: &[f64], masses: &[f64], at| {
        Sum(term, View { values, masses, at, scale: 1.0 }).closed_form(degrees_of_freedom)
    };
    let beyond = |distance: f64| Some(2.0 * sum(Term::Excess, &[0.0], &[1.0], distance)?);
    // E|d + T + T′| = d + e(d) + E e(d + T′), where e(x) = E|x + T| − |x| has a kink at 0 only.
    let end = (size as f64 / DENSITY).ceil() as i32 + 16;
    let outward = || (1..14).map(|power| 2_f64.powi(power));
    let edges = outward().rev().map(|far| -16.0 - far).chain((-16..=end).map(f64::from));
    let edges: Vec<f64> = edges.chain(outward().map(|far| f64::from(end) + far)).collect();
    let nodes = edges.windows(2).flat_map(|panel| gauss::nodes(panel[0], panel[1]));
    let (values, masses): (Vec<f64>, Vec<f64>) = nodes
        .map(|(node, weight)| Some((node, peak * weight * beyond(node)?)))
        .collect::<Option<_>>()?;
    let distance = |steps: usize| {
        let apart = steps as f64 / DENSITY;
        Some(apart + beyond(apart)? + sum(Term::Height, &values, &masses, apart)?)
    };
    (0..size).map(distance).collect()
}

/// The spread in bandwidths, for the `shape`-th of the paper's kernels, whose density at 0 is `peak`.
///
/// It is `None` if the ascending atoms span too many bandwidths.
pub(super) fn spread(
    (shape, degrees_of_freedom, peak): (usize, f64, f64),
    atoms: View,
) -> Option<f64> {
    static TABLES: [[OnceLock<Option<Vec<f64>>>; SIZES.len()]; 7] =
        [const { [const { OnceLock::new() }; SIZES.len()] }; 7];
    let steps = (atoms.values.last()? - atoms.at) * (atoms.scale * DENSITY);
    let class = SIZES.iter().position(|&size| steps < (size - 2 * ORDER - 1) as f64)?;
    let table =
        TABLES[shape][class].get_or_init(|| distances(degrees_of_freedom, peak, SIZES[class]));
    Some(pulp::Arch::new().dispatch(Pairs {
        atoms,
        points: steps as usize + ORDER,
        distances: table.as_ref()?,
    }))
}

struct Pairs<'a> {
    atoms: View<'a>,
    points: usize,
    distances: &'a [f64],
}

/// Each grid point's place relative to the one at or below the atom, and its barycentric weight.
const STENCIL: [[f64; ORDER]; 2] = {
    let (mut stencil, mut point) = ([[1.0; ORDER]; 2], 0);
    while point < ORDER {
        stencil[0][point] = point as f64 - (ORDER / 2 - 1) as f64;
        let mut other = 0;
        while other < ORDER {
            if other != point {
                stencil[1][point] /= point as f64 - other as f64;
            }
            other += 1;
        }
        point += 1;
    }
    stencil
};

impl pulp::WithSimd for Pairs<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<V: pulp::Simd>(self, _: V) -> f64 {
        let View { values, masses, at, scale } = self.atoms;
        let mut grid = vec![0.0; self.points + ORDER];
        for (value, mass) in values.iter().zip(masses) {
            let place = (value - at) * (scale * DENSITY);
            let first = place as u32;
            let within = (place - f64::from(first)).max(1e-30);
            let mut product = *mass;
            for pair in 0..ORDER / 2 {
                product *= within * (within - 1.0) - (pair * (pair + 1)) as f64;
            }
            let near = &mut grid[first as usize..][..ORDER];
            for point in 0..ORDER {
                near[point] += product * STENCIL[1][point] / (within - STENCIL[0][point]);
            }
        }
        let (mut totals, mut own) = ([0.0; ORDER], 0.0);
        let distances = self.distances[1..].as_chunks::<ORDER>().0;
        for point in 0..self.points {
            let mass = grid[point];
            if mass != 0.0 {
                let mut sums = [0.0; ORDER];
                for (others, distances) in
                    grid[point + 1..].as_chunks::<ORDER>().0.iter().zip(distances)
                {
                    for lane in 0..ORDER {
                        sums[lane] += others[lane] * distances[lane];
                    }
                }
                for lane in 0..ORDER {
                    totals[lane] += mass * sums[lane];
                }
                own += mass * mass;
            }
        }
        totals.iter().sum::<f64>() + own * self.distances[0] / 2.0
    }
}
