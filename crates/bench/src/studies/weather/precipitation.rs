//! Daily precipitation at Frankfurt airport, one to five days ahead.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;

use anyhow::{Context, Result, ensure};
use chrono::{Datelike, NaiveDate};
use easyuq::diagnostics::Evaluation;
use easyuq::distribution::Discrete;
use easyuq::paper::{EasyUq, KernelSearch};
use easyuq::{Forecaster, Predictive};
use easyuq_conformal::Lspm;
use easyuq_gaussian::SingleGaussian;
use easyuq_report::chart::{Chart, Style, svg};

use crate::data::{MANIFEST, Source, for_each_row};
use crate::presenting::output::Files;
use crate::presenting::table::{Cell, Table};

/// 2007 to 2014; the rest, 2015 and 2016, is the test period.
pub(super) const TRAINING_DAYS: usize = 2896;
/// So many of the methods are in the paper's first table.
const DISCRETE_METHODS: usize = 9;

/// One lead time's forecasts and outcomes, day by day.
#[derive(Debug, Default)]
pub struct Lead {
    /// The observed millimetres.
    pub outcomes: Vec<f64>,
    /// The high-resolution forecast.
    pub hres: Vec<f64>,
    pub(super) members: Vec<Vec<f64>>,
}

impl Lead {
    /// Loads the forecasts for so many days ahead.
    pub fn load(source: &Source, days: usize) -> Result<Self> {
        let path = source.fetch(MANIFEST.file(&format!("precipitation/fra_lead_{days}.txt"))?)?;
        let mut lead = Self::default();
        for_each_row(BufReader::new(File::open(&path)?), 53, |row| {
            lead.outcomes.push(row[0]);
            lead.hres.push(row[1]);
            lead.members.push(row[2..].to_vec());
        })
        .with_context(|| path.display().to_string())?;
        Ok(lead)
    }

    /// Each day's mean training outcome of the same ISO week.
    fn climatology(&self, weeks: &[u32]) -> Result<Vec<f64>> {
        ensure!(
            weeks.len() == self.outcomes.len(),
            "there are {} dates for {} days",
            weeks.len(),
            self.outcomes.len()
        );
        let mut sums = [(0.0, 0.0); 54];
        for (&week, outcome) in weeks.iter().zip(&self.outcomes).take(TRAINING_DAYS) {
            sums[week as usize] = (sums[week as usize].0 + outcome, sums[week as usize].1 + 1.0);
        }
        Ok(weeks.iter().map(|&week| sums[week as usize].0 / sums[week as usize].1).collect())
    }

    /// The mean test CRPS of the forecasts for each day.
    pub(super) fn crps<D: Predictive>(
        &self,
        forecast: impl Fn(usize) -> easyuq::Result<D> + Sync,
    ) -> Result<f64> {
        Ok(Evaluation::new(&self.outcomes[TRAINING_DAYS..], 0.9, |case| {
            forecast(TRAINING_DAYS + case)
        })?
        .crps())
    }

    /// [`Self::crps`] as the forecasts are, and censored at zero.
    fn plain_and_censored<D: Predictive>(
        &self,
        forecast: impl Fn(usize) -> easyuq::Result<D> + Sync,
    ) -> Result<[f64; 2]> {
        Ok([self.crps(&forecast)?, self.crps(|day| forecast(day)?.censored(0.0, f64::INFINITY))?])
    }

    /// Each method's name in the paper, and its score.
    fn scores(&self, weeks: &[u32]) -> Result<BTreeMap<String, f64>> {
        let (past, mut scores) = (&self.outcomes[..TRAINING_DAYS], BTreeMap::new());
        let mut add = |name: &str, values: &[f64]| {
            scores.extend(
                [name.to_owned(), format!("Censored {name}")]
                    .into_iter()
                    .zip(values.iter().copied()),
            );
        };
        for (name, outputs) in [("Climatology", &self.climatology(weeks)?), ("HRES", &self.hres)] {
            let (lspm, easyuq) = (
                Lspm::fit(&outputs[..TRAINING_DAYS], past)?,
                EasyUq::fit(&outputs[..TRAINING_DAYS], past)?,
            );
            add(name, &[self.crps(|day| Discrete::point(outputs[day]))?]);
            add(
                &format!("CP on {name}"),
                &self.plain_and_censored(|day| lspm.predict(outputs[day]))?,
            );
            add(&format!("EasyUQ on {name}"), &[self.crps(|day| easyuq.predict(outputs[day]))?]);
        }
        let hres = &self.hres[..TRAINING_DAYS];
        let (gaussian, lspm, easyuq) = (
            SingleGaussian::fit(hres, past)?,
            Lspm::fit(hres, past)?.smooth(),
            EasyUq::fit(hres, past)?.smooth()?,
        );
        add(
            "Single Gaussian on HRES",
            &self.plain_and_censored(|day| gaussian.predict(self.hres[day]))?,
        );
        add("Smooth CP on HRES", &self.plain_and_censored(|day| lspm.predict(self.hres[day]))?);
        add(
            "Smooth EasyUQ on HRES",
            &self.plain_and_censored(|day| easyuq.predict(self.hres[day]))?,
        );

        let ensemble = |day: usize| Discrete::ensemble(&self.members[day]);
        let kernel = KernelSearch::new().moderated_forecasts(past, past, ensemble)?.kernel();
        add("ECMWF Ensemble", &[self.crps(ensemble)?]);
        add(
            "Smoothed ECMWF Ensemble",
            &self.plain_and_censored(|day| Ok(ensemble(day)?.smooth(kernel)))?,
        );
        Ok(scores)
    }
}

