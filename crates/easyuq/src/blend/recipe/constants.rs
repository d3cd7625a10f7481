//! The recipe's constants, each with its reason.
//!
//! `experiments/ablation/ablation.md` gives what the blend loses without most steps, on its development data.

use crate::blend::table::Part;
pub(super) use crate::trees::{BINS, ENOUGH_ROWS};

/// A trend, a correlation or a slope counts only as far as its square exceeds so many times its variance.
pub const EVIDENCE: f64 = 3.0;

// Copies and weights.

/// Repeats are copies if there are more than this many times as many as chance explains.
pub const TIES_BY_CHANCE: f64 = 3.0;
/// With fewer distinct outputs, neighbouring ones differ too much to tell what chance explains.
pub const FEW_OUTPUTS: usize = 30;
/// Fewer effective rows than this cannot place the end of a 90% interval.
pub const FEW_EFFECTIVE_ROWS: f64 = 20.0;
/// A capped weight is at most this many times the fifth largest, so that it still counts most.
pub const WEIGHT_CAP: f64 = 4.0;
/// With times, the oldest row's weight is e to minus this of the latest's. That follows a slow drift, and
/// costs few effective rows where nothing drifts.
pub const FORGETTING: f64 = 1.0;

// Wild rows.

/// Among fewer rows, none is known to be unusual.
pub const FEWEST_FOR_WILD: usize = 8;
/// A wild error is at least this many times the next. A smaller one does little harm.
pub const WILD_GAP: f64 = 6.0;
/// The same for many wild rows, which might be a real second mode, for outputs, and for the end of a steep curve.
pub const WILD_GAP_OF_MANY: f64 = 50.0;
/// The gap's logarithm must also be this many times the tail's weight: real tails do that once in e⁵ fits.
pub const WILD_GAP_POWER: f64 = 5.0;

/// Errors have jumped if the latest differ by so many standard deviations. Intervals from before would then hold
/// under a hundredth of them, and errors that merely persist hardly ever move so far.
pub const JUMP: f64 = 4.0;

// Outcomes.

/// Fewer events than this, each forecast equally often, might as well be a balanced design.
pub const FEWEST_EVENTS: usize = 15;
/// A floor, a cap and zero between them.
pub const MOST_MASSES: usize = 3;
/// In steps. Decimals that have passed through `f32` stay within it.
pub const LATTICE_TOLERANCE: f64 = 1e-3;
/// A lattice whose step is this share of the usual error is worth keeping to, however many values it has.
pub const COARSE_GRID: f64 = 0.7;
/// The least rows and share of all rows on an outermost value that make it an end. The top of a
/// sample of counts seldom has both.
pub const PILE: (usize, f64) = (8, 0.01);
/// An end that gives way moves so many times as fast as the forecasts, so that it soon frees their tail.
pub const RETREAT: f64 = 4.0;

// Scale.

/// The logarithm of the mean of so many errors is steady enough to regress.
pub const SCALE_BIN_ROWS: usize = 4;
/// Errors beyond so many scales count less in a line and in a tree, which keeps heavy tails from tilting them.
pub const HUBER_LIMIT: f64 = 2.0;

// Dependence.

/// How far overlapping errors have moved the median is measured at so many outputs.
pub const CORRECTION_OUTPUTS: usize = 32;
/// However alike rows are, they count as so many independent ones, which keeps tails finite.
pub const FEWEST_CASES: f64 = 3.0;
/// Dependence costs a quantile in the tail about this share of what it costs a mean, as under AR(1).
pub const TAIL_DEPENDENCE: f64 = 0.5;
/// A warning of serial errors needs this excess over half of the rows; AR(1) with ρ = 0.6 has it.
pub const SERIAL_SHARE: f64 = 0.1;
/// It also needs so many standard errors, so that tidy rows in many groups stay quiet.
pub const SERIAL_DEVIATIONS: f64 = 4.0;

// Parts.

