//! The blend, the conformal band, and the warning that leads to the blend.

use easyuq::{BlendConfig, ConformalBand, Direction, EasyUq, Predictive};

use crate::{FIT, Folder, contains, numbers, rows};

/// One station's rows.
fn pairs(count: usize) -> (Folder, Vec<f64>, Vec<f64>) {
    let (x, y): (Vec<f64>, Vec<f64>) =
        rows(2 * count, 1).iter().step_by(2).map(|row| (row.1, row.2)).unzip();
    let lines = x.iter().zip(&y).map(|(x, y)| format!("{x},{y},{},{}\n", -x, 1.0 + x.floor()));
    (Folder::with("x,y,minus,w\n".to_owned() + &lines.collect::<String>()), x, y)
}

#[test]
fn the_blend_is_the_librarys_with_every_option() {
    let (folder, x, y) = pairs(80);
    let notes = folder.run("fit past.csv --forecast minus --observed y --method blend --decreasing --weight w --upper 13 -o model", 0).1;
    contains(&notes, "Cross-validated: CRPS 0.");
    let (minus, weights): (Vec<f64>, Vec<f64>) = x.iter().map(|x| (-x, 1.0 + x.floor())).unzip();
    let config = BlendConfig::new()
        .with_direction(Direction::Decreasing)
        .with_bounds(f64::NEG_INFINITY, 13.0);
    let fit = config.fit_weighted(&minus, &y, &weights).unwrap();
    let expected = [-3.0, -14.0].map(|output| fit.predict(output).unwrap().quantile(0.95).unwrap());
    assert_eq!(folder.predicted("minus\n-3\n-14\n", "", "q_0.95"), expected);
    assert_eq!(expected[1], 13.0);
    let told = &folder.json("info model")["blend"];
    assert_eq!(told["coverage"], fit.validation().coverage);
    assert!(fit.weights().all(|(name, weight)| told["weights"][name] == weight));
    contains(&folder.run("info model", 0).0, "Mixing weights");
    contains(&folder.run("report model past.csv -o -", 0).0, "Example densities");
}

#[test]
fn the_band_is_the_librarys_and_needs_a_plain_fit() {
    let (folder, x, y) = pairs(80);
    folder.fit("--smooth off");
    let band = ConformalBand::new(EasyUq::fit(&x, &y).unwrap()).unwrap();
    let found = ["cdf_low_5", "cdf_5", "cdf_high_5", "thickness"]
        .map(|column| folder.predicted("x\n4.9\n", "--cdf 5 --band", column)[0]);
    let expected = band.cdf(4.9, 5.0).unwrap();
    assert_eq!(
        [found[0], found[2], found[3]],
        [expected.lower, expected.upper, band.thickness(4.9).unwrap()]
    );
    assert!(found[0] < found[1] && found[1] < found[2]);
    for options in ["--weight w", "--edges shift", "--method blend"] {
        folder.fit(options);
        contains(&folder.run("predict model new.csv --band", 2).1, "--band needs");
    }
}

#[test]
fn fit_warns_once_when_its_intervals_cover_too_little() {
    let warnings =
        |count: usize, options: &str| pairs(count).0.fit(options).matches("--method blend").count();
    assert_eq!(warnings(100, "--smooth off"), 1);
    assert_eq!(warnings(300, "--smooth off --by w"), 1);
    assert_eq!(warnings(100, "--nu 5 --bandwidth 0.01"), 1);
    for options in ["", "--method blend", "--method cp", "--method gaussian"] {
        assert_eq!(warnings(300, options), 0, "{options}");
    }
    assert_eq!(warnings(8000, "--smooth off"), 0);
}

#[test]
fn a_short_accurate_series_gets_intervals_as_wide_as_its_errors() {
    let folder = Folder::with_input("short_accurate.csv");
    for (method, widest) in [("easyuq", 40.0), ("blend", 12.0)] {
        folder.run(&format!("{FIT} --method {method}"), 0);
        let [lower, upper] =
            ["q_0.05", "q_0.95"].map(|column| folder.predicted("x\n50\n", "", column)[0]);
        assert!(
            lower < 48.5 && upper > 52.3 && upper - lower < widest,
            "{method}: {lower} {upper}"
        );
    }
}

/// The sample was fitted with `--method blend --by site` on the table below.
#[test]
fn a_version_2_model_keeps_its_forecasts() {
    let folder = Folder::with(
        "site,x,y\na,1,1.4\na,2,1.7\na,3,3.6\na,4,3.9\na,5,5.8\na,6,5.5\nb,1,5\nb,2,7\n",
    );
    folder.write("model", include_bytes!("../fixtures/blend-v2.euq"));
    let found = folder.predicted("site,x\na,3.5\na,9\nb,1.5\n", "", "q_0.95");
    for (found, expected) in found.iter().zip([4.887_356_813_560_235, 10.731_003_887_201_101, 7.0])
    {
        assert!((found - expected).abs() < 1e-9, "{found}");
    }
}

/// Each sample pools two columns at two stations. Beside it is what its release predicted.
#[rstest::rstest]
#[case(include_bytes!("../fixtures/pool-v2.euq"), include_str!("../fixtures/pool-v2.csv"))]
#[case(include_bytes!("../fixtures/pool-v3.euq"), include_str!("../fixtures/pool-v3.csv"))]
fn stored_pools_keep_their_forecasts(#[case] model: &[u8], #[case] recorded: &str) {
    let folder = Folder::with("");
    folder.write("model", model);
    let inputs = recorded.lines().map(|line| line.split(',').take(5).collect::<Vec<_>>().join(","));
    let table = inputs.collect::<Vec<_>>().join("\n");
    for column in ["mean", "q_0.05", "q_0.5", "q_0.95"] {
        let (found, recorded) = (folder.predicted(&table, "", column), numbers(recorded, column));
        assert_eq!(found.len(), 16);
        assert!(found.iter().zip(recorded).all(|(found, then)| (found - then).abs() < 1e-9));
    }
}
