//! Generates the sample tables. All are made up; the first are of a wind forecast whose errors grow with the wind.

use std::io::{Result, Write};

use easyuq::{seeded_rng, write_atomically};
use rand::RngExt;

fn main() -> Result<()> {
    let mut rng = seeded_rng(1);
    std::fs::create_dir_all("samples")?;
    for (path, days) in [("samples/past.csv", 1..=1000), ("samples/recent.csv", 1001..=1250)] {
        write_atomically(path, |file| {
            writeln!(file, "day,station,forecast,observed")?;
            for day in days {
                for (station, bias) in [("coast", 1.15), ("valley", 0.85)] {
                    let forecast = 1.0 + 14.0 * rng.random::<f64>().powf(1.3);
                    let observed = bias
                        * forecast
                        * (0.25 * rng.sample::<f64, _>(rand_distr::StandardNormal)).exp();
                    writeln!(file, "{day},{station},{forecast:.2},{observed:.2}")?;
                }
            }
            Ok::<(), std::io::Error>(())
        })?;
    }
    write_atomically("samples/dated.csv", |file| dated(file, &mut rng))?;
    write_atomically("samples/trips.csv", |file| trips(file, 1500, &mut rng))?;
    write_atomically("samples/new_trips.csv", |file| trips(file, 1500, &mut rng))?;
    write_atomically("samples/cross_validation.csv", |file| cross_validation(file, &mut rng))?;
    write_atomically("samples/ensemble.csv", |file| ensemble(file, &mut rng))?;
    write_atomically("samples/hub.csv", |file| {
        write_atomically("samples/hub_truth.csv", |truth| hub(file, truth, &mut rng))
    })?;
    for (name, days) in [("sales", 0..300), ("sales_today", 300..301), ("sales_later", 301..314)] {
        write_atomically(format!("samples/{name}.csv"), |file| sales(file, days, &mut rng))?;
    }
    Ok(())
}

/// Three shops, which have good and bad days together. From day 304 on, one sells ever more than is forecast.
fn sales(
    file: &mut dyn Write,
    days: std::ops::Range<usize>,
    rng: &mut impl rand::Rng,
) -> Result<()> {
    writeln!(file, "date,shop,forecast,sold")?;
    for at in days {
        let shared = 6.0 * normal(rng);
        for (shop, size) in [("east", 80.0), ("north", 120.0), ("west", 100.0)] {
            let (forecast, surge) = (
                size * rng.random_range(0.8..1.2),
                if shop == "north" { 8 * at.saturating_sub(304).pow(2) } else { 0 },
            );
            writeln!(
                file,
                "{},{shop},{forecast:.1},{:.1}",
                day(at),
                forecast + shared + 3.0 * normal(rng) + surge as f64
            )?;
        }
    }
    Ok(())
}

fn normal(rng: &mut impl rand::Rng) -> f64 {
    rng.sample(rand_distr::StandardNormal)
}

/// So many days after Saturday, 6 January 2024.
fn day(days: usize) -> chrono::NaiveDate {
    chrono::NaiveDate::from_ymd_opt(2024, 1, 6).unwrap_or_default() + chrono::Days::new(days as u64)
}

/// Estimated and actual minutes of trips. The estimate ignores rush hours, and rain makes it far less sure.
fn trips(file: &mut dyn Write, rows: usize, rng: &mut impl rand::Rng) -> Result<()> {
    writeln!(file, "weather,hour,estimate,minutes")?;
    (0..rows).try_for_each(|_| {
        let (is_wet, hour, estimate) =
            (rng.random_bool(0.25), rng.random_range(6..23), rng.random_range(8.0..45.0));
        let delay = 0.1 * f64::from(matches!(hour, 7 | 8 | 16 | 17));
        let minutes: f64 = estimate * (delay + if is_wet { 0.25 } else { 0.1 } * normal(rng)).exp();
        writeln!(file, "{},{hour},{estimate:.1},{minutes:.1}", if is_wet { "rain" } else { "dry" })
    })
}

