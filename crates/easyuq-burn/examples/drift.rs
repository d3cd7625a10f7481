//! A deployed network drifts. A head that is updated keeps its coverage, and a frozen one loses it.

mod support;

use burn::prelude::*;
use easyuq_burn::{EasyUqHead, HeadConfig, Observed};
use support::{Batch, Model, rows};

fn main() -> easyuq_burn::Result<()> {
    let device = Device::flex();
    device.seed(0);
    let model = Model::trained(16, 0.05, &Batch::new(&rows(1000, 0), &device));
    // Each day has 20 rows. From day 40 on, their targets rise in a way that the network never saw.
    let day = |day: i32| {
        let Batch { features, targets } = Batch::new(&rows(20, 1 + day as u64), &device);
        (
            model.forward(features),
            targets + 0.03 * (day - 40).max(0) as f32,
            Tensor::<1, Int>::full([20], day, &device),
        )
    };
    let observed = |(outputs, targets, times)| {
        Observed::new::<2, 2, _>(outputs, targets)?.with_times::<1, Int>(times)
    };
    let first = (0..40).map(day).map(observed).collect::<Result<Vec<_>, _>>()?;
    let frozen = HeadConfig::blend().fit(first.clone())?;
    let mut online = HeadConfig::blend().with_online(0).fit(first)?;

    let mut covered = [0.0; 2];
    for (outputs, targets, times) in (40..140).map(day) {
        let heads: [&EasyUqHead; 2] = [&frozen, &online];
        for (head, covered) in heads.into_iter().zip(&mut covered) {
            let (lower, upper) = head.forecast(outputs.clone())?.interval(0.9)?;
            *covered += lower
                .lower(targets.clone())
                .bool_and(targets.clone().lower(upper))
                .float()
                .mean()
                .into_scalar::<f32>();
        }
        online.update(observed((outputs, targets, times))?)?;
    }
    println!(
        "over 100 days, the frozen head's 90% intervals held {:.0}%, and the online head's {:.0}%",
        covered[0], covered[1]
    );
    Ok(())
}
