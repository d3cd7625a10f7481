//! The blend's contract: whatever is said about whatever rows, its 90% is 90% on new rows, and it says so.
//!
//! `world` draws the kinds of rows, and `said` fits them with some options. `crossed` tries those against each
//! other, `invariants` what must change nothing, and `misleading` rows that fool a guess.
//! `online`, `guarantee`, `spread` and `totals` hold those options to their own promises.
//! The whole cross is ignored by default: run it with `cargo test -p easyuq-table -- --ignored contract_`.

mod crossed;
mod guarantee;
mod invariants;
mod misleading;
mod online;
mod said;
mod spread;
mod totals;
mod world;

/// A mean over independent trials, and its standard error.
#[derive(Debug, Clone, Copy)]
struct Mean {
    value: f64,
    error: f64,
}

impl Mean {
    fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let count = values.len() as f64;
        let value = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|each| (each - value).powi(2)).sum();
        Self { value, error: (squares / (count - 1.0) / count).sqrt() }
    }
}
