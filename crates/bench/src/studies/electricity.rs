//! German day-ahead electricity prices, under the protocol of Lipiecki and Weron.

use std::time::Instant;

use anyhow::{Context, Result};
use easyuq::{Features, Smoothing};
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
    is_online: bool,
    /// Whether it learns from all hours at once, and then whether it has features.
    jointly: Option<bool>,
    /// The published decile score for 2023.
    published: Option<f64>,
}

const fn entry(
    name: &'static str,
    method: Method,
    takes_mean: bool,
    windows: &'static [usize],
) -> Entry {
    Entry {
        name,
        method,
        takes_mean,
        windows,
        adaptation: None,
        is_online: false,
        jointly: None,
        published: None,
    }
}

/// The three windows, and learning online from all hours, were chosen on 2020 to 2022.
pub const ENTRIES: [Entry; 11] = [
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
    Entry { is_online: true, ..entry("Online blend, their mean", Method::Blend, true, &[]) },
    Entry {
        is_online: true,
        jointly: Some(false),
        ..entry("Online blend, their mean, all hours together", Method::Blend, true, &[])
    },
    Entry {
        jointly: Some(false),
        ..entry(
            "Blend, their mean, all hours of 364 days, refitted weekly",
            Method::Blend,
            true,
            &[364],
        )
    },
    Entry { jointly: Some(true), ..entry("The same with features", Method::Blend, true, &[364]) },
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

    /// All hours up to a year as one series. Its features are known a day ahead: the hour, the weekday, the range
    /// of the four forecasts, and the error of their mean a day before, at this hour and in absolute terms over the day.
    fn joined(&self, year: u32, has_features: bool) -> Result<Series> {
        let mean = |day: &[f64; 6]| day[2..].iter().sum::<f64>() / 4.0;
        let error = |hour: usize, day: usize| self.0[hour][day][1] - mean(&self.0[hour][day]);
        let days =
            (1..self.0[0].len()).filter(|&day| self.0[0][day][0] < f64::from(year + 1) * 1e4);
        let places: Vec<(usize, usize)> =
            days.flat_map(|day| (0..24).map(move |hour| (hour, day))).collect();
        let column = |of: &dyn Fn(&[f64; 6]) -> f64| {
            places.iter().map(|&(hour, day)| of(&self.0[hour][day])).collect::<Vec<_>>()
        };
        let features = |&(hour, day): &(usize, usize)| {
            let [low, high] = [f64::min, f64::max]
                .map(|pick| self.0[hour][day][2..].iter().copied().fold(f64::NAN, pick));
            let size = (0..24).map(|hour| error(hour, day - 1).abs()).sum::<f64>() / 24.0;
            [hour as f64, (day % 7) as f64, high - low, error(hour, day - 1), size]
        };
        let mut sample = Sample::new(column(&mean), 1, column(&|day| day[1]))?;
        if has_features {
            sample = sample.with_features(Features::new(
                &places.iter().flat_map(features).collect::<Vec<_>>(),
                5,
            )?)?;
        }
        Ok(Series::new(
            String::new(),
            &Vec::from_iter(places.iter().map(|place| place.1 as f64)),
            &sample,
        )?)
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
                &(0..sample.rows()).map(|day| day as f64).collect::<Vec<_>>(),
                &sample,
            )
        };
        let series = match entry.jointly {
            Some(has_features) => vec![self.joined(year, has_features)?],
            None => self.0.iter().enumerate().map(series).collect::<easyuq_table::Result<_>>()?,
        };
        let mut recipe = Recipe::new(entry.method);
        recipe.is_online = entry.is_online;
        if entry.method != Method::Blend {
            recipe.smoothing = Smoothing::Off;
        }
        let mut backtest = Backtest::new(vec![recipe]);
        (backtest.windows, backtest.from) = (
            entry.windows.into(),
            Some(self.0[0].partition_point(|day| day[0] < f64::from(year) * 1e4) as f64),
        );
        (backtest.adaptation, backtest.refit) =
            (entry.adaptation, if entry.jointly.is_some() && !entry.is_online { 7 } else { 1 });
        backtest.run(&series, &())?.standings(None).pop().context("no day has a price")
    }
}

/// The name and the contents of the file that reports a year. Timings go to standard error.
pub fn files(source: &Source, year: u32) -> Result<Files> {
    let caption = "Unless a line says otherwise, each hour is apart, and refitted daily on the previous 56 days. The online blend has its usual settings. The features are the hour, the weekday, \
        the range of the four forecasts, and the errors of the day before. The decile score is twice the mean pinball loss at the \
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
