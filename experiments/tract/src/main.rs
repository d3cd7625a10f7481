//! Exports each kind of head as ONNX, runs it under tract, and holds its answers to the runtime's.

use easyuq::paper::EasyUqConfig;
use easyuq::{BlendConfig, Features, Rows, Smoothing};
use easyuq_compile::{Compiled, Fit};
use easyuq_runtime::Head;
use tract_onnx::prelude::*;

const OUTPUTS: [f32; 4] = [0.3, 4.1, 12.0, 7.7];
const FEATURES: [[f32; 2]; 4] = [[0.1, 0.0], [0.9, 1.0], [f32::NAN, 2.0], [0.6, f32::NAN]];

/// The largest difference between the two.
fn difference(compiled: &Compiled) -> TractResult<f32> {
    let (head, onnx) = (Head::from_bytes(compiled.bytes())?, compiled.onnx(&[0.1, 0.9], &[5.0])?);
    let model =
        tract_onnx::onnx().model_for_read(&mut &onnx[..])?.into_optimized()?.into_runnable()?;
    let groups = [0, 1, 1, 0].map(|group| group % head.groups().count());
    let mut inputs = tvec![tensor1(&OUTPUTS).into()];
    inputs.extend(head.features().next().map(|_| tensor2(&FEATURES).into()));
    inputs.extend(
        (head.groups().count() > 1).then(|| tensor1(&groups.map(|group| group as i64)).into()),
    );
    let (results, mut most) = (model.run(inputs)?, 0.0_f32);
    let [quantiles, means, cdfs] =
        [0, 1, 2].map(|at| results[at].try_as_plain_ram()?.as_slice::<f32>());
    let (quantiles, means, cdfs) = (quantiles?, means?, cdfs?);
    for row in 0..OUTPUTS.len() {
        let own = head.group_at(groups[row])?.predict_with(OUTPUTS[row], &FEATURES[row])?;
        let expected = [own.quantile(0.1)?, own.quantile(0.9)?, own.mean()?, own.cdf(5.0)?];
        let found = [quantiles[2 * row], quantiles[2 * row + 1], means[row], cdfs[row]];
        assert!(found.iter().all(|each| each.is_finite()), "{found:?}");
        most = found.iter().zip(expected).fold(most, |most, (a, b)| most.max((a - b).abs()));
    }
    Ok(most)
}

fn main() -> TractResult<()> {
    let share =
        |stream: u64, row: u64| easyuq::derive_seed(stream << 32, row) as f64 / u64::MAX as f64;
    let column = |of: &dyn Fn(u64) -> f64| (0..300).map(of).collect::<Vec<f64>>();
    let outputs = column(&|row| 10.0 * share(0, row));
    let outcomes = column(&|row| {
        10.0 * share(0, row) + (row % 3) as f64 + 8.0 * share(1, row) * (share(2, row) - 0.5)
    });
    let features = Features::default().with_numbers("z", column(&|row| share(1, row)))?;
    let features =
        features.with_categories("site", (0..300).map(|row| Some(["a", "b", "c"][row % 3])))?;
    let rain: Vec<f64> = outcomes.iter().map(|y| (5.0 * y - 20.0).max(0.0).round()).collect();
    let (rows, rain) = (Rows::new(&outputs, &outcomes)?, Rows::new(&outputs, &rain)?);

    let easyuq = Smoothing::Off.apply(EasyUqConfig::new().fit_rows(&rows)?)?;
    let plain = BlendConfig::new().fit_rows(&rows)?;
    let [guided, rain] =
        [rows, rain].map(|rows| BlendConfig::new().fit_rows(&rows.with_features(&features)?));
    let (guided, rain) = (guided?, rain?);
    assert!(!guided.features().is_empty());
    for (name, fits) in [
        ("EasyUQ", vec![Fit::easyuq(&easyuq, None)]),
        ("the blend", vec![Fit::blend(&plain)]),
        ("features", vec![Fit::blend(&guided)]),
        (
            "features in groups",
            vec![Fit::blend(&guided).with_name("a"), Fit::blend(&rain).with_name("b")],
        ),
    ] {
        let most = difference(&Compiled::new(&fits)?)?;
        println!("{name}: tract differs from the runtime by at most {most:e}");
        assert!(most < 1e-3);
    }
    Ok(())
}
