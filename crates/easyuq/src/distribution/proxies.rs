//! Stand-ins for clusters of atoms, which make a smooth CDF cheap to evaluate many times.
//!
//! Seen from far enough away, or through a wide enough kernel, a cluster's kernels are close to
//! polynomials in the atom's place. Interpolating at Chebyshev points then moves the cluster's
//! mass onto those few points with an error near 1e-9.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;

use super::points::Points;

const POINTS: usize = 12;
const LEAF: usize = 2 * POINTS;

/// The Chebyshev polynomial of each degree at each point. Degree 1 holds the points themselves.
static BASIS: LazyLock<[[f64; POINTS]; POINTS]> = LazyLock::new(|| {
    std::array::from_fn(|degree| {
        std::array::from_fn(|point| {
            libm::cos(PI * degree as f64 * (point as f64 + 0.5) / POINTS as f64)
        })
    })
});

struct Cluster {
    atoms: Range<usize>,
    proxies: Option<Box<[[f64; POINTS]; 2]>>,
    /// Absent if there are few atoms, or they are so close that the proxies serve everywhere.
    halves: Option<Box<[Cluster; 2]>>,
}

/// A tree of clusters over ascending atoms, in units of the bandwidth.
pub(super) struct ProxyTree<'a> {
    values: &'a [f64],
    masses: &'a [f64],
    root: Cluster,
}

impl<'a> ProxyTree<'a> {
    pub fn new(values: &'a [f64], masses: &'a [f64]) -> Self {
        Self { values, masses, root: build(values, masses, 0..values.len()) }
    }

    /// Replaces `sources` with points that give the atoms' CDF between `from` and `to`.
    pub fn gather(&self, from: f64, to: f64, sources: &mut Points) {
        sources.values.clear();
        sources.masses.clear();
        self.visit(&self.root, from, to, sources);
    }

    fn visit(&self, cluster: &Cluster, from: f64, to: f64, sources: &mut Points) {
        let atoms = cluster.atoms.clone();
        let (first, last) = (self.values[atoms.start], self.values[atoms.end - 1]);
        let distance = (first - to).max(from - last);
        match (&cluster.proxies, &cluster.halves) {
            (_, Some(halves)) if last - first > distance => {
                halves.iter().for_each(|half| self.visit(half, from, to, sources));
            }
            (Some(proxies), _) => sources.push(&proxies[0], &proxies[1]),
            (None, _) => sources.push(&self.values[atoms.clone()], &self.masses[atoms]),
        }
    }
}

fn build(values: &[f64], masses: &[f64], atoms: Range<usize>) -> Cluster {
    if atoms.len() <= LEAF {
        return Cluster { atoms, proxies: None, halves: None };
    }
    let (first, last) = (values[atoms.start], values[atoms.end - 1]);
    let centre = first.midpoint(last);
    let halves = (last - first > 1.0).then(|| {
        let inner = &values[atoms.start + 1..atoms.end - 1];
        let middle = atoms.start + 1 + inner.partition_point(|&value| value < centre);
        Box::new([atoms.start..middle, middle..atoms.end].map(|half| build(values, masses, half)))
    });

    let radius = ((last - first) / 2.0).max(1e-100);
    let mut moments = [0.0; POINTS];
    let mut add = |values: &[f64], masses: &[f64]| {
        for (value, &mass) in values.iter().zip(masses) {
            let place = (value - centre) / radius;
            let (mut lower, mut higher) = (mass, mass * place);
            for moment in &mut moments {
                *moment += lower;
                (lower, higher) = (higher, 2.0 * place * higher - lower);
            }
        }
    };
    match &halves {
        None => add(&values[atoms.clone()], &masses[atoms.clone()]),
        Some(halves) => halves.iter().for_each(|half| match &half.proxies {
            Some(proxies) => add(&proxies[0], &proxies[1]),
            None => add(&values[half.atoms.clone()], &masses[half.atoms.clone()]),
        }),
    }
    moments[0] /= 2.0;
    let places = BASIS[1].map(|point| centre + radius * point);
    let weights = std::array::from_fn(|point| {
        let terms = moments.iter().zip(BASIS.iter()).map(|(moment, row)| moment * row[point]);
        terms.sum::<f64>() * 2.0 / POINTS as f64
    });
    Cluster { atoms, proxies: Some(Box::new([places, weights])), halves }
}
