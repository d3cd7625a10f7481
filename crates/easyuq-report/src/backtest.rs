//! The page on a backtest: its scores, rolling coverage, and the intervals over time.

use easyuq_table::chance::sampling_range;
use easyuq_table::text::{group_name, percent};
use easyuq_table::{Record, Replay, Standing};

use crate::chart::{Chart, GREY, Style};
use crate::error::Result;
use crate::html::{document, element, note, opening, row_of_figures, table};

const LISTED_GROUPS: usize = 50;
const LISTED_LEADS: usize = 30;
const DRAWN_GROUPS: usize = 2;
/// Intervals are drawn for so many of the latest rows, and curves at so many points.
const DRAWN_ROWS: usize = 400;

/// Draws along a time axis.
struct Painter<'a> {
    replay: &'a Replay,
    has_dates: bool,
}

impl Painter<'_> {
    fn chart(&self, title: &str, y_label: &str) -> Chart {
        Chart::new(title, "Time", y_label).over_time(self.has_dates)
    }

    fn place(&self, record: &Record) -> f64 {
        if self.has_dates { record.time / 86_400.0 } else { record.time }
    }

    fn name(&self, method: usize) -> &'static str {
        self.replay.backtest.recipes[method].method.name()
    }

    /// Each method's coverage over the latest tenth of the rows, but at least 50.
    fn rolling_coverage(&self, rows: &[&[Record]]) -> Chart {
        let (length, level) =
            ((rows.len() / 10).max(50).min(rows.len().div_ceil(2)), self.replay.backtest.level());
        let ends = || (length..=rows.len()).rev().step_by(rows.len().div_ceil(DRAWN_ROWS));
        let [first, last] = [length, rows.len()].map(|end| self.place(&rows[end - 1][0]));
        let [low, high] = sampling_range(length, level).map(|share| 100.0 * share);
        let mut chart = self
            .chart(&format!("Coverage of the latest {length} rows"), "Outcomes in the interval, %");
        chart.add(
            Style::Area(0.2),
            GREY,
            "95% sampling band",
            [(first, low), (last, low), (last, high), (first, high)],
        );
        chart.add(Style::Dashed, GREY, "", [(first, 100.0 * level), (last, 100.0 * level)]);
        for method in 0..rows[0].len() {
            let mut hits = vec![0.0];
            rows.iter().for_each(|row| {
                hits.push(
                    hits[hits.len() - 1] + f64::from(row[method].interval.contains(row[0].outcome)),
                )
            });
            let point = |end: usize| {
                (
                    self.place(&rows[end - 1][0]),
                    100.0 * (hits[end] - hits[end - length]) / length as f64,
                )
            };
            chart.add(Style::Line, method, self.name(method), ends().map(point));
        }
        chart
    }

    fn by_lead(
        &self,
        leads: &[(f64, Vec<Standing>)],
        name: &str,
        of: fn(&Standing) -> f64,
    ) -> Chart {
        let mut chart =
            Chart::new(&format!("{name} by lead"), &self.replay.backtest.lead_unit.heading(), name);
        for method in 0..self.replay.backtest.recipes.len() {
            chart.add(
                Style::Line,
                method,
                self.name(method),
                leads.iter().map(|(lead, all)| (*lead, of(&all[method]))),
            );
        }
        chart
    }

    fn intervals(&self, records: &[&Record]) -> Chart {
        let numbers = records
            .iter()
            .flat_map(|record| [record.interval.lower, record.interval.upper, record.outcome]);
        let (low, high) = numbers
            .filter(|number| number.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), number| (low.min(number), high.max(number)));
        // An unbounded interval fills the chart.
        let side = |of: fn(&Record) -> f64| {
            records.iter().map(move |record| (self.place(record), of(record).max(low).min(high)))
        };
        let outcomes = |is_inside: bool| {
            let picked = records
                .iter()
                .filter(move |record| record.interval.contains(record.outcome) == is_inside);
            picked.map(|record| (self.place(record), record.outcome))
        };
        let mut chart =
            self.chart(&format!("Intervals of {}", self.name(records[0].method)), "Outcome");
        let label = format!("{}% interval", (1e4 * self.replay.backtest.level()).round() / 100.0);
        chart.add(
            Style::Area(0.35),
            0,
            &label,
            side(|record| record.interval.lower).chain(side(|record| record.interval.upper).rev()),
        );
        chart.add(Style::Dots(2), GREY, "Outcome inside", outcomes(true));
        chart.add(Style::Dots(3), 1, "Outcome outside", outcomes(false));
        chart
    }
}

/// The headline and its evidence.
fn verdict(standings: &[Standing], level: f64) -> (String, String) {
    let Some(best) = standings.iter().min_by(|a, b| a.crps.total_cmp(&b.crps)) else {
        return ("No forecast row has an outcome yet.".into(), String::new());
    };
    let rivals = || standings.iter().filter(|other| !std::ptr::eq(*other, best));
    let close: Vec<&str> = rivals()
        .filter(|other| other.against_best.is_none_or(|test| test.p_value >= 0.05))
        .map(|other| other.method.name())
        .collect();
    let name = best.method.name();
    let headline = match (standings.len(), close.is_empty()) {
        (1, _) => {
            format!("The intervals of {name} held {} of the outcomes.", percent(best.coverage))
        }
        (_, true) => format!("The method {name} has the lowest CRPS, beyond chance."),
        (_, false) => format!(
            "The method {name} has the lowest CRPS, but {} may be as good.",
            close.join(" and ")
        ),
    };
    (
        headline,
        format!(
            "Its intervals aimed for {} and held {} of {} outcomes.",
            percent(level),
            percent(best.coverage),
            best.n
        ),
    )
}

