//! Frankfurt's precipitation from several forecasts at once. It is ours, not the paper's.

use anyhow::Result;
use easyuq::distribution::Discrete;
use easyuq::{BlendConfig, Features, Predictive, Rows};
use easyuq_orders::{Order, Subsampling, VectorConfig};
use rayon::prelude::*;

use super::precipitation::{Lead, TRAINING_DAYS};
use crate::data::Source;
use crate::presenting::output::Files;
use crate::presenting::table::Table;

const MEMBERS: usize = 51;
const SUBSAMPLES: usize = 20;

/// One day's outputs, from HRES and the members.
type Outputs = fn(f64, &[f64]) -> Vec<f64>;

fn entries() -> Vec<(&'static str, VectorConfig, Outputs)> {
    let (hres, members, both): (Outputs, Outputs, Outputs) = (
        |hres, _| vec![hres],
        |_, members| members.into(),
        |hres, members| [&[hres], members].concat(),
    );
    let with_mean: Outputs =
        |hres, members| vec![hres, members.iter().sum::<f64>() / MEMBERS as f64];
    let (one, subsampling) =
        (VectorConfig::new(Order::Componentwise, 1), Subsampling::new(SUBSAMPLES));
    let product = one.clone().and(Order::Convex, MEMBERS);
    vec![
        ("HRES", one.clone(), hres),
        ("HRES, subsampled", one.with_subsampling(subsampling), hres),
        ("Members, componentwise", VectorConfig::new(Order::Componentwise, MEMBERS), members),
        ("Members, stochastic", VectorConfig::new(Order::Stochastic, MEMBERS), members),
        ("Members, convex", VectorConfig::new(Order::Convex, MEMBERS), members),
        ("HRES and the members' mean", VectorConfig::new(Order::Componentwise, 2), with_mean),
        ("HRES and members, convex", product.clone(), both),
        ("HRES and members, convex, subsampled", product.with_subsampling(subsampling), both),
    ]
}

/// The CRPS of the blend on HRES, perhaps with the members' mean, spread, median and share of wet ones as features.
fn blend(lead: &Lead, has_features: bool) -> Result<f64> {
    let statistics = |members: &Vec<f64>| {
        let all = Discrete::ensemble(members)?;
        Ok([all.mean(), all.variance().sqrt(), all.quantile(0.5)?, all.survival(0.0)?])
    };
    let features = lead.members.iter().map(statistics).collect::<easyuq::Result<Vec<_>>>()?;
    let mut rows = Rows::new(&lead.hres[..TRAINING_DAYS], &lead.outcomes[..TRAINING_DAYS])?;
    rows = rows.with_times(&Vec::from_iter(0..TRAINING_DAYS as u32))?;
    if has_features {
        rows = rows.with_features(&Features::new(features[..TRAINING_DAYS].as_flattened(), 4)?)?;
    }
    let blend = BlendConfig::new().with_bounds(0.0, f64::INFINITY).fit_rows(&rows)?;
    lead.crps(|day| blend.predict_with(lead.hres[day], &features[day]))
}

/// The name and the contents of the file that reports the study.
pub fn files(source: &Source) -> Result<Files> {
    let leads = (1..=5).map(|days| Lead::load(source, days)).collect::<Result<Vec<_>>>()?;
    let caption = format!(
        "Ours, not the paper's. Mean CRPS in millimetres over 2015 and 2016 of basic EasyUQ, fitted on 2007 to 2014. Subsampled is the \
         mean of {SUBSAMPLES} fits to half of the days. The last column is the share of pairs of days that the order compares, 1 day ahead. \
         The blend's features are the members' mean, standard deviation, median and share of wet ones."
    );
    let header =
        ["Outputs and order", "1 day", "2 days", "3 days", "4 days", "5 days", "Comparable"];
    let mut table = Table::new("Frankfurt precipitation: vectors of forecasts", &caption, header);
    let raw = leads
        .iter()
        .map(|lead| Ok(format!("{:.3}", lead.crps(|day| Discrete::ensemble(&lead.members[day]))?)));
    table.row("Raw ensemble", raw.collect::<Result<Vec<_>>>()?);
    for (name, config, outputs) in entries() {
        let score = |lead: &Lead| {
            let of_day = |day: usize| outputs(lead.hres[day], &lead.members[day]);
            let fit = config.fit(
                &(0..TRAINING_DAYS).flat_map(of_day).collect::<Vec<_>>(),
                &lead.outcomes[..TRAINING_DAYS],
            )?;
            Ok((
                format!("{:.3}", lead.crps(|day| fit.predict(&of_day(day)))?),
                fit.comparable_share(),
            ))
        };
        let (scores, shares): (Vec<String>, Vec<f64>) =
            leads.par_iter().map(score).collect::<Result<_>>()?;
        table.row(name, scores.into_iter().chain([format!("{:.0}%", 100.0 * shares[0])]));
    }
    for (name, has_features) in [("Blend on HRES", false), ("Blend on HRES, with features", true)] {
        let scores = leads.par_iter().map(|lead| Ok(format!("{:.3}", blend(lead, has_features)?)));
        table.row(name, scores.collect::<Result<Vec<_>>>()?);
    }
    Ok(vec![("vectors.md".into(), table.markdown())])
}
