//! `easyuq fit`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use easyuq::{Direction, EasyUqConfig, Interval, Kernel, OutcomeKind, Smoothing, Stored};
use rayon::prelude::*;

use super::info::describe_smoothing;
use super::relation::Relation;
use crate::args::{check_not_overwriting, finite, misuse};
use crate::console::{note, progress};
use crate::fitted::{Fitted, Method};
use crate::format::some_of;
use crate::model::{Group, Model, group_name};
use crate::observations::{Observations, Sample};
use crate::table::{self, Mark, Row, Wanted};

/// A smaller group gets a warning.
const FEW_ROWS: usize = 10;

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

/// Learn from a table of past forecasts and outcomes
#[derive(Debug, Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:\n  \
        easyuq fit past.csv --forecast hres --observed rain -o model.euq\n  \
        easyuq fit past.csv --forecast 2 --observed 1 --by station,lead --lower 0 -o model.euq"
)]
pub struct Fit {
    /// The table, or `-` for standard input
    table: PathBuf,
    /// The column of forecasts: a name, or a number from 1
    #[arg(long, value_name = "COL")]
    forecast: String,
    /// The column of outcomes
    #[arg(long, value_name = "COL")]
    observed: String,
    /// Where to write the model
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// A column of weights, none negative
    #[arg(long, value_name = "COL")]
    weight: Option<String>,
    /// Fit each value of these columns separately, such as each station
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    by: Vec<String>,
    /// How forecasts become distributions
    #[arg(long, default_value = "easyuq")]
    method: Method,
    /// Whether to smooth the distributions with a kernel
    #[arg(long, default_value = "auto")]
    smooth: Smooth,
    /// Fix the kernel's degrees of freedom: 2 or more, or `inf` for the Gaussian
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
}

