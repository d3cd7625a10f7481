//! Coverage within ranges and categories of features.

use crate::base::derive_seed;
use crate::input::Column;

/// A number is cut into so many ranges with equal rows, and of categories the commonest so many are told apart.
const RANGES: usize = 10;
const CATEGORIES: usize = 200;
/// Fewer rows cannot show a region's coverage.
const FEWEST_ROWS: f64 = 25.0;
/// A weak region falls short by so many standard errors, and by so much. Chance does that a few times in a thousand.
const EVIDENCE: f64 = 3.0;
const SHORTFALL: f64 = 0.03;
/// A second condition must add so many standard errors.
const REFINEMENT: f64 = 1.5;

/// Rows that meet one or two conditions.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The conditions in words, such as `'age' is at least 64 and 'site' is 'coast'`.
    pub description: String,
    /// How many rows meet them. Of a weak region, only those that did not find it count.
    pub rows: usize,
    /// The share of those that were covered.
    pub coverage: f64,
}

/// Coverage along one feature.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The feature's name.
    pub feature: String,
    /// Its ranges in ascending order, or its commonest categories.
    pub regions: Vec<Region>,
}

/// A column's rows, divided into parts.
struct Parts<'a> {
    column: &'a Column,
    /// The smallest and the largest value of each part, ascending.
    ends: Vec<[f32; 2]>,
}

/// The rows of one column from one part to another. The part after the last holds the missing values.
#[derive(Clone, Copy)]
struct Condition<'a>(&'a Parts<'a>, usize, usize);

impl<'a> Parts<'a> {
    fn new(column: &'a Column, most_categories: usize) -> Self {
        let mut sorted: Vec<f32> =
            column.values.iter().copied().filter(|value| !value.is_nan()).collect();
        sorted.sort_unstable_by(f32::total_cmp);
        let (mut runs, mut ends): (Vec<&[f32]>, Vec<[f32; 2]>) =
            (sorted.chunk_by(|a, b| a == b).collect(), Vec::new());
        if column.labels.is_some() {
            runs.sort_by_key(|run| usize::MAX - run.len());
            ends.extend(runs.iter().take(most_categories).map(|run| [run[0]; 2]));
            ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
            return Self { column, ends };
        }
        let (mut before, mut last_range) = (0, usize::MAX);
        for run in runs {
            let range = (before + run.len() / 2) * RANGES / sorted.len();
            match ends.last_mut() {
                Some(last) if range == last_range => last[1] = run[0],
                _ => ends.push([run[0]; 2]),
            }
            (before, last_range) = (before + run.len(), range);
        }
        Self { column, ends }
    }

    /// It is `None` for a rare category.
    fn part_of(&self, row: usize) -> Option<usize> {
        let value = self.column.values[row];
        let at = if value.is_nan() {
            self.ends.len()
        } else {
            self.ends.partition_point(|ends| ends[1] < value)
        };
        (value.is_nan() || self.ends.get(at).is_some_and(|ends| ends[0] <= value)).then_some(at)
    }

    /// The number of `rows` and of hits in each part.
    fn tally(&self, rows: &[usize], hits: &[f64]) -> Vec<[f64; 2]> {
        let mut tally = vec![[0.0; 2]; self.ends.len() + 1];
        for (part, hit) in rows.iter().filter_map(|&row| Some((self.part_of(row)?, hits[row]))) {
            tally[part] = [tally[part][0] + 1.0, tally[part][1] + hit];
        }
        tally
    }

