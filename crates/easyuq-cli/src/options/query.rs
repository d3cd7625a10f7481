//! The results that are asked for each row.

use clap::Args;
use easyuq_table::Query;

use super::checks::{finite, probability};

#[derive(Debug, Args)]
pub struct QueryOptions {
    /// Levels of quantiles; adds q_LEVEL
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = probability)]
    pub quantiles: Vec<f64>,
    /// Thresholds; adds cdf_THRESHOLD, the probability of an outcome at or below it
    #[arg(long, value_name = "THRESHOLDS", value_delimiter = ',', allow_hyphen_values = true, value_parser = finite)]
    cdf: Vec<f64>,
    /// Probabilities of central intervals; adds lower_LEVEL and upper_LEVEL
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', value_parser = probability)]
    interval: Vec<f64>,
    /// Random outcomes per row, at most 100,000; adds sample_1 and so on. Rows are independent, unless the model has --joint
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=100_000))]
    samples: u32,
    /// Seed of the samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl QueryOptions {
    /// Without any option it has the quantiles at 0.05, 0.5 and 0.95.
    pub fn query(&self) -> Query {
        let mut query = Query::default();
        (query.quantiles, query.cdf, query.intervals) =
            (self.quantiles.clone(), self.cdf.clone(), self.interval.clone());
        (query.samples, query.seed) = (self.samples as usize, self.seed);
        if query.names().len() == 1 {
            query.quantiles = vec![0.05, 0.5, 0.95];
        }
        query
    }
}
