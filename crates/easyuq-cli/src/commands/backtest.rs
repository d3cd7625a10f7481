//! `easyuq backtest`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use easyuq_console::{aligned, note, print, write_to};
use easyuq_table::text::{exact, group_name};
use easyuq_table::{Method, Record, Replay, Standing};

use crate::formats::Kind;
use crate::notes;
use crate::observations::Observations;
use crate::options::{
    Format, MethodOptions, QueryOptions, check_not_overwriting, method_parser, misuse,
};
use crate::output;
use crate::progress::watched;
use crate::table::Dialect;

/// The table shows so many leads, and JSON all.
const MOST_LEADS: usize = 60;

/// Replay the past: forecast each time from earlier rows only, and score the methods side by side
#[derive(Debug, Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Windows, the gap and refits count each group's own distinct times. Rows may come in any order, and one\n\
    without an outcome is forecast but not scored. Coverage is that of the first --interval, or of 0.9; the pinball\n\
    loss is over --quantiles, or over the nine deciles, and the weighted interval score (WIS) is twice that. The p-value\n\
    allows for dependence over time.\n\n\
    Example:\n  \
    easyuq backtest all.csv --forecast a --forecast b --observed y --time date --window 56 --report backtest.html"
)]
pub struct Backtest {
    #[command(flatten)]
    options: MethodOptions,
    /// The column of times: numbers, or dates such as 2023-12-31T06:00Z, 31.12.2023, 12/31/2023 or 20231231
    #[arg(long, value_name = "COL")]
    time: String,
    /// The methods to compare [default: easyuq,blend,cp; with --online, --guarantee or --joint, the blend]
    #[arg(long, value_delimiter = ',', value_parser = method_parser())]
    method: Vec<Method>,
    /// Learn from so many of the latest times; several windows are pooled [default: all earlier rows]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    window: Vec<NonZeroUsize>,
    /// The first time to forecast [default: once the longest window is full, or after 20 rows]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<String>,
    /// Fit anew every N times
    #[arg(long, value_name = "N", default_value = "1")]
    refit: NonZeroUsize,
    /// Score the sum of each scenario in place of its rows
    #[arg(long, requires = "joint")]
    total: bool,
    /// Adapt the intervals' level to recent misses, so that coverage holds under drift; they can then be
    /// unbounded. A higher rate reacts faster [default rate: 0.01]
    #[arg(long, value_name = "RATE", num_args = 0..=1, default_missing_value = "0.01")]
    adapt: Option<f64>,
    #[command(flatten)]
    query: QueryOptions,
    /// Write each forecast row as `predict` does, once per method; as Parquet if the name ends in .parquet
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write an HTML page with the intervals over time and rolling coverage
    #[arg(long, value_name = "PAGE")]
    report: Option<PathBuf>,
    /// How to print the scores
    #[arg(long, default_value = "table")]
    format: Format,
}

impl Backtest {
    fn settings(&self) -> Result<easyuq_table::Backtest> {
        let query = self.query.query();
        let methods = match &self.method[..] {
            [] if self.options.choose_blend() => &[Method::Blend][..],
            [] => &[Method::Easyuq, Method::Blend, Method::Cp],
            named => named,
        };
        let mut backtest = easyuq_table::Backtest::new(self.options.recipes(methods, query.seed)?);
        backtest.windows = self.window.iter().map(|window| window.get()).collect();
        (backtest.gap, backtest.refit, backtest.adaptation, backtest.query) =
            (self.options.gap, self.refit.get(), self.adapt, query);
        backtest.is_total = self.total;
        if !self.query.quantiles.is_empty() {
            backtest.pinball_levels.clone_from(&self.query.quantiles);
        }
        if self.adapt.is_some() && backtest.query.intervals.is_empty() {
            backtest.query.intervals.push(backtest.level());
        }
        backtest.check().map_err(misuse)?;
        Ok(backtest)
    }

    fn scores(&self, replay: &Replay, observations: &Observations) -> String {
        let (by, level) = (&observations.columns.by, replay.backtest.level());
        if self.format == Format::Json {
            let mut json = replay.json(by);
            json["skipped"] = observations.skipped.into();
            return format!("{json:#}\n");
        }
        let (overall, groups) = (
            replay.standings(None),
            replay
                .groups
                .iter()
                .zip(replay.standings_by_group())
                .filter(|_| !by.is_empty() && !self.total),
        );
        let named = [("all".to_owned(), overall)]
            .into_iter()
            .chain(groups.map(|(key, methods)| (group_name(key), methods)));
        let mut lines = vec![[vec!["Group".into()], Standing::headings(level)].concat()];
        for (name, methods) in named {
            lines.extend(
                methods.iter().map(|standing| [vec![name.clone()], standing.cells()].concat()),
            );
        }
        let leads = replay.lines_by_lead(MOST_LEADS);
        aligned(&lines)
            + &if leads.is_empty() { String::new() } else { format!("\n{}", aligned(&leads)) }
    }

