//! The HTML page.

mod figures;
mod verdict;

use anyhow::Result;
use easyuq::Evaluation;

use crate::chart::{Chart, svg};
use crate::commands::info::describe_smoothing;
use crate::fitted::Method;
use crate::format::{percent, quoted};
use crate::model::{Model, group_name};
use crate::scoring::{Scored, Summary};

/// The groups with the most rows get a line in the table, and the first few of those get charts.
const LISTED_GROUPS: usize = 50;
const DRAWN_GROUPS: usize = 3;

/// `<name>text</name>`, with the text escaped. All text from the user's files goes through here.
fn element(name: &str, text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<{name}>{text}</{}>", name.split(' ').next().unwrap_or(name))
}

fn row_of_figures(figures: impl IntoIterator<Item = (Chart, &'static str)>) -> Result<String> {
    let figure = |(chart, caption)| {
        Ok(format!("<figure>{}{}</figure>", svg(&[chart])?, element("figcaption", caption)))
    };
    Ok(format!(
        "<div class=\"figures\">{}</div>\n",
        figures.into_iter().map(figure).collect::<Result<String>>()?
    ))
}

fn table_row(cell: &str, name: &str, cells: Vec<String>) -> String {
    format!(
        "<tr>{}{}</tr>\n",
        element(cell, name),
        cells.iter().map(|text| element(cell, text)).collect::<String>()
    )
}

fn introduction(model: &Model, scored: &Scored, overall: &Summary) -> String {
    let mut text = format!(
        "Forecast {} against outcome {}, on {} rows. The model was fitted on {} rows: {}.",
        quoted(&model.forecast),
        quoted(&model.observed),
        scored.complete,
        model.rows(),
        describe_smoothing(model)
    );
    if overall.n < scored.complete {
        text += &format!(
            " This page uses {} evenly spaced rows; the score command uses all.",
            overall.n
        );
    }
    if scored.skipped > 0 {
        text += &format!(" {} rows with a missing value were skipped.", scored.skipped);
    }
    if scored.unknown > 0 {
        text += &format!(" {} rows of unknown groups were left out.", scored.unknown);
    }
    if overall.outside > 0.0 {
        text += &format!(
            " {} of the forecasts lie outside the fitted range.",
            percent(overall.outside)
        );
    }
    element("p", &text)
}

/// The headline, and the evidence with whatever it takes to read it.
fn judgement(
    model: &Model,
    scored: &Scored,
    evaluation: &Evaluation,
    level: f64,
) -> (String, String) {
    let pit = evaluation.pit(0);
    let mut rest = &pit[..];
    let groups = scored.groups.iter().filter(|_| scored.groups.len() > 1).map(|(group, cases)| {
        (group_name(&group.key), rest.split_off(..cases.len()).unwrap_or_default())
    });
    let (mut headline, mut evidence) =
        verdict::verdict(&pit, &verdict::failing_groups(&groups.collect::<Vec<_>>()));
    if let Some(caveat) = scored.on_training_rows() {
        evidence = format!("{caveat} {evidence}");
        if 2 * scored.seen >= scored.complete {
            headline = "These are training rows, so calibration cannot be judged.".into();
        }
    }
    let central =
        pit.iter().filter(|pit| (0.05..=0.95).contains(*pit)).count() as f64 / pit.len() as f64;
    let covered = percent(evaluation.coverage().share);
    if hits_point_masses(evaluation) {
        evidence += " An outcome that has a probability of its own, such as no rain, is shared out at random.";
    }
    if level == 0.9 && covered != percent(central) {
        evidence += &format!(
            " The table's coverage is {covered}, because {}.",
            match model.method {
                Method::Cp =>
                    "it is that of the conformal intervals, which are symmetric about the forecast",
                _ => "it counts every outcome on an interval's bound as inside",
            }
        );
    }
    (headline, evidence)
}

fn hits_point_masses(evaluation: &Evaluation) -> bool {
    evaluation.cases().iter().any(|case| case.cdf > case.cdf_below)
}

/// The whole page. `level` is the probability of the scored intervals.
pub fn page(model: &Model, scored: &Scored, level: f64) -> Result<String> {
    let evaluation = Evaluation::from_cases(scored.cases().map(|case| case.score).collect())?;
    let forecasts: Vec<f64> = scored.cases().map(|case| case.forecast).collect();
    let overall = Summary::of(scored.cases())?;
    let mut groups: Vec<_> = scored.groups.iter().collect();
    groups.sort_by_key(|group| std::cmp::Reverse(group.1.len()));

    let (headline, evidence) = judgement(model, scored, &evaluation, level);
    let mut body = element("h1", "EasyUQ report");
    body += &format!(
        "<p class=\"verdict\">{}{}</p>",
        element("strong", &headline),
        element("span", &evidence)
    );
    body += &introduction(model, scored, &overall);

    body += &(element("h2", "Scores") + "<div class=\"scroll\"><table>");
    body += &(table_row("th", "Group", Summary::headings(level))
        + &table_row("td", "all", overall.cells()));
    for (group, cases) in groups.iter().take(LISTED_GROUPS).filter(|_| !model.by.is_empty()) {
        body += &table_row("td", &group_name(&group.key), Summary::of(cases.iter())?.cells());
    }
    body += "</table></div>";
    let mut legend = "Lower CRPS and LogS are better. The CRPS is in the outcome's unit and compares directly with the \
        forecast's mean absolute error (MAE). Skill is the share of the CRPS saved against always forecasting the past \
        outcomes' distribution. Only smooth, uncensored distributions have a LogS."
        .to_owned();
    if groups.len() > LISTED_GROUPS {
        legend += &format!(" The {LISTED_GROUPS} largest of {} groups are listed.", groups.len());
    }
    body += &element("p class=\"note\"", &legend);

    body += &element("h2", "Calibration");
    body += &element(
        "p class=\"note\"",
        "Grey bands show where calibrated forecasts would fall 95 times in 100 by chance, if rows are independent.",
    );
    let has_masses = hits_point_masses(&evaluation);
    body += &row_of_figures([
        (
            figures::pit_histogram(&evaluation)?,
            "Flat is calibrated. A U means too narrow, a hump too wide, a slope biased.",
        ),
        (
            figures::reliability(&evaluation)?,
            match has_masses {
                true => "The diagonal should run along the curve, or between the two.",
                false => "The curve should run along the diagonal.",
            },
        ),
        (
            figures::coverage(&evaluation, &forecasts, level)?,
            match has_masses {
                true => {
                    "Dashed is the aim. Outcomes on a bound count, so discrete forecasts can exceed it."
                }
                false => "Dashed is the aim.",
            },
        ),
    ])?;

    body += &element("h2", "Distributions");
    for (group, cases) in groups.iter().take(DRAWN_GROUPS) {
        if !model.by.is_empty() {
            body += &element("h3", &format!("Group {}", group_name(&group.key)));
        }
        let [cdfs, densities] = figures::examples(model, group, cases)?;
        body += &row_of_figures([
            (
                figures::bands(model, group, cases)?,
                "Central intervals for each forecast, over up to 600 test rows.",
            ),
            (cdfs, "For a low, a middle and a high forecast."),
            (densities, "Where the same three distributions put their probability."),
        ])?;
    }
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>EasyUQ report</title>\n<style>\n{}</style></head>\n<body>{body}</body></html>\n",
        include_str!("style.css")
    ))
}
