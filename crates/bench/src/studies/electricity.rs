//! German day-ahead electricity prices, under the protocol of Lipiecki and Weron.

use std::time::Instant;

use anyhow::{Context, Result};
use easyuq::Smoothing;
use easyuq_table::{Backtest, Method, Recipe, Sample, Series, Standing};

use crate::data::{MANIFEST, Source};
use crate::presenting::output::Files;
use crate::presenting::table::{Cell, Table};

/// One way to forecast.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    /// Its name in the table.
    pub name: &'static str,
    method: Method,
    /// Whether it sees only the mean of the four forecasts.
    takes_mean: bool,
    windows: &'static [usize],
    adaptation: Option<f64>,
    /// The published decile score for 2023.
    published: Option<f64>,
}

const fn entry(
    name: &'static str,
    method: Method,
    takes_mean: bool,
    windows: &'static [usize],
) -> Entry {
    Entry { name, method, takes_mean, windows, adaptation: None, published: None }
}

/// The blend's pooling and its three windows were chosen on 2020 to 2022.
pub const ENTRIES: [Entry; 7] = [
    Entry { published: Some(9.752), ..entry("EasyUQ, four columns", Method::Easyuq, false, &[56]) },
    entry("EasyUQ, their mean", Method::Easyuq, true, &[56]),
    entry("CP, their mean", Method::Cp, true, &[56]),
    entry("Blend, their mean", Method::Blend, true, &[56]),
    Entry {
        adaptation: Some(0.01),
        ..entry("Blend, their mean, intervals adapted", Method::Blend, true, &[56])
    },
    entry("Blend, four columns", Method::Blend, false, &[56]),
    entry("Blend, their mean, windows of 14, 56 and 364 days", Method::Blend, true, &[14, 56, 364]),
];

/// For each hour its days: the date as a number such as 20231231, the price, and four forecasts.
pub struct Prices(Vec<Vec<[f64; 6]>>);

impl Prices {
    /// Loads all 24 hours.
    pub fn load(source: &Source) -> Result<Self> {
        let hour = |hour: usize| {
            let path = source.fetch(MANIFEST.file(&format!("epex/epex_hour{hour}.csv"))?)?;
            let days: csv::Result<_> = csv::ReaderBuilder::new()
                .has_headers(false)
                .from_path(&path)?
                .deserialize()
                .collect();
            days.with_context(|| path.display().to_string())
        };
        (1..=24).map(hour).collect::<Result<_>>().map(Self)
    }

    /// Backtests one entry on every day of a year, each hour apart. Later years stay unseen.
    pub fn score(&self, entry: Entry, year: u32) -> Result<Standing> {
        let series = |(hour, days): (usize, &Vec<[f64; 6]>)| {
            let days = || days.iter().filter(|day| day[0] < f64::from(year + 1) * 1e4);
            let (forecasts, columns) = match entry.takes_mean {
                true => (days().map(|day| day[2..].iter().sum::<f64>() / 4.0).collect(), 1),
                false => (days().flat_map(|day| &day[2..]).copied().collect(), 4),
            };
            let sample = Sample::new(forecasts, columns, days().map(|day| day[1]).collect())?;
            Series::new(
                (hour + 1).to_string(),
                &days().map(|day| day[0]).collect::<Vec<_>>(),
                &sample,
            )
        };
        let series =
            self.0.iter().enumerate().map(series).collect::<easyuq_table::Result<Vec<_>>>()?;
        let mut recipe = Recipe::new(entry.method);
        if entry.method != Method::Blend {
            recipe.smoothing = Smoothing::Off;
        }
        let mut backtest = Backtest::new(vec![recipe]);
        (backtest.windows, backtest.from) = (entry.windows.into(), Some(f64::from(year) * 1e4));
        backtest.adaptation = entry.adaptation;
        backtest.run(&series, &())?.standings(None).pop().context("no day has a price")
    }
}

/// The name and the contents of the file that reports a year. Timings go to standard error.
pub fn files(source: &Source, year: u32) -> Result<Files> {
    let caption = "Each hour apart, refitted daily on the previous 56 days. The decile score is twice the mean pinball loss at the \
        nine deciles, in EUR/MWh. Figures in parentheses are quoted from Lipiecki and Weron.";
    let header = ["Method", "Decile score", "CRPS", "90% coverage", "Width"];
    let (prices, mut table) = (
        Prices::load(source)?,
        Table::new(&format!("Electricity prices in {year}"), caption, header),
    );
    let quoted = |score: f64| (year == 2023).then(|| format!("{score:.3}"));
    for entry in ENTRIES {
        let start = Instant::now();
        let Standing { pinball, crps, coverage, width, .. } = prices.score(entry, year)?;
        eprintln!("{}: {:.1} s", entry.name, start.elapsed().as_secs_f64());
        let score = Cell {
            quoted: entry.published.and_then(quoted),
            ..format!("{:.3}", 2.0 * pinball).into()
        };
        let rest = [
            format!("{crps:.3}"),
            format!("{:.1}%", 100.0 * coverage),
            width.map_or(String::new(), |width| format!("{width:.1}")),
        ];
        table.row(entry.name, [score].into_iter().chain(rest.map(Cell::from)));
    }
    if let quoted @ Some(_) = quoted(9.248) {
        table.row(
            "Their best: EasyUQ, CP and quantile regression averaged",
            [Cell { quoted, ..Cell::default() }],
        );
    }
    Ok(vec![(format!("electricity-{year}.md"), table.markdown())])
}
