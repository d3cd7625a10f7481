//! The page on one model's calibration.

mod figures;
mod verdict;

use easyuq::diagnostics::Evaluation;
use easyuq_table::text::{self, group_name, percent, quoted, some_of};
use easyuq_table::{Method, Scored, ScoredGroup, Summary};

use crate::error::Result;
use crate::html::{document, element, note, opening, row_of_figures, table};

/// The groups with the most rows get a line in the table, and the first few of those get charts.
const LISTED_GROUPS: usize = 50;
const DRAWN_GROUPS: usize = 3;

fn introduction(scored: &Scored, overall: &Summary, remarks: &str) -> String {
    let model = scored.model;
    let mut text = format!(
        "Forecast {} against outcome {}, on {} rows. The model was fitted on {} rows: {}.",
        some_of(model.columns.forecasts.iter().map(|name| quoted(name)), 5),
        quoted(&model.columns.observed),
        scored.rows,
        model.rows(),
        model.describe()
    );
    if scored.is_total {
        text += " Each row here is the total of one scenario.";
    }
    if overall.n < scored.rows {
        text += &format!(
            " This page uses {} evenly spaced rows; the score command uses all.",
            overall.n
        );
    }
    if !remarks.is_empty() {
        text += &format!(" {remarks}");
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
fn judgement(scored: &Scored, evaluation: &Evaluation) -> (String, String) {
    let pit = evaluation.pit(0);
    let mut rest = &pit[..];
    let groups = scored.groups.iter().filter(|_| scored.groups.len() > 1).map(
        |ScoredGroup { group, cases, .. }| {
            (group_name(&group.key), rest.split_off(..cases.len()).unwrap_or_default())
        },
    );
    let (mut headline, mut evidence) =
        verdict::verdict(&pit, &verdict::failing_groups(&groups.collect::<Vec<_>>()));
    if let Some(caveat) = scored.on_training_rows() {
        evidence = format!("{caveat} {evidence}");
        if 2 * scored.seen >= scored.rows {
            headline = "These are training rows, so calibration cannot be judged.".into();
        }
    }
    let central =
        pit.iter().filter(|pit| (0.05..=0.95).contains(*pit)).count() as f64 / pit.len() as f64;
    let covered = percent(evaluation.coverage().share);
    if hits_point_masses(evaluation) {
        evidence += " An outcome that has a probability of its own, such as no rain, is shared out at random.";
    }
    if scored.level == 0.9 && covered != percent(central) {
        evidence += &format!(
            " The table's coverage is {covered}, because {}.",
            match scored.model.method {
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

/// A page on how well a model is calibrated. `remarks` are sentences about rows that were left out.
///
/// # Errors
/// There are no cases, or the model is damaged.
pub fn calibration_page(scored: &Scored, remarks: &str) -> Result<String> {
    let (model, level, is_grouped) = (scored.model, scored.level, !scored.by().is_empty());
    let evaluation = Evaluation::from_cases(scored.cases().map(|case| case.score).collect())?;
    let forecasts: Vec<f64> = scored.cases().map(|case| case.forecast).collect();
    let overall = Summary::of(scored.cases())?;
    let mut groups: Vec<_> = scored.groups.iter().collect();
    groups.sort_by_key(|group| std::cmp::Reverse(group.cases.len()));

    let ((mut headline, mut evidence), unevenness) =
        (judgement(scored, &evaluation), scored.unevenness()?);
    if let Some(found) = &unevenness {
        evidence += &format!(" {}", text::unevenness(found));
        match &found.weak_region {
            Some(region) if headline == verdict::CALIBRATED => {
                headline = format!(
                    "The forecasts are calibrated overall, but cover too little where {}.",
                    region.description
                );
            }
            _ => {}
        }
    }
    let mut body =
        opening("EasyUQ report", &headline, &evidence) + &introduction(scored, &overall, remarks);

    let line = |name: &str, cells: Vec<String>| [vec![name.into()], cells].concat();
    let mut lines = vec![line("Group", Summary::headings(level)), line("all", overall.cells())];
    for ScoredGroup { group, cases, .. } in groups.iter().take(LISTED_GROUPS).filter(|_| is_grouped)
    {
        lines.push(line(&group_name(&group.key), Summary::of(cases.iter())?.cells()));
    }
    body += &(element("h2", "Scores") + &table(lines));
    let mut legend = "Lower CRPS and LogS are better. The CRPS is in the outcome's unit and compares directly with the \
        forecast's mean absolute error (MAE). Skill is the share of the CRPS saved against always forecasting the past \
        outcomes' distribution. Only smooth, uncensored distributions have a LogS."
        .to_owned();
    if groups.len() > LISTED_GROUPS {
        legend += &format!(" The {LISTED_GROUPS} largest of {} groups are listed.", groups.len());
    }
    body += &note(&legend);

    body += &element("h2", "Calibration");
    body += &note(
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

    if let Some(found) = &unevenness {
        body += &element("h2", "Coverage by feature");
        body += &note(
            "Unevenness is how far a row's own chance of being covered is from the aim, on average and at least. \
             It is zero for perfect forecasts. The features that matter most to it are drawn.",
        );
        let (charts, captions): (Vec<_>, Vec<String>) =
            found.profiles.iter().map(|each| figures::profile(each, level)).unzip();
        body += &row_of_figures(charts.into_iter().zip(captions.iter().map(String::as_str)))?;
    }

    if scored.is_total {
        return Ok(document("EasyUQ report", &body));
    }
    body += &element("h2", "Distributions");
    for scored in groups.iter().take(DRAWN_GROUPS) {
        if is_grouped {
            body += &element("h3", &format!("Group {}", group_name(&scored.group.key)));
        }
        let [cdfs, densities] = figures::examples(model, scored)?;
        let bands = (model.columns.forecasts.len() == 1 && model.needed_features().is_empty())
            .then(|| figures::bands(model, scored))
            .transpose()?;
        let bands = bands
            .map(|chart| (chart, "Central intervals for each forecast, over up to 600 test rows."));
        body += &row_of_figures(bands.into_iter().chain([
            (cdfs, "For a low, a middle and a high forecast."),
            (densities, "Where the same three distributions put their probability."),
        ]))?;
    }
    Ok(document("EasyUQ report", &body))
}
