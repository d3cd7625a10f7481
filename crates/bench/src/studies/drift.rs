//! A picture of a stream that breaks, under a frozen blend and an online one.

use anyhow::Result;
use easyuq::{BlendConfig, Interval, Predictive, Rows, seeded_rng};
use easyuq_report::chart::{Chart, GREY, Style, svg};
use rand::RngExt;
use statrs::distribution::{ContinuousCDF, Normal};

/// The first day that is forecast, the day of the break, and the end.
const DAYS: [usize; 3] = [300, 380, 520];

/// Each day's interval and outcome, less the model's output.
fn chart(name: &str, days: &[(Interval, f64)]) -> Chart {
    let (days, covers) = (
        || (DAYS[0]..).map(|day| day as f64).zip(days),
        |day: &(Interval, f64)| day.0.contains(day.1),
    );
    let share = 100 * days().filter(|day| covers(day.1)).count() / days().count();
    let mut chart = Chart::new(&format!("{name}: {share}% inside"), "Day", "Outcome less forecast");
    let upper: Vec<(f64, f64)> = days().map(|(day, own)| (day, own.0.upper)).collect();
    chart.add(
        Style::Area(0.35),
        0,
        "90% interval",
        days().map(|(day, own)| (day, own.0.lower)).chain(upper.into_iter().rev()),
    );
    for (is_inside, style, colour, label) in
        [(true, Style::Dots(2), GREY, "Inside"), (false, Style::Dots(3), 1, "Outside")]
    {
        chart.add(
            style,
            colour,
            label,
            days().filter(|day| covers(day.1) == is_inside).map(|(day, own)| (day, own.1)),
        );
    }
    chart.y_range(-15.0, 45.0)
}

/// At the break, errors jump and double in size.
pub(super) fn figure(seed: u64) -> Result<String> {
    let rng = &mut seeded_rng(seed);
    let outputs: Vec<f64> = (0..DAYS[2]).map(|_| rng.random_range(80.0..120.0)).collect();
    let outcome = |(day, output): (usize, &f64)| {
        let noise = 3.0 * Normal::standard().inverse_cdf(rng.random_range(1e-9..1.0));
        output + if day < DAYS[1] { noise } else { 20.0 + 2.0 * noise }
    };
    let outcomes: Vec<f64> = outputs.iter().enumerate().map(outcome).collect();
    let rows = |from: usize, to: usize| {
        Rows::new(&outputs[from..to], &outcomes[from..to])?
            .with_times(&Vec::from_iter(from as u32..to as u32))
    };
    let (frozen, mut online) = (
        BlendConfig::new().fit_rows(&rows(0, DAYS[0])?)?,
        BlendConfig::new().fit_online(&rows(0, DAYS[0])?, None)?,
    );
    let mut both = [Vec::new(), Vec::new()];
    for day in DAYS[0]..DAYS[2] {
        let output = outputs[day];
        for (days, forecast) in
            both.iter_mut().zip([frozen.predict(output)?, online.predict(output, day as f64)?])
        {
            let Interval { lower, upper } = forecast.interval(0.9)?;
            days.push((
                Interval { lower: lower - output, upper: upper - output },
                outcomes[day] - output,
            ));
        }
        online.update(&rows(day, day + 1)?)?;
    }
    Ok(svg(&[chart("Fitted once", &both[0]), chart("Online", &both[1])])?)
}
