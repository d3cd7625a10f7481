//! Frankfurt's precipitation from several forecasts at once. It is ours, not the paper's.

use anyhow::Result;
use easyuq::distribution::Discrete;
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

/// The name and the contents of the file that reports the study.
pub fn files(source: &Source) -> Result<Files> {
    let leads = (1..=5).map(|days| Lead::load(source, days)).collect::<Result<Vec<_>>>()?;
    let caption = format!(
        "Ours, not the paper's. Mean CRPS in millimetres over 2015 and 2016 of basic EasyUQ, fitted on 2007 to 2014. Subsampled is the \
         mean of {SUBSAMPLES} fits to half of the days. The last column is the share of pairs of days that the order compares, 1 day ahead."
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
    Ok(vec![("vectors.md".into(), table.markdown())])
}
