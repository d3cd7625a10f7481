//! The exact one-fit search: histograms find each bandwidth roughly, and Newton's method polishes it.

use std::collections::HashMap;

use super::choice::Trial;
use super::every_row::EveryRow;
use super::histograms::Histograms;
use super::scale::Scale;
use crate::base::Result;
use crate::distribution::Kernel;

const GRID: [f64; 7] = Kernel::DEGREES_OF_FREEDOM;
/// The spacings in log h of the downhill walk, and of the three scores that end it.
const STRIDE: f64 = 0.7;
const CLOSE: f64 = 0.15;

/// One kernel's bandwidth so far, as log(h / silverman).
#[derive(Clone, Copy)]
struct Guess {
    shape: usize,
    at: f64,
    score: f64,
    /// The minimum lies between these.
    bracket: [f64; 2],
    is_final: bool,
}

/// The vertex of the parabola through three evenly spaced scores, in spacings from the middle, and
/// its score.
fn vertex([before, here, after]: [f64; 3]) -> (f64, f64) {
    let (slope, curvature) = ((after - before) / 2.0, before - 2.0 * here + after);
    let step = if curvature > 0.0 && curvature.is_finite() {
        (-slope / curvature).clamp(-2.0, 2.0)
    } else {
        return (0.0, here);
    };
    (step, here + step * (slope + step * curvature / 2.0))
}

/// Walks downhill from Silverman's bandwidth for each kernel.
fn guesses(rows: &EveryRow, scale: Scale) -> Result<Vec<Guess>> {
    let (histograms, (lowest, highest)) = (Histograms::new(rows, scale.silverman), scale.bounds());
    let scores = |places: [f64; 7]| -> Result<[f64; 7]> {
        let mut kernels = [scale.kernel(2.0, 0.0)?; 7];
        for (kernel, (nu, at)) in kernels.iter_mut().zip(GRID.into_iter().zip(places)) {
            *kernel = scale.kernel(nu, at.clamp(lowest, highest))?;
        }
        Ok(histograms.scores(&kernels))
    };
    let (mut known, mut places) = (HashMap::new(), [0.0; 7]);
    for (shape, place) in places.iter_mut().enumerate() {
        let mut score = |rung: i32| -> Result<f64> {
            if let std::collections::hash_map::Entry::Vacant(entry) = known.entry(rung) {
                entry.insert(scores([STRIDE * f64::from(rung); 7])?);
            }
            Ok(known[&rung][shape])
        };
        let mut rung = 0;
        for step in [1, -1] {
            while (lowest - STRIDE..highest + STRIDE).contains(&(STRIDE * f64::from(rung + step)))
                && (score(rung + step)? < score(rung)? || (step > 0 && !score(rung)?.is_finite()))
            {
                rung += step;
            }
            if rung != 0 {
                break;
            }
        }
        *place = STRIDE
            * (f64::from(rung)
                + vertex([score(rung - 1)?, score(rung)?, score(rung + 1)?]).0.clamp(-0.5, 0.5));
    }
    let [before, here, after] =
        [-CLOSE, 0.0, CLOSE].map(|offset| scores(places.map(|at| at + offset)));
    let (before, here, after) = (before?, here?, after?);
    let guess = |shape: usize| {
        let (step, score) = vertex([before[shape], here[shape], after[shape]]);
        let at = (places[shape] + CLOSE * step).clamp(lowest, highest);
        Guess {
            shape,
            at,
            score,
            bracket: [lowest.next_down(), highest.next_up()],
            is_final: false,
        }
    };
    Ok((0..GRID.len()).map(guess).collect())
}

impl Guess {
    /// One step of Newton's method, kept within the bracket. After one below `tolerance` it is final.
    fn polish(
        &mut self,
        [score, slope, curvature]: [f64; 3],
        (lowest, highest): (f64, f64),
        tolerance: f64,
    ) {
        self.bracket[usize::from(slope > 0.0)] = self.at;
        let newton =
            Some(-slope / curvature).filter(|step| curvature > 0.0 && step.abs() < STRIDE / 2.0);
        let next =
            (self.at + newton.unwrap_or(-(STRIDE / 2.0).copysign(slope))).clamp(lowest, highest);
        let is_inside = next == self.at || (self.bracket[0] < next && next < self.bracket[1]);
        let step =
            if is_inside { next } else { self.bracket[0].midpoint(self.bracket[1]) } - self.at;
        let is_newton = is_inside && newton.is_some();
        self.score = score + if is_newton { step * (slope + step * curvature / 2.0) } else { 0.0 };
        self.is_final = step.abs() < if is_newton { tolerance } else { 1e-9 };
        self.at += step;
    }
}

/// The best bandwidth for each of the paper's kernels, with its exact score; or only for those
/// that might win, with the score that the last step expects.
pub(super) fn solve(rows: &EveryRow, scale: Scale, wants_all: bool) -> Result<Vec<Trial>> {
    let (mut guesses, size) = (guesses(rows, scale)?, rows.size());
    // The error after a step is about its square.
    let tolerance = if size > 1000.0 { 3e-3 } else { 3e-4 };
    if !wants_all {
        // The histograms' errors average out over the rows, and are much the same for all kernels.
        let best = guesses.iter().map(|guess| guess.score).fold(f64::INFINITY, f64::min);
        guesses.retain(|guess| guess.score <= best + 2e-4 + 0.03 / size.sqrt() + 2.0 / size);
    }
    let kernel = |guess: &Guess| scale.kernel(GRID[guess.shape], guess.at);
    for _ in 0..100 {
        let open: Vec<&mut Guess> = guesses.iter_mut().filter(|guess| !guess.is_final).collect();
        if open.is_empty() {
            break;
        }
        let kernels = open.iter().map(|guess| kernel(guess)).collect::<Result<Vec<_>>>()?;
        for (guess, slopes) in open.into_iter().zip(rows.slopes(&kernels)) {
            guess.polish(slopes, scale.bounds(), tolerance);
        }
    }
    let kernels = guesses.iter().map(kernel).collect::<Result<Vec<_>>>()?;
    if wants_all {
        guesses
            .iter_mut()
            .zip(rows.slopes(&kernels))
            .for_each(|(guess, slopes)| guess.score = slopes[0]);
    }
    Ok(kernels
        .into_iter()
        .zip(guesses)
        .map(|(kernel, guess)| Trial { kernel, score: guess.score })
        .collect())
}
