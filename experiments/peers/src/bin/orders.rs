//! Times the fit under partial orders on Frankfurt's 2,896 training days, against `isodistrreg`.
//!
//! Each fit runs on one thread in a process of its own, which tells its peak memory. Linux only.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use easyuq::Predictive;
use easyuq_orders::{Order, VectorConfig};
use isodistrreg::partial_order::{Config, CovariateGroups, Fit};
use isodistrreg::{IsotonicDistributionalRegressionFit, NoProgress, StochasticOrder};

const DAYS: usize = 2896;
/// Each case's name, and its order here and there.
const CASES: [(&str, Order, &str); 2] = [
    ("HRES and the ensemble mean", Order::Componentwise, "comp"),
    ("51 members, convex", Order::Convex, "icx"),
];

fn data(case: usize) -> Result<(Vec<f64>, Vec<f64>)> {
    let path = Path::new(&std::env::var("EASYUQ_DATA").context("set EASYUQ_DATA")?)
        .join("precipitation/fra_lead_1.txt");
    let (mut outputs, mut outcomes) = (Vec::new(), Vec::new());
    for line in
        std::io::BufRead::lines(std::io::BufReader::new(std::fs::File::open(path)?)).take(DAYS)
    {
        let row = line?
            .split([' ', '\t', ','])
            .filter(|cell| !cell.is_empty())
            .map(str::parse)
            .collect::<Result<Vec<f64>, _>>()?;
        outputs.extend(if case == 0 {
            vec![row[1], row[2..].iter().sum::<f64>() / 51.0]
        } else {
            row[2..].to_vec()
        });
        outcomes.push(row[0]);
    }
    Ok((outputs, outcomes))
}

fn kilobytes(field: &str) -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    Ok(status
        .lines()
        .find_map(|line| line.strip_prefix(field))
        .context("no memory figure")?
        .trim_end_matches("kB")
        .trim()
        .parse()?)
}

/// Prints the seconds, the MB that the fit added at its peak, and a checksum of the fitted probabilities of a dry day.
fn measure(case: usize, is_ours: bool) -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let ((x, y), (_, order, name)) = (data(case)?, CASES[case]);
    let (columns, before, start) = (x.len() / DAYS, kilobytes("VmRSS:")?, Instant::now());
    let dry: Box<dyn Fn(&[f64]) -> Option<f64>> = if is_ours {
        let fit = VectorConfig::new(order, columns).fit(&x, &y)?;
        Box::new(move |row| fit.predict(row).and_then(|forecast| forecast.cdf(0.0)).ok())
    } else {
        let groups = CovariateGroups::parse([(name, 0..columns)], columns)
            .map_err(|error| anyhow!(error))?;
        let fit = Fit::<f64, f64>::fit::<f64>(
            &x,
            &y,
            None,
            None,
            groups,
            StochasticOrder::StochasticDominance,
            false,
            Config::default(),
            &NoProgress,
        );
        let fit = fit.map_err(|error| anyhow!("{error:?}"))?;
        Box::new(move |row| fit.cdf(row).next().map(f64::from))
    };
    let (seconds, added) =
        (start.elapsed().as_secs_f64(), (kilobytes("VmHWM:")? - before) * 1.024e-3);
    // Squares, because the plain mean is that of the outcomes under any fit.
    let squares =
        x.chunks(columns).step_by(10).map(|row| dry(row).map(|probability| probability.powi(2)));
    println!("{seconds} {added} {}", squares.sum::<Option<f64>>().context("a forecast failed")?);
    Ok(())
}

fn main() -> Result<()> {
    if let [case, who] = &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        return measure(case.parse()?, who == "ours");
    }
    let mut text = "| Outputs | easyuq, s | isodistrreg, s | Ratio | easyuq, MB | isodistrreg, MB | Ratio |\n|:--|--:|--:|--:|--:|--:|--:|\n".to_owned();
    for (case, (name, ..)) in CASES.iter().enumerate() {
        let run = |who: &str| -> Result<Vec<f64>> {
            let output =
                Command::new(std::env::current_exe()?).args([&case.to_string(), who]).output()?;
            ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            Ok(String::from_utf8(output.stdout)?
                .split_whitespace()
                .map(str::parse)
                .collect::<Result<_, _>>()?)
        };
        let (a, b) = (run("ours")?, run("theirs")?);
        ensure!((a[2] / b[2] - 1.0).abs() < 1e-3, "the two disagree: {} and {}", a[2], b[2]);
        writeln!(
            text,
            "| {name} | {:.2} | {:.1} | {:.0}× | {:.1} | {:.1} | {:.2} |",
            a[0],
            b[0],
            b[0] / a[0],
            a[1],
            b[1],
            a[1] / b[1]
        )?;
    }
    print!("{text}");
    Ok(easyuq::write_atomically(Path::new(env!("CARGO_MANIFEST_DIR")).join("orders.md"), |file| {
        file.write_all(text.as_bytes())
    })?)
}
