//! The fused engine against Burn's automatic differentiation.

use burn::tensor::{Device, Tensor, TensorData};
use easyuq_mlp::{
    Engine, Error, Features, InstructionSet, Loss, Mlp, MlpConfig, NetworkConfig, Schedule,
    Training,
};
use rand::RngExt;
use rstest::rstest;

const ROWS: usize = 75;

fn examples(inputs: usize) -> (Vec<f32>, Vec<f32>) {
    let mut rng = easyuq::seeded_rng(1);
    let features: Vec<f32> = (0..ROWS * inputs).map(|_| rng.random_range(-1.7..1.7)).collect();
    let targets =
        features.chunks(inputs).map(|row| row[0].sin() + rng.random_range(-0.5..0.5)).collect();
    (features, targets)
}

fn parameters(mlp: &Mlp) -> Vec<f32> {
    let parts = mlp.layers().iter().flat_map(|layer| {
        [layer.weight.val().into_data(), layer.bias.as_ref().unwrap().val().into_data()]
    });
    parts.flat_map(|data| data.try_into_vec::<f32>().unwrap()).collect()
}

fn largest_difference(left: &Mlp, right: &Mlp) -> f32 {
    parameters(left).iter().zip(parameters(right)).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

#[expect(deprecated, reason = "ndarray is still supported")]
fn ndarray() -> Device {
    Device::ndarray()
}

/// No batch size divides the 75 rows, but for 1.
#[rstest]
#[case::one_layer((13, 50, 1), Training::new(20, 8))]
#[case::two_layers((13, 50, 2), Training::new(20, 8))]
#[case::single_rows((3, 7, 2), Training::new(3, 1))]
#[case::one_unit((1, 1, 1), Training::new(20, 16))]
#[case::two_blocks((9, 101, 2), Training::new(10, 32))]
#[case::three_layers_and_many_inputs((70, 19, 3), Training::new(30, 70))]
#[case::one_batch((4, 33, 2), Training::new(40, 128))]
#[case::cosine((5, 23, 2), Training::new(20, 16).with_schedule(Schedule::Cosine).with_learning_rate(3e-3))]
#[case::huber((5, 23, 2), Training::new(20, 16).with_loss(Loss::Huber { threshold: 0.3 }))]
#[case::dropout_in_one_layer((13, 50, 1), Training::new(20, 16).with_dropout(0.1))]
#[case::dropout_in_two_layers((9, 71, 2), Training::new(20, 40).with_dropout(0.2))]
#[case::variance_in_one_layer((13, 50, 1), Training::new(20, 8).with_loss(Loss::Gaussian))]
#[case::variance_in_two_layers((6, 67, 2), Training::new(10, 16).with_loss(Loss::Gaussian))]
fn the_engines_agree(
    #[case] size: (usize, usize, usize),
    #[case] training: Training,
    #[values(Device::flex(), ndarray())] device: Device,
) {
    let (features, targets) = examples(size.0);
    let outputs = if training == training.with_loss(Loss::Gaussian) { 2 } else { 1 };
    let start =
        MlpConfig::new(size.0, size.1, size.2).with_outputs(outputs).init(2, &device).unwrap();
    let train = |engine| {
        training
            .with_penalty(1e-3)
            .with_engine(engine)
            .train(start.clone(), &features, &targets)
            .unwrap()
    };
    let expected = train(Engine::Autodiff);
    assert!(largest_difference(&expected, &start) > 0.02);
    for set in InstructionSet::available() {
        let difference = largest_difference(&train(Engine::FusedOn(set)), &expected);
        assert!(difference < 2e-5, "{set:?}: {difference}");
    }
}

#[test]
fn dead_units_decay_to_zero_and_never_to_subnormals() {
    let (features, targets) = examples(3);
    let mlp = MlpConfig::new(3, 30, 2).init(0, &Device::flex()).unwrap();
    let trained = parameters(
        &Training::new(600, 1).with_penalty(1e-3).train(mlp, &features, &targets).unwrap(),
    );
    assert!(trained.contains(&0.0));
    assert!(trained.iter().all(|weight| *weight == 0.0 || weight.abs() >= 1e-12));
}

#[test]
fn a_network_predicts_as_its_module_does_and_ignores_constant_columns() {
    let column = |row: usize| (row as f64 - 37.0) / (5624.0_f64 / 12.0).sqrt();
    let values = (0..ROWS).flat_map(|row| [row as f64, 0.998]).collect();
    let outcomes: Vec<f64> = (0..ROWS).map(|row| 1e6 + column(row).powi(2)).collect();
    let features = Features::new(values, 2).unwrap();
    let network = NetworkConfig::new(20, 2, Training::new(5, 8))
        .fit(&features, &outcomes, &Device::flex())
        .unwrap();
    let standardised: Vec<f32> = (0..ROWS).flat_map(|row| [column(row) as f32, 0.0]).collect();
    let input = Tensor::from_data(TensorData::new(standardised, [ROWS, 2]), &Device::flex());
    let (mean, deviation) = network.outcome_scale();
    let expected = network.mlp().forward(input).into_data();
    for (found, expected) in network.predict(&features).unwrap().iter().zip(expected.iter::<f64>())
    {
        assert!((found - (mean + deviation * expected)).abs() < 1e-5);
    }
}

#[test]
fn bad_input_and_divergence_are_errors() {
    let (features, targets) = examples(3);
    let mlp = MlpConfig::new(3, 5, 1).init(0, &Device::flex()).unwrap();
    let error = |training: Training, features: &[f32]| {
        training.train(mlp.clone(), features, &targets).unwrap_err()
    };
    assert!(matches!(
        error(Training::new(3, 8).with_learning_rate(1e38), &features),
        Error::Diverged { .. }
    ));
    assert_eq!(
        error(Training::new(1, 0), &features).to_string(),
        "batch size is 0, but must be at least 1"
    );
    assert!(
        error(Training::new(1, 1), &features[1..]).to_string().contains("features has length 224")
    );
    assert!(
        error(Training::new(1, 1).with_dropout(1.0), &features)
            .to_string()
            .contains("dropout rate")
    );
    assert!(
        error(Training::new(1, 1).with_loss(Loss::Gaussian), &features)
            .to_string()
            .contains("output")
    );
    let error = Features::new(vec![0.0, 0.0, 0.0, f64::INFINITY], 2).unwrap_err();
    assert_eq!(error, Error::Feature { row: 1, column: 1, value: f64::INFINITY });
}
