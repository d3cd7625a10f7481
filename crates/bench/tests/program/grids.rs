//! Grids whose files do not agree, or have gaps.

use bench::weather::weatherbench::{self, Line};

const TIMES: usize = 40;

/// One variable at two grid points.
#[derive(Clone)]
struct File {
    times: Vec<f32>,
    time_units: &'static str,
    units: Option<&'static str>,
    fill: Option<f32>,
    values: Vec<f32>,
}

impl File {
    /// In netCDF's classic format, which is simple enough to write by hand.
    fn bytes(&self) -> Vec<u8> {
        let word = |number: usize| (number as u32).to_be_bytes().to_vec();
        let text = |text: &str| {
            [word(text.len()), text.into(), vec![0; text.len().wrapping_neg() % 4]].concat()
        };
        let floats = |values: &[f32]| {
            values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>()
        };
        let list = |tag: usize, items: Vec<Vec<u8>>| {
            [word(tag * items.len().min(1)), word(items.len()), items.concat()].concat()
        };
        let units = |units: &str| [text("units"), word(2), text(units)].concat();
        let fill =
            self.fill.map(|fill| [text("_FillValue"), word(5), word(1), floats(&[fill])].concat());
        let variables = [
            ("time", vec![0], vec![units(self.time_units)], floats(&self.times)),
            ("lat", vec![1], vec![], floats(&[10.0])),
            ("lon", vec![2], vec![], floats(&[20.0, 25.0])),
            (
                "t",
                vec![0, 1, 2],
                self.units.map(units).into_iter().chain(fill).collect(),
                floats(&self.values),
            ),
        ];
        let header = |mut start: usize| {
            let dimensions = [("time", self.times.len()), ("lat", 1), ("lon", 2)];
            let described = variables.iter().map(|(name, axes, attributes, data)| {
                start += data.len();
                let axes =
                    [word(axes.len()), axes.iter().flat_map(|&axis| word(axis)).collect()].concat();
                [
                    text(name),
                    axes,
                    list(12, attributes.clone()),
                    word(5),
                    word(data.len()),
                    word(start - data.len()),
                ]
                .concat()
            });
            let dimensions = dimensions.map(|(name, size)| [text(name), word(size)].concat());
            [
                b"CDF\x01".to_vec(),
                word(0),
                list(10, dimensions.into()),
                list(12, vec![]),
                list(11, described.collect()),
            ]
            .concat()
        };
        header(header(0).len())
            .into_iter()
            .chain(variables.iter().flat_map(|variable| variable.3.clone()))
            .collect()
    }
}

/// The lines for training forecasts and outcomes, then test ones, after `change`.
fn run(change: impl FnOnce(&mut [File; 4])) -> Result<Vec<Line>, String> {
    let mut files = [0, 1, 2, 3].map(|file: usize| {
        let value = |at: usize| {
            280.0
                + 5.0 * ((at + file / 2 * 99) as f32).sin()
                + (file % 2) as f32 * ((at * at) as f32).sin()
        };
        File {
            times: (0..TIMES).map(|time| (24 * (file / 2 * TIMES + time)) as f32).collect(),
            time_units: "hours since 2000-01-01",
            units: Some("K"),
            fill: None,
            values: (0..2 * TIMES).map(value).collect(),
        }
    });
    change(&mut files);
    let folder = tempfile::tempdir().unwrap();
    let paths = weatherbench::paths(&bench::data::Source::new(None), Some(folder.path())).unwrap();
    paths.iter().zip(files).for_each(|(path, file)| std::fs::write(path, file.bytes()).unwrap());
    weatherbench::run(&paths, "t").map_err(|error| format!("{error:#}"))
}

fn scores(change: impl FnOnce(&mut [File; 4])) -> Vec<f64> {
    run(change).unwrap().iter().map(|line| line.crps).collect()
}

#[test]
fn other_times_and_other_units_are_refused() {
    let celsius = |file: &mut File| file.values.iter_mut().for_each(|value| *value -= 273.15);
    for (error, cause) in [
        (
            run(|files| files[1].times.iter_mut().for_each(|time| *time += 24.0)),
            "times differ: number 1 is 2000-01-02",
        ),
        (run(|files| files[3].times.reverse()), "times differ"),
        (run(|files| files[3].time_units = "hours since 2001-01-01"), "times differ"),
        (run(|files| files[3].units = Some("degC")), "units differ: 'degC' and 'K'"),
        (run(|files| celsius(&mut files[1])), "too far apart"),
        (run(|files| files[2..].iter_mut().for_each(celsius)), "too far apart"),
    ] {
        assert!(
            error.as_ref().is_err_and(|error| error.contains(cause) && error.contains(".nc")),
            "{error:?}"
        );
    }
    let respelt = scores(|files| {
        (files[1].units, files[3].units, files[1].time_units) =
            (Some("degrees_K"), None, "days since 1999-12-31");
        files[1].times.iter_mut().for_each(|time| *time = *time / 24.0 + 1.0);
    });
    assert_eq!(respelt, scores(|_| ()));
}

#[test]
fn a_missing_value_drops_its_case_and_no_more() {
    let shortened = scores(|files| {
        for file in files {
            file.times.truncate(TIMES - 1);
            file.values.truncate(2 * TIMES - 2);
        }
    });
    let expected = [&scores(|_| ())[..6], &shortened[6..]].concat();
    for (fill, value) in [(None, 9.969_21e36), (Some(-999.0), -999.0), (None, f32::NAN)] {
        let gaps = |files: &mut [File; 4]| {
            for file in [0, 3] {
                (files[file].fill, files[file].values[2 * TIMES - 1]) = (fill, value);
            }
        };
        assert_eq!(scores(gaps), expected);
    }
    assert_eq!(
        scores(|files| files[1]
            .values
            .iter_mut()
            .skip(1)
            .step_by(2)
            .for_each(|value| *value = f32::NAN)),
        expected[..6]
    );
}
