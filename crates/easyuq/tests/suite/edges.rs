//! Outputs beyond the fitted range.

use easyuq::{EasyUqConfig, Edges, Forecaster, Stored};

use crate::support::linear;

#[test]
fn shifting_recovers_coverage_beyond_the_range() {
    let coverage = |edges: Edges, range: std::ops::Range<f64>| {
        let config = EasyUqConfig::new().with_edges(edges);
        let share = |seed: u64| {
            let (x, y) = linear(5000, 0.0..10.0, 2.0, seed);
            let (new_x, new_y) = linear(500, range.clone(), 2.0, 100 + seed);
            config.fit(&x, &y).unwrap().evaluate(&new_x, &new_y, 0.9).unwrap().coverage().share
        };
        let mean = (0..20).map(share).sum::<f64>() / 20.0;
        println!("{edges:?} {range:?}: {mean:.3}");
        mean
    };
    for beyond in [-3.0..0.0, 10.0..13.0] {
        assert!(coverage(Edges::Clamp, beyond.clone()) < 0.3);
        assert!((0.83..0.93).contains(&coverage(Edges::Shift, beyond)));
    }
    assert!((coverage(Edges::Shift, 0.0..10.0) - coverage(Edges::Clamp, 0.0..10.0)).abs() < 0.01);
}

#[test]
fn a_shifting_fit_keeps_its_range_and_slope_when_saved() {
    let (x, y) = linear(200, 0.0..10.0, 2.0, 1);
    let fit = EasyUqConfig::new().with_edges(Edges::Shift).fit(&x, &y).unwrap();
    let loaded = easyuq::EasyUq::from_bytes(&fit.to_bytes().unwrap()).unwrap();
    assert_eq!(loaded.share_outside(&x), Ok(0.0));
    assert_eq!(loaded.predict(14.0), fit.predict(14.0));
    assert_ne!(loaded.predict(14.0), fit.predict(15.0));
}
