//! The eigenvalues and eigenvectors of a symmetric matrix: reflections make it tridiagonal, and rotations diagonal.

use ndarray::{Array2, ArrayView1, Axis, s};

/// So many sums run side by side, in vector registers. The result does not depend on the processor.
const LANES: usize = 8;

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// One pass over the lower triangle. It takes off abᵀ + baᵀ, which the last reflection left `due`, and
/// multiplies the result by the `next` one's direction. Memory is the bottleneck, so both share the pass.
struct Pass<'a> {
    rows: std::slice::ChunksExactMut<'a, f64>,
    due: [&'a [f64]; 2],
    next: &'a [f64],
}

impl pulp::WithSimd for Pass<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<V: pulp::Simd>(self, _: V) -> Vec<f64> {
        let (Self { rows, due: [a, b], next }, mut product) = (self, Vec::new());
        for (at, row) in rows.take(next.len()).enumerate() {
            let (own, mut sums) = ([a[at], b[at], next[at]], [0.0; LANES]);
            let step =
                |entry: &mut f64, [a, b, next]: [f64; 3], sum: &mut f64, product: &mut f64| {
                    *entry -= own[0] * b + own[1] * a;
                    *sum += *entry * next;
                    *product += *entry * own[2];
                };
            let others = [a, b, next].map(|all| all[..at].as_chunks::<LANES>().0);
            let others = others[0].iter().zip(others[1]).zip(others[2]);
            let chunks = row[..at]
                .as_chunks_mut::<LANES>()
                .0
                .iter_mut()
                .zip(product.as_chunks_mut::<LANES>().0);
            for ((entries, products), ((a, b), next)) in chunks.zip(others) {
                for lane in 0..LANES {
                    step(
                        &mut entries[lane],
                        [a[lane], b[lane], next[lane]],
                        &mut sums[lane],
                        &mut products[lane],
                    );
                }
            }
            for rest in at - at % LANES..at {
                step(
                    &mut row[rest],
                    [a[rest], b[rest], next[rest]],
                    &mut sums[0],
                    &mut product[rest],
                );
            }
            row[at] -= 2.0 * own[0] * own[1];
            product.push(sums.iter().sum::<f64>() + row[at] * own[2]);
        }
        product
    }
}

/// The diagonal, and each row's entry before it, of a tridiagonal matrix with the same eigenvalues.
fn tridiagonal(mut entries: Vec<f64>, size: usize, basis: &mut Array2<f64>) -> [Vec<f64>; 2] {
    let [mut diagonal, mut beside, mut a, mut b] = [(); 4].map(|()| vec![0.0; size]);
    for last in (0..size).rev() {
        let row = entries[last * size..][..=last].iter().enumerate();
        let mut next: Vec<f64> =
            row.map(|(at, entry)| entry - a[last] * b[at] - b[last] * a[at]).collect();
        diagonal[last] = next.pop().unwrap_or(0.0);
        let length = dot(&next, &next).sqrt();
        // Dead units leave rows of next to nothing, which need no reflection.
        if let Some(end) = next.last_mut().filter(|_| length > f64::EPSILON.powi(2)) {
            beside[last] = -length.copysign(*end);
            let scale = (length * (length + end.abs())).sqrt();
            *end -= beside[last];
            next.iter_mut().for_each(|entry| *entry /= scale);
        } else {
            next.fill(0.0);
        }
        b = pulp::Arch::new().dispatch(Pass {
            rows: entries.chunks_exact_mut(size),
            due: [&a, &b],
            next: &next,
        });
        let half = dot(&b, &next) / 2.0;
        b.iter_mut().zip(&next).for_each(|(entry, along)| *entry -= half * along);
        let (mut turned, direction) = (basis.slice_mut(s![..last, ..]), ArrayView1::from(&next));
        let along = turned.t().dot(&direction);
        turned
            .outer_iter_mut()
            .zip(&next)
            .for_each(|(mut row, share)| row.scaled_add(-share, &along));
        a = next;
    }
    [diagonal, beside]
}

/// The eigenvalues of a matrix whose entries are at most `unit`, given its lower triangle.
///
/// The rows of `basis` are turned along, so those of the identity become the eigenvectors. It may have no columns.
pub(crate) fn diagonalise(
    matrix: &Array2<f64>,
    unit: f64,
    basis: &mut Array2<f64>,
) -> Option<Vec<f64>> {
    let size = matrix.nrows();
    let [mut values, mut beside] =
        tridiagonal(matrix.iter().map(|entry| entry / unit).collect(), size, basis);
    let (mut last, mut sweeps) = (size.saturating_sub(1), 0..30 * size);
    while last > 0 {
        let first = (1..=last).rfind(|&at| beside[at].abs() <= f64::EPSILON).unwrap_or(0);
        if first == last {
            last -= 1;
            continue;
        }
        sweeps.next()?;
        // Wilkinson's shift starts a bulge, which the rotations chase down the diagonal.
        let half = (values[last - 1] - values[last]) / 2.0;
        let shift =
            values[last] - beside[last].powi(2) / (half + half.hypot(beside[last]).copysign(half));
        let (mut kept, mut bulge) = (values[first] - shift, beside[first + 1]);
        for at in first..last {
            let length = (kept * kept + bulge * bulge).sqrt();
            let (cos, sin) =
                if length > 1e-150 { (kept / length, bulge / length) } else { (1.0, 0.0) };
            if at > first {
                beside[at] = cos * kept + sin * bulge;
            }
            let (gap, across) = (values[at + 1] - values[at], beside[at + 1]);
            let moved = sin * (sin * gap + 2.0 * cos * across);
            (values[at], values[at + 1]) = (values[at] + moved, values[at + 1] - moved);
            beside[at + 1] = cos * sin * gap + (cos * cos - sin * sin) * across;
            if at + 1 < last {
                (kept, bulge) = (beside[at + 1], sin * beside[at + 2]);
                beside[at + 2] *= cos;
            }
            if !basis.is_empty() {
                let (mut upper, mut lower) =
                    basis.slice_mut(s![at..at + 2, ..]).split_at(Axis(0), 1);
                for (a, b) in upper.iter_mut().zip(&mut lower) {
                    (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
                }
            }
        }
    }
    Some(values.iter().map(|value| unit * value).collect())
}