fn protocol(replay: &Replay) -> String {
    let backtest = &replay.backtest;
    let lengths: Vec<String> = backtest.windows.iter().map(usize::to_string).collect();
    let past: String = match lengths.len() {
        0 => "all earlier rows".into(),
        1 => format!("the latest {} times", lengths[0]),
        _ => format!("pooled windows of {} times", lengths.join(", ")),
    };
    let past = if replay.records.iter().any(|record| record.lead.is_some()) {
        past + " whose outcomes were known at its issue"
    } else {
        past
    };
    let gap = (backtest.gap > 0).then(|| format!(", after a gap of {}", backtest.gap));
    let adapted =
        backtest.adaptation.map(|rate| format!(" Intervals adapt to misses at the rate {rate}."));
    let refit = if backtest.refit == 1 {
        "at every time".into()
    } else {
        format!("every {} times", backtest.refit)
    };
    let online = backtest.recipes.iter().any(|recipe| recipe.is_online).then_some(
        " The blend was online: it was updated as outcomes arrived, and refitted when it chose.",
    );
    let total = backtest.is_total.then_some(" Each row here is the total of one scenario.");
    let caveats: String = replay
        .caveats(|name| format!("the option {name}"))
        .iter()
        .map(|told| format!(" Note that {told}."))
        .collect();
    format!(
        "Each row was forecast from {past}{}, with a new fit {refit}.{}{}{}{caveats}",
        gap.unwrap_or_default(),
        adapted.unwrap_or_default(),
        online.unwrap_or_default(),
        total.unwrap_or_default()
    )
}

/// A page on a backtest. With `has_dates`, its times are seconds from 1970.
///
/// # Errors
/// A chart cannot be drawn.
pub fn backtest_page(replay: &Replay, has_dates: bool) -> Result<String> {
    let (overall, level, painter) =
        (replay.standings(None), replay.backtest.level(), Painter { replay, has_dates });
    let (headline, evidence) = verdict(&overall, level);
    let mut body =
        opening("EasyUQ backtest", &headline, &evidence) + &element("p", &protocol(replay));

    let mut groups: Vec<(usize, Vec<Standing>)> =
        replay.standings_by_group().into_iter().enumerate().collect();
    groups.sort_by_key(|group| std::cmp::Reverse(group.1.first().map(|standing| standing.n)));
    let line = |name: &str, cells: Vec<String>| [vec![name.into()], cells].concat();
    let mut lines = vec![line("Group", Standing::headings(level))];
    lines.extend(overall.iter().map(|standing| line("all", standing.cells())));
    for (group, standings) in groups.iter().take(LISTED_GROUPS).filter(|_| groups.len() > 1) {
        lines.extend(
            standings
                .iter()
                .map(|standing| line(&group_name(&replay.groups[*group]), standing.cells())),
        );
    }
    body += &(element("h2", "Scores") + &table(lines));
    body += &note(&format!(
        "Lower CRPS and pinball loss are better. A small p says that a method's CRPS is above the best one's beyond chance, \
         allowing for dependence over time. At most the {LISTED_GROUPS} largest groups are listed."
    ));

    let leads = replay.standings_by_lead();
    if !leads.is_empty() {
        body += &element("h2", "By lead");
        let charts = [
            (painter.by_lead(&leads, "CRPS", |each| each.crps), "Lower is better."),
            (
                painter.by_lead(&leads, "Coverage, %", |each| 100.0 * each.coverage),
                "It should stay near the aim at every lead.",
            ),
        ];
        body += &(row_of_figures(charts.into_iter().filter(|_| leads.len() > 1))?
            + &table(replay.lines_by_lead(LISTED_LEADS)));
    }

    let rows: Vec<&[Record]> = replay.scored_rows().collect();
    body += "<div class=\"wide\">";
    if !rows.is_empty() {
        body += &element("h2", "Rolling coverage");
        body += &row_of_figures([(
            painter.rolling_coverage(&rows),
            "Dashed is the aim. The band holds if rows are independent.",
        )])?;
    }
    body += &element("h2", "Intervals over time");
    for (group, _) in groups.iter().take(DRAWN_GROUPS) {
        if groups.len() > 1 {
            body += &element("h3", &format!("Group {}", group_name(&replay.groups[*group])));
        }
        for method in 0..replay.backtest.recipes.len() {
            let records: Vec<&Record> = replay
                .records
                .iter()
                .filter(|record| (record.group, record.method) == (*group, method))
                .collect();
            let latest = &records[records.len().saturating_sub(DRAWN_ROWS)..];
            body += &row_of_figures(
                (!latest.is_empty())
                    .then(|| (painter.intervals(latest), "At most the latest 400 rows.")),
            )?;
        }
    }
    Ok(document("EasyUQ backtest", &(body + "</div>")))
}