fn weeks(source: &Source) -> Result<Vec<u32>> {
    let path = source.fetch(MANIFEST.file("precipitation/rain.dat")?)?;
    let week = |record: csv::Result<csv::StringRecord>| {
        let date = record?.get(1).and_then(|date| date.parse::<NaiveDate>().ok());
        Ok(date.context("a row has no date")?.iso_week().week())
    };
    csv::Reader::from_path(&path)?
        .records()
        .map(week)
        .collect::<Result<_>>()
        .with_context(|| path.display().to_string())
}

/// One row of the paper's two tables.
#[derive(Debug)]
pub struct Line {
    /// The method.
    pub method: String,
    /// Whether it is in the table of discrete forecasts.
    pub is_discrete: bool,
    /// Our mean CRPS at each lead time.
    pub ours: Vec<f64>,
    /// The paper's.
    pub paper: Vec<f64>,
}

/// Scores every method at every lead time.
pub fn run(source: &Source) -> Result<Vec<Line>> {
    let weeks = weeks(source)?;
    let leads =
        (1..=5).map(|days| Lead::load(source, days)?.scores(&weeks)).collect::<Result<Vec<_>>>()?;
    let mut published = csv::Reader::from_reader(
        &include_bytes!("../../../../../experiments/published/precipitation.csv")[..],
    );
    let line = |(index, record): (usize, csv::Result<(String, Vec<f64>)>)| {
        let (method, paper) = record?;
        Ok(Line {
            ours: leads.iter().map(|scores| scores[&method]).collect(),
            is_discrete: index < DISCRETE_METHODS,
            method,
            paper,
        })
    };
    published.deserialize().enumerate().map(line).collect()
}

/// The name and the contents of each file that reports `lines`.
pub fn files(lines: &[Line]) -> Result<Files> {
    let table = |(title, is_discrete): (&str, bool)| {
        let caption = "Mean CRPS in millimetres over 2015 and 2016. The figure in parentheses is quoted from the paper.";
        let mut table =
            Table::new(title, caption, ["Method", "1 day", "2 days", "3 days", "4 days", "5 days"]);
        for line in lines.iter().filter(|line| line.is_discrete == is_discrete) {
            let cell = |(ours, paper): (&f64, &f64)| Cell {
                quoted: Some(format!("{paper:.3}")),
                ..format!("{ours:.3}").into()
            };
            table.row(&line.method, line.ours.iter().zip(&line.paper).map(cell));
        }
        table.markdown()
    };
    let tables = [
        ("Frankfurt precipitation: discrete forecasts", true),
        ("Frankfurt precipitation: density forecasts", false),
    ];
    let mut chart = Chart::new("Frankfurt precipitation", "Days ahead", "Mean CRPS, mm");
    let shown =
        ["EasyUQ on HRES", "Smooth EasyUQ on HRES", "Censored CP on HRES", "ECMWF Ensemble"];
    for (colour, line) in lines.iter().filter(|line| shown.contains(&&*line.method)).enumerate() {
        let points = |scores: &[f64]| (1..).map(f64::from).zip(scores.to_vec());
        chart.add(Style::Line, colour, &line.method, points(&line.ours));
        chart.add(
            Style::Dots(3),
            colour,
            if line.is_discrete { "" } else { "Dots: paper (quoted)" },
            points(&line.paper),
        );
    }
    Ok(vec![
        ("precipitation.md".into(), tables.map(table).concat()),
        ("precipitation.svg".into(), svg(&[chart])?),
    ])
}