/// From the most local to the most global, with and without a slope.
pub const PARTS: [Part; 6] = [
    Part::EasyUq,
    Part::Conformal,
    Part::Line,
    Part::WideConformal,
    Part::NarrowLine,
    Part::NarrowLevel,
];
/// The radii of windows in rank, times the cube root of the number of rows: for the wide part, and for
/// the narrow ones, the slope beyond an end and the probability of a point mass. The root balances bias and variance.
pub const WIDE: f64 = 3.5;
pub const NARROW: f64 = 1.05;
/// EasyUQ has no tails beyond its rows, so it gets a logistic one of this scale over √n.
pub const EASYUQ_TAILS: f64 = 1.5;
/// A tail's scale comes from the quantile at this cell, level 0.07, which one stray error does not move.
pub const TAIL_CELL: usize = 5;
/// It is this share of that quantile's distance from the quartile, and in few rows this share of its
/// distance from the opposite one. Both suit tails a little heavier than normal.
pub const TAIL_SHARES: [f64; 2] = [0.8, 0.3];
/// A slope beyond the rows may be wrong by at least this share of the variance of a fitted one.
pub const EDGE_VARIANCE: f64 = 0.5;

// Cross-validation.

/// Each fit then has nearly as many rows as the final one, at five times its cost.
pub const FOLDS: usize = 5;
/// More held-out rows, and more rows to fit each fold's parts to, would hardly change the choices.
pub const MOST_CASES: usize = 1000;
pub const MOST_VALIDATED_ROWS: usize = 4000;
/// Below so many rows, threads cost more than they save.
pub const PARALLEL_ROWS: usize = 100;
/// A part's prior weight falls by a factor of e for each quarter by which its CRPS exceeds the best.
pub const INTOLERANCE: f64 = 4.0;
/// The same holds in a pool of blends that were cross-validated on so many cases. With more it falls faster.
pub const POOL_CASES: f64 = 56.0;
/// A part's prior weight counts for about so many cases.
pub const PRIOR_CASES: f64 = 6.0;

/// A part's prior weight before its score counts. Conformal prediction has least to learn, and
/// EasyUQ most, so it comes in as the independent `cases` grow.
pub fn prior_share(part: Part, cases: f64) -> f64 {
    match part {
        Part::EasyUq => cases / (cases + 50.0),
        Part::Conformal => 2.0,
        Part::Line | Part::NarrowLevel => 0.6,
        Part::WideConformal => 1.0,
        Part::NarrowLine => 1.4,
    }
}

// Kernel and width.

/// The widest bandwidth, in spreads, times n^(1/5) as in Silverman's rule.
pub const WIDEST_KERNEL: f64 = 1.6;
/// Enough held-out rows to choose among three bandwidths.
pub const KERNEL_CASES: usize = 250;
/// The share of variance that the kernel adds, over its squared bandwidth in spreads: 2 · 0.56² for
/// normal errors, and more for skewed ones.
pub const KERNEL_VARIANCE: f64 = 0.75;
/// The uncorrected width counts as so many held-out cases, plus this share of the rows.
pub const WIDTH_PRIOR: (f64, f64) = (20.0, 0.25);
/// A case's say in the width is its rank in time to this power. The size of errors drifts faster than their shape,
/// as on electricity prices.
pub const RECENCY_POWER: f64 = 1.5;
/// Widths grow by this over n², since a handful of rows flatter the parts that happen to win.
pub const SMALL_SAMPLE_ALLOWANCE: f64 = 8.0;

// Features.

/// Fewer rows cannot show that a feature helps.
pub const FEWEST_BOOSTED_ROWS: usize = 40;
/// An error pulls on the scale with at most so many scales.
pub const SCALE_LIMIT: f32 = 5.0;
/// In units. Errors of exactly zero would otherwise drive a scale down without end.
pub const LEAST_ERROR: f32 = 0.01;
/// More trees would slow every forecast.
pub const MOST_ROUNDS: usize = 300;
/// Trees are kept if the held-out loss falls by so many standard errors; the second in time, where
/// what held may change. The contract suite counts how often noise passes.
pub const FEATURE_EVIDENCE: [f64; 2] = [1.0, 2.0];
/// More rows would hardly improve so few trees.
pub const MOST_BOOSTED_ROWS: u64 = 200_000;
/// A gain's standard error comes from so many stretches of time, each long enough to outlast a spell of errors.
pub const TIME_CLUSTERS: usize = 15;

// Table.

/// A knot takes 152 bytes and a row 16, so the table stays under twice the size of the rows.
pub const ROWS_PER_KNOT: f64 = 5.5;
/// More would not change a forecast.
pub const MOST_KNOTS: usize = 200;
