//! The blend: basic EasyUQ averaged with conformal and local distributions, by cross-validation.
//!
//! A fit passes through these steps, each a file of `recipe`:
//!
//! 1. `sample`, `copies`, `jump`, `wild`: sort the rows, join copies, and set aside those before a jump and wild ones.
//! 2. `outcomes`: find point masses, a lattice, ends, and outcomes that rows share.
//! 3. `scale`, `dependence`: find how errors grow along the output, and how many rows are independent.
//! 4. `folds`: divide the rows in five, keeping cases together and times in blocks.
//! 5. `held_out`: without each fold, fit the `parts` (`isotonic` and `window`s) and the point `masses`.
//! 6. `choices`: on the held-out rows choose the parts' `weights`, and to `finish`, the kernel and the width.
//! 7. `knots`: fit the parts to all rows, and write the weighted average of their quantiles into a `table`.
//!
//! `tabulation` runs steps 3 to 7, and then lets the `ends` give way beyond the rows.
//!
//! With `features`, trees then move each row's output and scale its error, and steps 3 to 7 run again.
//!
//! `fitting` runs all this. Before, it makes one output of several `columns`. For a guarantee it first takes a `split`
//! of the rows aside, and afterwards ranks them in their forecasts.
//!
//! A forecast reads only the table, and a file stores it. So the recipe may change freely, while
//! `table` is a file format. `version_1` reads the files that held no table.

mod columns;
mod config;
mod fit;
mod fitting;
mod recipe;
mod split;
mod stored;
mod table;
mod version_1;
mod warning;

pub use config::BlendConfig;
pub use fit::Blend;
pub use recipe::stretch_that_covers;
pub use table::{Blueprint, Combination, Effect, Guarantee, Guidance, Polyline, Ranks, Validation};
pub(crate) use table::{Draft, LEVELS, Quantiles, SIZE, median};
pub use warning::Warning;