    /// The condition whose rows fall furthest short, in standard errors.
    fn weakest(&self, rows: &[usize], hits: &[f64], level: f64) -> Option<(f64, Condition<'_>)> {
        let (tally, count) = (self.tally(rows, hits), self.ends.len());
        let lasts = |first: usize| {
            first..if self.column.labels.is_some() || first == count { first + 1 } else { count }
        };
        let scored = |(first, last): (usize, usize)| {
            let [inside, hits] =
                [0, 1].map(|field| tally[first..=last].iter().map(|part| part[field]).sum::<f64>());
            (FEWEST_ROWS <= inside && inside < rows.len() as f64)
                .then(|| (deficit(inside, hits, level), Condition(self, first, last)))
        };
        let pairs = (0..=count).flat_map(|first| lasts(first).map(move |last| (first, last)));
        pairs.filter_map(scored).max_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// By how many standard errors so many `hits` among `rows` fall short of `level`.
fn deficit(rows: f64, hits: f64, level: f64) -> f64 {
    (level * rows - hits - 0.5) / (rows * level * (1.0 - level)).sqrt()
}

impl Condition<'_> {
    fn holds(self, row: usize) -> bool {
        self.0.part_of(row).is_some_and(|part| (self.1..=self.2).contains(&part))
    }

    fn describe(self) -> String {
        let Self(Parts { column, ends }, first, last) = self;
        let what = match (ends.get(first).map(|part| (part[0], ends[last][1])), &column.labels) {
            (None, _) => "missing".into(),
            (Some((code, _)), Some(labels)) => format!("'{}'", labels[code as usize]),
            (Some((low, high)), _) if low == high => format!("{low:?}"),
            (Some((_, high)), _) if first == 0 => format!("at most {high:?}"),
            (Some((low, _)), _) if last + 1 == ends.len() => format!("at least {low:?}"),
            (Some((low, high)), _) => format!("from {low:?} to {high:?}"),
        };
        format!("'{}' is {what}", column.name)
    }
}

impl Region {
    /// Searches a random half of the rows, and tests what it found on the other half.
    pub(super) fn weakest(columns: &[Column], hits: &[f64], level: f64) -> Option<Self> {
        let all: Vec<Parts> = columns.iter().map(|column| Parts::new(column, CATEGORIES)).collect();
        let (mut searched, tested): (Vec<usize>, Vec<usize>) =
            (0..hits.len()).partition(|&row| derive_seed(1, row as u64) & 1 == 0);
        let search = |rows: &[usize], but: Option<&Parts>| {
            let others =
                all.iter().filter(|parts| but.is_none_or(|but| !std::ptr::eq(but, *parts)));
            others
                .filter_map(|parts| parts.weakest(rows, hits, level))
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let (found, first) = search(&searched, None)?;
        searched.retain(|&row| first.holds(row));
        let second =
            search(&searched, Some(first.0)).filter(|second| second.0 > found + REFINEMENT);
        let conditions: Vec<Condition> =
            [first].into_iter().chain(second.map(|second| second.1)).collect();
        let (inside, outside): (Vec<usize>, Vec<usize>) =
            tested.iter().partition(|&&row| conditions.iter().all(|each| each.holds(row)));
        let share =
            |rows: &[usize]| rows.iter().map(|&row| hits[row]).sum::<f64>() / rows.len() as f64;
        // Where all rows fall short, a region must be worse than the others.
        let (rows, coverage, aim) =
            (inside.len() as f64, share(&inside), share(&outside).min(level));
        let is_weak = rows >= FEWEST_ROWS
            && coverage < aim - SHORTFALL
            && deficit(rows, rows * coverage, aim) > EVIDENCE;
        let description =
            conditions.iter().map(|each| each.describe()).collect::<Vec<_>>().join(" and ");
        is_weak.then_some(Self { description, rows: inside.len(), coverage })
    }
}

impl Profile {
    pub(super) fn new(column: &Column, hits: &[f64]) -> Self {
        let parts = Parts::new(column, RANGES);
        let tally = parts.tally(&(0..hits.len()).collect::<Vec<_>>(), hits);
        let region = |(part, [rows, hits]): (usize, [f64; 2])| {
            let description = Condition(&parts, part, part).describe();
            (rows > 0.0).then_some(Region {
                description,
                rows: rows as usize,
                coverage: hits / rows,
            })
        };
        Self {
            feature: column.name.clone(),
            regions: tally.into_iter().enumerate().filter_map(region).collect(),
        }
    }
}
