use std::sync::Mutex;

use easyuq::{Criterion, EasyUq, KernelSearch};
use easyuq_burn::{BoxError, Error, Tuning};

use crate::support::rows;

/// A model is the share of noise added to the true signal.
fn outputs(noise: f64, picked: &[usize]) -> Result<Vec<f64>, BoxError> {
    let data = rows(300, 1);
    Ok(picked
        .iter()
        .map(|&row| f64::from(data[row].0[0]) + noise * f64::from(data[row].0[7]))
        .collect())
}

fn outcomes() -> Vec<f32> {
    rows(300, 1).iter().map(|row| row.1).collect()
}

#[test]
fn the_best_candidate_is_learned_again_on_all_rows_and_keeps_its_kernel() {
    let (all, outcomes, calls): (Vec<usize>, _, _) =
        ((0..300).collect(), outcomes(), Mutex::new(Vec::new()));
    let train = |&noise: &f64, rows: &[usize]| {
        calls.lock().unwrap().push(rows.len());
        Ok(noise)
    };
    let tuning = Tuning::new(&all[..240], &all[240..]).unwrap();
    let tuned = tuning
        .run(&[3.0, f64::NAN, 0.0], &outcomes, train, |&noise, rows| outputs(noise, rows))
        .unwrap();
    assert_eq!(
        (tuned.best, tuned.model, calls.into_inner().unwrap()),
        (0.0, 0.0, vec![240, 240, 240, 300])
    );
    assert!(tuned.candidates[1].score.as_ref().unwrap_err().to_string().contains("NaN"));

    let x = outputs(0.0, &all).unwrap();
    let choice = KernelSearch::new()
        .moderated(&EasyUq::fit(&x[..240], &outcomes[..240]).unwrap(), &x[240..], &outcomes[240..])
        .unwrap();
    assert_eq!(*tuned.candidates[2].score.as_ref().unwrap(), choice.score());
    let expected =
        EasyUq::fit(&x, &outcomes).unwrap().predict(0.3).unwrap().smooth(choice.kernel());
    assert_eq!(
        tuned.head.fit().unwrap().predict(&[0.3]).unwrap(),
        [easyuq::Forecast::Smooth(expected)]
    );
}

#[test]
fn candidates_can_be_compared_by_crps() {
    let (all, outcomes): (Vec<usize>, _) = ((0..60).collect(), outcomes());
    let search = KernelSearch::new().with_criterion(Criterion::Crps);
    let tuning = Tuning::new(&all[..40], &all[40..]).unwrap().with_search(search);
    let tuned =
        tuning.run(&[0.0], &outcomes, |&noise, _| Ok(noise), |&noise, rows| outputs(noise, rows));
    let x = outputs(0.0, &all).unwrap();
    let fit = EasyUq::fit(&x[..40], &outcomes[..40]).unwrap();
    assert_eq!(tuned.unwrap().choice, search.moderated(&fit, &x[40..], &outcomes[40..60]).unwrap());
}

#[test]
fn it_is_an_error_if_every_candidate_fails() {
    let tuning = Tuning::random(300, 0.2, 0).unwrap().with_parallel(true);
    let train = |&noise: &f64, _: &[usize]| {
        if noise < 0.0 { Err("out of memory".into()) } else { Ok(noise) }
    };
    let error = tuning
        .run(&[f64::NAN, -1.0], &outcomes(), train, |&noise, rows| outputs(noise, rows))
        .unwrap_err();
    let expected = "every candidate failed: candidate 0: outputs[0] is NaN, but must be finite; candidate 1: out of memory";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn bad_rows_are_refused() {
    assert!(matches!(Tuning::new(&[0, 1], &[1, 2]), Err(Error::Row { row: 1, .. })));
    assert!(Tuning::random(10, 0.0, 0).is_err() && Tuning::random(10, 1.5, 0).is_err());
    let run = Tuning::new(&[0], &[5]).unwrap().run(
        &[0.0],
        &[1.0],
        |&noise, _| Ok(noise),
        |&noise, rows| outputs(noise, rows),
    );
    assert!(matches!(run, Err(Error::Row { row: 5, .. })));
}