impl Fit {
    fn smoothing(&self) -> Result<Smoothing> {
        let smoothing = match (self.nu.zip(self.bandwidth), self.smooth) {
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
        if self.method == Method::Gaussian && !matches!(smoothing, Smoothing::Auto | Smoothing::On)
        {
            return Err(misuse("--method gaussian is always smooth, and has no kernel"));
        }
        Ok(smoothing)
    }

    fn bounds(&self) -> Result<Interval> {
        let bounds = Interval {
            lower: self.lower.unwrap_or(f64::NEG_INFINITY),
            upper: self.upper.unwrap_or(f64::INFINITY),
        };
        if bounds.lower < bounds.upper {
            Ok(bounds)
        } else {
            Err(misuse("--lower must be below --upper"))
        }
    }

    fn config(&self) -> Result<EasyUqConfig> {
        if self.method != Method::Easyuq
            && (self.weight.is_some() || self.decreasing || self.edges == Edges::Shift)
        {
            return Err(misuse("--weight, --decreasing and --edges need --method easyuq"));
        }
        Ok(EasyUqConfig::new()
            .with_direction(if self.decreasing {
                Direction::Decreasing
            } else {
                Direction::Increasing
            })
            .with_edges(if self.edges == Edges::Shift {
                easyuq::Edges::Shift
            } else {
                easyuq::Edges::Clamp
            }))
    }

    pub fn run(self, mark: Option<Mark>) -> Result<()> {
        let (smoothing, bounds, config) = (self.smoothing()?, self.bounds()?, self.config()?);
        check_not_overwriting(&self.output, &[&self.table])?;
        let numbers = [Some(&*self.forecast), Some(&*self.observed), self.weight.as_deref()]
            .into_iter()
            .flatten()
            .collect();
        let (schema, blocks) =
            table::open(&self.table, &Wanted { numbers, groups: &self.by }, mark)?;
        let within_bounds = |row: Row, _: &str, outcome: f64| match bounds.contains(outcome) {
            true => Ok(()),
            false => {
                Err(row.error(1, format!("the outcome {outcome} is beyond --lower or --upper")))
            }
        };
        let observations =
            Observations::read(&schema, blocks, self.weight.is_some(), within_bounds)?;

        let bar = progress("fitting", Some(observations.groups.len()).filter(|&groups| groups > 1));
        let fit = |(key, parts): (String, Vec<Sample>)| {
            let place = if self.by.is_empty() {
                schema.file.clone()
            } else {
                format!("{}: group {}", schema.file, group_name(&key))
            };
            let sample = Sample::join(parts);
            let group = self.fit_group(key, &sample, config, smoothing).context(place)?;
            bar.inc(1);
            Ok((group, Relation::of(&sample)))
        };
        let fits: Vec<Result<_>> = observations.groups.into_par_iter().map(fit).collect();
        drop(bar);
        let (groups, relations): (Vec<Group>, Vec<Relation>) =
            fits.into_iter().collect::<Result<_>>()?;
        self.warn(&groups, &relations);

        let mut names = schema.wanted_names();
        let by = names.split_off(names.len() - self.by.len());
        let model = Model {
            method: self.method,
            forecast: names[0].clone(),
            observed: names[1].clone(),
            weight: names.get(2).cloned(),
            by,
            is_decreasing: self.decreasing,
            shifts_edges: self.edges == Edges::Shift,
            bounds,
            groups,
        };
        model.save(&self.output)?;
        let groups = if model.by.is_empty() {
            String::new()
        } else {
            format!(" in {} group(s)", model.groups.len())
        };
        note(format_args!("fitted {} rows{groups}: {}", model.rows(), describe_smoothing(&model)));
        Ok(())
    }

    fn fit_group(
        &self,
        key: String,
        sample: &Sample,
        config: EasyUqConfig,
        smoothing: Smoothing,
    ) -> Result<Group> {
        let fitted = Fitted::new(self.method, config, smoothing, sample)?;
        let extreme =
            |pick: fn(f64, f64) -> f64| sample.forecasts.iter().copied().fold(f64::NAN, pick);
        let is_automatic = smoothing == Smoothing::Auto && self.method != Method::Gaussian;
        Ok(Group {
            key,
            rows: sample.outcomes.len(),
            forecasts: Interval { lower: extreme(f64::min), upper: extreme(f64::max) },
            is_smooth: fitted.is_smooth(),
            kernel: fitted.kernel(),
            kind: is_automatic.then(|| OutcomeKind::of(&sample.outcomes)).transpose()?,
            packed: fitted.to_bytes()?,
            unpacked: Default::default(),
        })
    }

    fn warn(&self, groups: &[Group], relations: &[Relation]) {
        let tiny: Vec<String> = groups
            .iter()
            .filter(|group| group.rows < FEW_ROWS)
            .map(|group| group_name(&group.key))
            .collect();
        if !tiny.is_empty() && !self.by.is_empty() {
            let names = some_of(tiny.into_iter(), 5);
            note(format_args!(
                "warning: there are fewer than {FEW_ROWS} rows in {names}; is a name misspelt?"
            ));
        }
        let contrary = match self.decreasing {
            true => (Relation::Rising, "outcomes rise with forecasts", "leave out --decreasing"),
            false => (
                Relation::Falling,
                "forecast and outcome are inversely related",
                "check the columns, or pass --decreasing",
            ),
        };
        let unrelated = (
            Relation::Unrelated,
            "forecast and outcome look unrelated",
            "expect little more than climatology",
        );
        for (relation, finding, advice) in [contrary, unrelated] {
            let found = groups.iter().zip(relations).filter(|pair| *pair.1 == relation);
            let names: Vec<String> = found.map(|pair| group_name(&pair.0.key)).collect();
            if !names.is_empty() {
                let place = if self.by.is_empty() {
                    String::new()
                } else {
                    format!(" in {}", some_of(names.into_iter(), 5))
                };
                note(format_args!("warning: {finding}{place}; {advice}"));
            }
        }
    }
}
