//! The atoms of a discrete distribution, written out.

/// Strictly ascending values, and the CDF at each. The last is exactly 1.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct List {
    pub values: Vec<f64>,
    pub cumulative: Vec<f64>,
}

impl List {
    /// From ascending values with weights that are not all zero.
    pub fn from_sorted(atoms: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut total = 0.0;
        let mut list = Self::from_running_totals(atoms.map(|(value, weight)| {
            total += weight;
            (value, total)
        }));
        list.cumulative.iter_mut().for_each(|sum| *sum /= total);
        list
    }

    /// Equal mass at each value.
    pub fn from_members(mut members: Vec<f64>) -> Self {
        members.sort_unstable_by(f64::total_cmp);
        Self::from_sorted(members.into_iter().map(|value| (value, 1.0)))
    }

    /// Joins equal values and leaves out those that add no mass.
    pub fn from_running_totals(atoms: impl Iterator<Item = (f64, f64)>) -> Self {
        let (mut values, mut cumulative): (Vec<f64>, Vec<f64>) =
            atoms.map(|(value, total)| (value + 0.0, total)).unzip();
        // Usually nothing is to be joined, and finding that out vectorises.
        let ascends =
            |all: &[f64]| all.iter().zip(&all[1..]).fold(true, |so_far, (a, b)| so_far & (a < b));
        if !(ascends(&values) && ascends(&cumulative) && cumulative[0] > 0.0) {
            let (mut count, mut last) = (0, 0.0);
            for at in 0..values.len() {
                if cumulative[at] > last {
                    count -= usize::from(count > 0 && values[count - 1] == values[at]);
                    (values[count], cumulative[count], last) =
                        (values[at], cumulative[at], cumulative[at]);
                    count += 1;
                }
            }
            values.truncate(count);
            cumulative.truncate(count);
        }
        Self { values, cumulative }
    }

    /// Applies a map that does not decrease.
    pub fn mapped(&self, map: impl Fn(f64) -> f64) -> Self {
        let atoms = self.values.iter().zip(&self.cumulative);
        Self::from_running_totals(atoms.map(|(&value, &total)| (map(value), total)))
    }

    pub fn mass_of_first(&self, atoms: usize) -> f64 {
        atoms.checked_sub(1).map_or(0.0, |last| self.cumulative[last])
    }

    pub fn atoms(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + Clone + '_ {
        let atoms = self.values.iter().zip(&self.cumulative).enumerate();
        atoms.map(|(index, (&value, total))| (value, total - self.mass_of_first(index)))
    }

    pub fn masses(&self) -> Vec<f64> {
        let mut masses = Vec::with_capacity(self.values.len());
        self.write_masses(&mut masses);
        masses
    }

    pub fn write_masses(&self, masses: &mut Vec<f64>) {
        masses.clear();
        masses.push(self.cumulative[0]);
        masses
            .extend(self.cumulative[1..].iter().zip(&self.cumulative).map(|(to, from)| to - from));
    }

    pub fn cdf(&self, threshold: f64) -> f64 {
        self.mass_of_first(self.values.partition_point(|&value| value <= threshold))
    }

    pub fn quantile(&self, level: f64) -> f64 {
        self.values[self.cumulative.partition_point(|&total| total < level)]
    }

    /// The mean once values are clamped to the bounds.
    pub fn mean_within(&self, lower: f64, upper: f64) -> f64 {
        let clamp = |value: f64| value.clamp(lower, upper);
        let mean: f64 = self.atoms().map(|(value, mass)| clamp(value) * mass).sum();
        mean.clamp(clamp(self.values[0]), clamp(self.values[self.values.len() - 1]))
    }
}
