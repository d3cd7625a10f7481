//! Weighted points, and few of them that stand in for many atoms under a kernel.

/// Atoms are joined within this share of the bandwidth, which moves a CDF by less than 1e-9.
const WIDTH: f64 = 1.0 / 24.0;
const LANES: usize = 8;

/// Weighted points.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Points {
    pub values: Vec<f64>,
    pub masses: Vec<f64>,
}

impl Points {
    /// Fewer atoms than this are used as they are.
    pub const MANY: usize = 4096;

    pub fn push(&mut self, values: &[f64], masses: &[f64]) {
        self.values.extend_from_slice(values);
        self.masses.extend_from_slice(masses);
    }

    /// Replaces each narrow run of atoms by the two points that share its first three moments.
    ///
    /// `ranges` has the least and the greatest value of each block of `size` atoms, which should
    /// roughly ascend. The points ascend.
    pub fn condensed(
        values: &[f64],
        mass: impl Fn(usize) -> f64,
        (ranges, size): (&[[f64; 2]], usize),
        bandwidth: f64,
    ) -> Self {
        let (mut points, mut block) = (Vec::new(), 0);
        while let Some(&[mut low, mut high]) = ranges.get(block) {
            let first = block * size;
            block += 1;
            while let Some(next) = ranges.get(block)
                && high.max(next[1]) - low.min(next[0]) <= WIDTH * bandwidth
            {
                (low, high, block) = (low.min(next[0]), high.max(next[1]), block + 1);
            }
            let run = &values[first..values.len().min(block * size)];
            if high - low > WIDTH * bandwidth {
                points.extend(run.iter().zip(first..).map(|(&value, at)| (value, mass(at))));
            } else {
                let pair = gauss_pair(run, |at| mass(first + at), low, bandwidth);
                points.extend(pair.into_iter().filter(|point| point.1 > 0.0));
            }
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (values, masses) = points.into_iter().unzip();
        Self { values, masses }
    }
}

/// The two-point Gauss rule of some atoms, computed in `unit`s from `origin`.
fn gauss_pair(
    values: &[f64],
    mass: impl Fn(usize) -> f64,
    origin: f64,
    unit: f64,
) -> [(f64, f64); 2] {
    let (mut sums, scale) = ([[0.0; LANES]; 4], unit.recip());
    let mut add = |lane: usize, value: f64, mass: f64| {
        let place = (value - origin) * scale;
        sums[0][lane] += mass;
        sums[1][lane] += mass * place;
        sums[2][lane] += mass * place * place;
        sums[3][lane] += mass * place * place * place;
    };
    let (whole, rest) = values.as_chunks::<LANES>();
    for (chunk, values) in whole.iter().enumerate() {
        (0..LANES).for_each(|lane| add(lane, values[lane], mass(chunk * LANES + lane)));
    }
    (0..rest.len()).for_each(|lane| add(lane, rest[lane], mass(whole.len() * LANES + lane)));
    let [total, first, second, third] = sums.map(|lanes| lanes.iter().sum::<f64>());
    let (mean, square) = (first / total, second / total);
    let variance = square - mean * mean;
    if variance < 1e-14 {
        return [(origin + unit * mean, total), (origin, 0.0)];
    }
    let lean = (third / total - 3.0 * mean * square + 2.0 * mean.powi(3)) / (2.0 * variance);
    let reach = (lean * lean + variance).sqrt();
    [-1.0, 1.0].map(|side| {
        (origin + unit * (mean + lean + side * reach), total * (1.0 - side * lean / reach) / 2.0)
    })
}
