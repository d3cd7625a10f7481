//! `easyuq fit`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use easyuq::{Direction, Interval, Kernel, OutcomeKind, Smoothing, Stored};
use rayon::prelude::*;

use super::info::{blend_facts, describe_smoothing};
use crate::checks::{self, Findings};
use crate::console::{note, progress};
use crate::fitted::{Fitted, Method, Recipe};
use crate::model::{Group, Model, group_name};
use crate::observations::{Observations, Sample};
use crate::options::{check_not_overwriting, finite, misuse};
use crate::table::{self, Dialect, Row, Wanted};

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
        easyuq fit past.csv --forecast hres --observed rain --method blend -o model.euq\n  \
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

    fn recipe(&self) -> Result<Recipe> {
        if self.method != Method::Easyuq && self.edges == Edges::Shift {
            return Err(misuse(
                "--edges needs --method easyuq; the other methods extrapolate by themselves",
            ));
        }
        if !matches!(self.method, Method::Easyuq | Method::Blend)
            && (self.weight.is_some() || self.decreasing)
        {
            return Err(misuse("--weight and --decreasing need --method easyuq or blend"));
        }
        Ok(Recipe {
            method: self.method,
            smoothing: self.smoothing()?,
            direction: if self.decreasing { Direction::Decreasing } else { Direction::Increasing },
            edges: if self.edges == Edges::Shift {
                easyuq::Edges::Shift
            } else {
                easyuq::Edges::Clamp
            },
            bounds: self.bounds()?,
        })
    }

    pub fn run(self, dialect: &Dialect) -> Result<()> {
        let recipe @ Recipe { bounds, .. } = self.recipe()?;
        check_not_overwriting(&self.output, &[&self.table])?;
        let numbers = [Some(&*self.forecast), Some(&*self.observed), self.weight.as_deref()]
            .into_iter()
            .flatten()
            .collect();
        let (schema, blocks) =
            table::open(&self.table, &Wanted { numbers, groups: &self.by }, dialect)?;
        let within_bounds = |row: Row, _: &str, outcome: f64| {
            match bounds.contains(outcome) {
            true => Ok(true),
            false => {
                Err(row.error(1, format!("the outcome {outcome} is beyond --lower or --upper; if it stands for a missing value, name it with --missing")))
            }
        }
        };
        let observations =
            Observations::read(&schema, blocks, self.weight.is_some(), within_bounds)?;

        let bar = progress("fitting", Some(observations.groups.len()).filter(|&groups| groups > 1));
        let checked =
            checks::groups_to_check(observations.groups.values().map(|rows| rows.outcomes.len()));
        let fit = |(index, (key, sample)): (usize, (String, Sample))| {
            let place = if self.by.is_empty() {
                schema.file.clone()
            } else {
                format!("{}: group {}", schema.file, group_name(&key))
            };
            let fitted = self.fit_group(key, &sample, recipe, checked.contains(&index));
            bar.inc(1);
            fitted.context(place)
        };
        let samples: Vec<(String, Sample)> = observations.groups.into_iter().collect();
        let fits: Vec<Result<_>> = samples.into_par_iter().enumerate().map(fit).collect();
        drop(bar);
        let (groups, findings): (Vec<Group>, Vec<Findings>) =
            fits.into_iter().collect::<Result<_>>()?;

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
        checks::warn(&model, recipe, &findings);
        model.save(&self.output)?;
        let groups = if model.by.is_empty() {
            String::new()
        } else {
            format!(" in {} group(s)", model.groups.len())
        };
        note(format_args!("fitted {} rows{groups}: {}", model.rows(), describe_smoothing(&model)));
        if let [only] = &model.groups[..]
            && model.method == Method::Blend
        {
            blend_facts(only)?
                .iter()
                .for_each(|(name, value)| note(format_args!("{name}: {value}")));
        }
        Ok(())
    }

    /// One group that cannot be fitted as asked does not stop the others: it gets a simpler method.
    fn fit_group(
        &self,
        key: String,
        sample: &Sample,
        asked: Recipe,
        checks_coverage: bool,
    ) -> Result<(Group, Findings)> {
        let (recipe, fitted, fallback) = match Fitted::new(asked, sample) {
            Ok(fitted) => (asked, fitted, None),
            Err(error) => {
                let mut simpler = std::iter::successors(asked.simpler(), |recipe| recipe.simpler())
                    .filter(|_| !self.by.is_empty());
                let found =
                    simpler.find_map(|recipe| Some((recipe, Fitted::new(recipe, sample).ok()?)));
                let cause = error.to_string().split(';').next().map(String::from);
                let (recipe, fitted) = found.ok_or(error)?;
                (recipe, fitted, cause)
            }
        };
        let extreme =
            |pick: fn(f64, f64) -> f64| sample.forecasts.iter().copied().fold(f64::NAN, pick);
        let is_automatic = recipe.smoothing == Smoothing::Auto && self.method != Method::Gaussian;
        let fixed =
            if let Smoothing::Fixed(kernel) = recipe.smoothing { Some(kernel) } else { None };
        let group = Group {
            key,
            rows: sample.outcomes.len(),
            forecasts: Interval { lower: extreme(f64::min), upper: extreme(f64::max) },
            is_smooth: fitted.is_smooth(),
            kernel: fitted.kernel().or(fixed),
            kind: is_automatic.then(|| OutcomeKind::of(&sample.outcomes)).transpose()?,
            packed: fitted.to_bytes()?,
            unpacked: Default::default(),
        };
        let mut findings = Findings::of(recipe, &fitted, sample, checks_coverage);
        findings.fallback = fallback;
        Ok((group, findings))
    }
}
