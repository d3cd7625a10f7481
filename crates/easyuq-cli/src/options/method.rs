//! The columns and the method of a fit.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use easyuq::distribution::Kernel;
use easyuq::{Direction, Interval, Smoothing};
use easyuq_orders::{Order, Subsampling};
use easyuq_table::times::Lead;
use easyuq_table::{Columns, Method, Recipe};

use super::checks::{finite, misuse};
use crate::archive::Archive;
use crate::observations::{Observations, Request, RowCheck};
use crate::table::{Dialect, Row};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Smooth {
    /// Smooth continuous outcomes, but not discrete ones or those with a point mass.
    Auto,
    /// Always give densities.
    On,
    /// Keep the distributions discrete.
    Off,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Edges {
    /// Use the nearest fitted distribution.
    Clamp,
    /// Pool the outermost rows, and shift their distribution by the excess.
    Shift,
}

pub fn method_parser() -> impl TypedValueParser<Value = Method> {
    let values = Method::ALL.iter().map(|(_, name, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<Method>())
}

fn order_parser() -> impl TypedValueParser<Value = Order> {
    PossibleValuesParser::new(Order::NAMED.map(|order| order.0))
        .try_map(|name| name.parse::<Order>())
}

/// What `fit` and `backtest` share.
#[derive(Debug, Args)]
pub struct MethodOptions {
    /// The table, or `-` for standard input
    pub table: PathBuf,
    /// The column of forecasts: a name, or a number from 1. For several, repeat it, or give a list or a pattern such as 'member_*'
    #[arg(long, value_name = "COL", required = true)]
    forecast: Vec<String>,
    /// The column of outcomes
    #[arg(long, value_name = "COL")]
    observed: String,
    /// A column of weights, none negative
    #[arg(long, value_name = "COL")]
    weight: Option<String>,
    /// Fit each value of these columns separately, such as each station
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    by: Vec<String>,
    /// Rows that agree in these columns are one case, such as a patient. The blend keeps them in one fold
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    pub case: Vec<String>,
    /// Columns of numbers or categories from which the blend learns to move and widen each row's forecast
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    feature: Vec<String>,
    /// The column of the times at which forecasts were issued. It adds a column `lead` for --by and --feature
    #[arg(long, value_name = "COL", requires = "time")]
    pub issued: Option<String>,
    /// Make a blend that keeps learning: `update` gives it each new outcome
    #[arg(long, requires = "time")]
    pub online: bool,
    /// Leave out the N latest earlier times, for outcomes that arrive late; with --issued, the N latest at the issue
    #[arg(long, value_name = "N", default_value_t = 0, requires = "time")]
    pub gap: usize,
    /// Make every interval of the blend hold at least its level, for exchangeable rows
    #[arg(long)]
    pub guarantee: bool,
    /// Rows that agree in these columns are one scenario, such as a day, and their groups are its parts. They can then be
    /// sampled together, and added up with --total
    #[arg(long, value_name = "COL", value_delimiter = ',', requires = "by")]
    pub joint: Vec<String>,
    /// Whether to smooth the distributions with a kernel
    #[arg(long, default_value = "auto")]
    smooth: Smooth,
    /// Fix the kernel's degrees of freedom: from 2 to 10,000, or `inf` for the Gaussian
    #[arg(long, value_name = "N", requires = "bandwidth")]
    nu: Option<f64>,
    /// Fix the kernel's bandwidth, in the unit of the outcome
    #[arg(long, value_name = "H", requires = "nu")]
    bandwidth: Option<f64>,
    /// The smallest possible outcome; probability below it is moved onto it
    #[arg(long, value_name = "A", value_parser = finite)]
    lower: Option<f64>,
    /// The largest possible outcome
    #[arg(long, value_name = "B", value_parser = finite)]
    upper: Option<f64>,
    /// What to do with forecasts near and beyond the ends of the fitted range
    #[arg(long, default_value = "clamp")]
    edges: Edges,
    /// Outcomes fall as forecasts rise
    #[arg(long)]
    decreasing: bool,
    /// Fit EasyUQ once, to all forecast columns as a vector: `componentwise` for a few models, `stochastic`
    /// or `convex` for the members of an ensemble. At most 20,000 rows in a group or a subsample
    #[arg(long, value_parser = order_parser())]
    order: Option<Order>,
    /// Average EasyUQ over so many random subsamples of the rows
    #[arg(long, value_name = "N")]
    subsamples: Option<usize>,
    /// The share of the rows in each subsample [default: 0.5]
    #[arg(long, value_name = "SHARE", requires = "subsamples")]
    subsample_share: Option<f64>,
}

impl MethodOptions {
    fn columns(&self) -> Columns {
        Columns {
            forecasts: self.forecast.clone(),
            observed: self.observed.clone(),
            weight: self.weight.clone(),
            by: self.by.clone(),
        }
    }

    /// Whether an option chooses the blend in `fit` and in `backtest`, unless a method is named.
    pub fn choose_blend(&self) -> bool {
        self.online || self.guarantee || !self.joint.is_empty()
    }

    pub fn has_features(&self) -> bool {
        !self.feature.is_empty()
    }

    /// Reads the rows to learn from, and says how to make the column `lead`. `time` is that which a forecast is for.
    ///
    /// For a `replay`, rows without an outcome are kept, and with `Some(true)` their cells too.
    pub fn read(
        &self,
        time: Option<&String>,
        replay: Option<bool>,
        dialect: &Dialect,
    ) -> Result<(Archive, Observations)> {
        let archive = self.archive(time, dialect)?;
        let request = Request {
            time: time.map(String::as_str),
            issued: self.issued.as_deref(),
            expects_one_time: replay.is_some() && self.issued.is_none(),
            cases: &self.case,
            scenarios: &self.joint,
            features: &archive.new_features(),
            is_for_fit: true,
            keeps_gaps: replay.is_some(),
            keeps_cells: replay == Some(true),
            ..Request::new(&archive.columns)
        };
        let mut observations = Observations::read(
            &archive.input,
            &request,
            dialect,
            within(self.bounds(), &archive.columns),
        )?;
        observations.check_features()?;
        observations.rows.rows.gap = self.gap;
        Ok((archive, observations))
    }

    /// The table as it is to be read, with its columns' whole names.
    fn archive(&self, time: Option<&String>, dialect: &Dialect) -> Result<Archive> {
        let lead = time.cloned().zip(self.issued.clone()).map(|(time, issued)| Lead {
            time,
            issued,
            unit: None,
        });
        Archive::new(
            &self.table,
            self.columns(),
            self.feature.clone(),
            &Vec::from_iter(time),
            lead,
            dialect,
        )
    }

    fn bounds(&self) -> Interval {
        Interval {
            lower: self.lower.unwrap_or(f64::NEG_INFINITY),
            upper: self.upper.unwrap_or(f64::INFINITY),
        }
    }

    /// One recipe for each method. Options that only EasyUQ has leave the others beside it alone.
    pub fn recipes(&self, methods: &[Method], seed: u64) -> Result<Vec<Recipe>> {
        if !self.feature.is_empty() && !methods.contains(&Method::Blend) {
            return Err(misuse("--feature needs --method blend"));
        }
        let mut recipe = Recipe::new(Method::Easyuq);
        recipe.smoothing = match (self.nu.zip(self.bandwidth), self.smooth) {
            (Some(_), Smooth::Off) => {
                return Err(misuse("--nu and --bandwidth contradict --smooth off"));
            }
            (Some((nu, bandwidth)), _) => {
                Smoothing::Fixed(Kernel::new(nu, bandwidth).map_err(misuse)?)
            }
            (None, Smooth::Auto) => Smoothing::Auto,
            (None, Smooth::On) => Smoothing::On,
            (None, Smooth::Off) => Smoothing::Off,
        };
        recipe.direction =
            if self.decreasing { Direction::Decreasing } else { Direction::Increasing };
        recipe.edges = if self.edges == Edges::Shift {
            easyuq::paper::Edges::Shift
        } else {
            easyuq::paper::Edges::Clamp
        };
        (recipe.is_online, recipe.has_guarantee) = (self.online, self.guarantee);
        (recipe.bounds, recipe.order) = (self.bounds(), self.order);
        let subsampling = self.subsamples.map(|count| Subsampling::new(count).with_seed(seed));
        recipe.subsampling =
            subsampling.map(|all| self.subsample_share.map_or(all, |share| all.with_share(share)));
        recipe
            .for_each_of(methods, self.weight.is_some(), |name| format!("--{name}"))
            .map_err(misuse)
    }
}

/// Refuses an outcome beyond the bounds.
pub fn within(bounds: Interval, columns: &Columns) -> impl RowCheck + use<> {
    let column = columns.forecasts.len();
    move |row: Row, _: &str, outcome: f64| {
        let hint = "if it stands for a missing value, name it with --missing";
        let is_within = bounds.contains(outcome) || outcome.is_nan();
        is_within.then_some(true).ok_or_else(|| {
            row.error(column, format!("the outcome {outcome} is beyond --lower or --upper; {hint}"))
        })
    }
}