    fn write_rows(&self, replay: &Replay, observations: &Observations) -> Result<()> {
        let (names, method) = (replay.backtest.query.names(), |record: &Record| {
            replay.backtest.recipes[record.method].method.name()
        });
        if self.total {
            let line = |record: &Record| {
                let outcome =
                    if record.outcome.is_nan() { String::new() } else { exact(record.outcome) };
                (
                    &*observations.scenarios[&record.scenario],
                    output::line(format!("{outcome},{}", method(record)), &record.values),
                )
            };
            let names =
                [vec![observations.columns.observed.clone(), "method".into()], names].concat();
            return output::write_totals(
                self.output.as_deref(),
                &observations.reading.joint,
                names,
                replay.records.iter().map(line),
            );
        }
        let cells = |record: &Record| {
            &observations.cells[observations.rows.groups[record.group].1[record.row]]
        };
        let rows = replay.records.iter().map(|record| cells(record).0).collect();
        output::write_rows(
            self.output.as_deref(),
            (&observations.schema, Some(rows)),
            [Kind::Text].into_iter().chain(vec![Kind::Float; names.len()]),
            |out| {
                out.write_all(
                    output::header(&observations.schema, [vec!["method".into()], names].concat())
                        .as_bytes(),
                )?;
                for record in &replay.records {
                    let start = format!("{},{}", cells(record).1, method(record));
                    out.write_all(output::line(start, &record.values).as_bytes())?;
                }
                Ok(())
            },
        )
    }

    pub fn run(self, dialect: &Dialect) -> Result<()> {
        let (mut backtest, table) = (self.settings()?, &self.options.table);
        let outputs = || self.output.iter().chain(&self.report);
        outputs().try_for_each(|output| check_not_overwriting(output, &[table], dialect))?;
        if self.output.is_some() && self.output == self.report {
            return Err(misuse("--output and --report name the same file"));
        }
        let (archive, observations) =
            self.options.read(Some(&self.time), Some(self.output.is_some()), dialect)?;
        backtest.lead_unit = archive.lead.as_ref().and_then(|lead| lead.unit).unwrap_or_default();
        let (series, clock) = (observations.rows.series()?, &observations.clock);
        backtest.from = self
            .from
            .as_deref()
            .map(|from| {
                clock.read_argument(from).map_err(|cause| misuse(format!("--from: {cause}")))
            })
            .transpose()?;
        let replay = watched("backtesting", |progress| backtest.run(&series, progress))
            .context(observations.schema.file.clone())?;

        replay.findings.iter().for_each(notes::tell);
        replay
            .caveats(|name| format!("--{name}"))
            .iter()
            .for_each(|told| note(format_args!("note: {told}")));
        let mut leads = replay.records.iter().map(|record| record.lead);
        if archive.needed_lead().is_none() && leads.any(|lead| lead != replay.records[0].lead) {
            note("hint: errors usually grow with the lead; pass --by lead or --feature lead");
        }
        let unscored = replay.records.len() / backtest.recipes.len() - replay.scored_rows().count();
        let remarks = [
            (replay.unserved, "row(s) had too few earlier rows, and were not forecast"),
            (unscored, "row(s) without an outcome were forecast, but not scored"),
            (
                replay.fallbacks,
                "fit(s) had too few or too alike rows for their method, and fell back to a discrete one",
            ),
        ];
        remarks
            .iter()
            .filter(|remark| remark.0 > 0)
            .for_each(|(count, fate)| note(format_args!("note: {count} {fate}")));
        if self.output.is_some() {
            self.write_rows(&replay, &observations)?;
        }
        if self.report.is_some() {
            let page = easyuq_report::backtest_page(&replay, clock.has_dates())?;
            write_to(self.report.as_deref(), |out| Ok(out.write_all(page.as_bytes())?))?;
        }
        let scores = self.scores(&replay, &observations);
        // Standard output may already hold the rows or the page.
        if outputs().any(|output| output.as_os_str() == "-") {
            note(scores.trim_end());
            return Ok(());
        }
        print(&scores)
    }
}