/// In Nixtla's layout: two series that wander, forecast up to four days ahead from every other day.
fn cross_validation(file: &mut dyn Write, rng: &mut impl rand::Rng) -> Result<()> {
    writeln!(file, "unique_id,ds,cutoff,y,Naive")?;
    for id in ["north", "south"] {
        let walk: Vec<f64> =
            std::iter::successors(Some(100.0), |last| Some(last + 2.0 * normal(rng)))
                .take(164)
                .collect();
        for (cutoff, lead) in
            (0..160).step_by(2).flat_map(|cutoff| (1..=4).map(move |lead| (cutoff, lead)))
        {
            writeln!(
                file,
                "{id},{},{},{:.1},{:.1}",
                day(cutoff + lead),
                day(cutoff),
                walk[cutoff + lead],
                walk[cutoff]
            )?;
        }
    }
    Ok(())
}

/// Five members that err alike, and are too close together.
fn ensemble(file: &mut dyn Write, rng: &mut impl rand::Rng) -> Result<()> {
    writeln!(file, "date,member_1,member_2,member_3,member_4,member_5,observed")?;
    (0..500).try_for_each(|days| {
        let (centre, spread) = (12.0 + 6.0 * normal(rng), rng.random_range(0.3..1.5));
        let members: String =
            (0..5).map(|_| format!("{:.1},", centre + spread * normal(rng))).collect();
        writeln!(file, "{},{members}{:.1}", day(days), centre + 1.0 + 2.0 * spread * normal(rng))
    })
}

/// In a forecast hub's layout: weekly medians and quantiles one and two weeks ahead, with the truth apart.
fn hub(file: &mut dyn Write, truth: &mut dyn Write, rng: &mut impl rand::Rng) -> Result<()> {
    writeln!(file, "reference_date,target_end_date,location,output_type,output_type_id,value")?;
    writeln!(truth, "date,location,value")?;
    for (location, size) in [("01", 300.0), ("06", 900.0)] {
        let level = |week: usize| size * (1.3 + (week as f64 / 8.3).sin());
        for week in 0..80 {
            writeln!(
                truth,
                "{},{location},{:.0}",
                day(7 * week),
                level(week) * (0.1 * normal(rng)).exp()
            )?;
            for ahead in [1, 2] {
                let median = level(week + ahead) * (0.1 * ahead as f64 * normal(rng)).exp();
                for (kind, factor) in [("median,NA", 1.0), ("quantile,0.9", 1.1)] {
                    writeln!(
                        file,
                        "{},{},{location},{kind},{:.0}",
                        day(7 * week),
                        day(7 * (week + ahead)),
                        factor * median
                    )?;
                }
            }
        }
    }
    Ok(())
}

/// Two years with dates and two models, whose errors are larger in winter.
fn dated(file: &mut dyn Write, rng: &mut impl rand::Rng) -> Result<()> {
    writeln!(file, "date,station,physics,learned,observed")?;
    let first = chrono::NaiveDate::from_ymd_opt(2024, 1, 1).unwrap_or_default();
    for (day, date) in (0..731).zip(first.iter_days()) {
        let winter = 1.0 + 0.4 * (std::f64::consts::TAU * f64::from(day) / 365.25).cos();
        for (station, bias) in [("coast", 1.15), ("valley", 0.85)] {
            let wind = winter * (1.0 + 11.0 * rng.random::<f64>().powf(1.3));
            let [physics, learned, observed] =
                [(1.0, 0.12), (bias, 0.2), (bias, 0.15)].map(|(factor, noise)| {
                    factor
                        * wind
                        * (noise * winter * rng.sample::<f64, _>(rand_distr::StandardNormal)).exp()
                });
            writeln!(file, "{date},{station},{physics:.2},{learned:.2},{observed:.2}")?;
        }
    }
    Ok(())
}
