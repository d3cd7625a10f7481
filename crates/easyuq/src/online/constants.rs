//! The online model's constants. Those of the statistics were chosen on the streams that `docs/results.md` names.

/// The usual window, in distinct times and in rows. The memory reaches as many times back.
pub const WINDOW: (usize, usize) = (1000, 10_000);
/// The same for the brief blend, which follows a relation between output and outcome that keeps changing.
pub const BRIEF: (usize, usize) = (56, 500);
/// A blend is refitted once one row in so many is new, which keeps a refit's cost per row constant.
pub const ROWS_PER_NEW_ROW: usize = 8;
/// What each time leaves of a mean: half-lives of 2, 8, 32 and 128 times.
pub const FADING: [f64; 4] = [0.707, 0.917, 0.9786, 0.9946];
/// What each time leaves of all that a lane has learned.
pub const KEPT: f64 = 0.998;
/// Each tail is held to this probability.
pub const TAIL: f64 = 0.05;
/// How far one time moves the logarithm of a stretch or of an expert's weight. Some twenty misses in a row then double a tail.
pub const STEP: f64 = 1.0 / 30.0;
/// The same for the log odds of point masses, which often come in spells, such as days out of stock.
pub const MASS_STEP: f64 = 0.2;
/// A lane counts in full once it has been taught so many times.
pub const MATURE: f64 = 20.0;
/// The regressions of the shift and of the scale start as if so many rows had shown no effect.
pub const RIDGES: [f64; 2] = [10.0, 5.0];
/// In mean absolute errors: the largest error that is remembered, and the largest that teaches the scale.
pub const LARGEST: [f64; 2] = [15.0, 6.0];
/// So many mean errors are usual. No expert expects more, a larger one counts less for the shift, and the first expert
/// stays that near to the second one or to the plain blend.
pub const ROOM: f64 = 2.0;
/// Recent scores are those of so many times.
pub const RECENT: usize = 100;
