//! Kinds of rows with a known truth.

use easyuq::seeded_rng;
use rand::{Rng, RngExt};
use rand_distr::{Poisson, StandardNormal};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Independent,
    /// 15 stations on 40 days. Errors are alike within a station, and more so within a day.
    Panel,
    /// 40 patients with 15 visits each, who enrol one after the other.
    Patients,
    /// One series whose errors persist, and have another level every month.
    Drifting,
    Counts,
    /// Rain: two fifths of the outcomes are zero.
    Zeros,
    /// Each of 150 outcomes is forecast one to seven times.
    Repeats,
}

pub const KINDS: [Kind; 7] = [
    Kind::Independent,
    Kind::Panel,
    Kind::Patients,
    Kind::Drifting,
    Kind::Counts,
    Kind::Zeros,
    Kind::Repeats,
];

#[derive(Debug, Clone, Copy)]
pub struct Row {
    /// Two models' outputs.
    pub outputs: [f64; 2],
    pub outcome: f64,
    pub weight: f64,
    pub case: u64,
    pub time: u32,
    pub month: u32,
    /// Outcomes of the second group are higher.
    pub group: usize,
    /// It moves the outcome and widens its error.
    pub useful: f64,
    /// Noise: a number, a category of 40, and numbers that all rows of one time have.
    pub noise: f64,
    pub category: u32,
    pub of_time: [f64; 3],
}

pub fn noise(rng: &mut impl Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// What the rows of one time share.
#[derive(Clone, Copy)]
struct Moment {
    time: u32,
    month: u32,
    effect: f64,
    noise: [f64; 3],
}

const ROWS: u32 = 600;

impl Kind {
    pub fn is_continuous(self) -> bool {
        !matches!(self, Self::Counts | Self::Zeros)
    }

    /// The standard deviations of a case's effect, a time's and a month's, and the correlation of successive times.
    fn effects(self) -> [f64; 4] {
        match self {
            Self::Panel => [0.5, 0.9, 0.3, 0.3],
            Self::Patients => [1.0, 0.0, 0.0, 0.0],
            Self::Drifting => [0.0, 0.7, 0.7, 0.8],
            _ => [0.0; 4],
        }
    }

    pub fn depends_on_case(self) -> bool {
        self.effects()[0] > 0.0
    }

    pub fn depends_on_time(self) -> bool {
        self.effects()[1] > 0.0
    }

    /// The case and the time of a past row.
    fn place(self, row: u32) -> (u64, u32) {
        let (case, time) = match self {
            Self::Panel => (row % 15, row / 15),
            Self::Patients => (row / 15, row / 15 * 2 + row % 15),
            Self::Repeats => (row, row),
            _ => (row % 50, row),
        };
        (case.into(), time)
    }

    fn row(self, (case, effect): (u64, f64), moment: Moment, rng: &mut impl Rng) -> Row {
        let (signal, useful) = (rng.random_range(1.0..10.0), rng.random::<f64>());
        let group = rng.random_range(0..2);
        let mean = signal + 1.5 * (useful - 0.5) + 0.4 * group as f64;
        let value = mean + effect + moment.effect + (0.3 + 0.5 * useful) * noise(rng);
        Row {
            outputs: [0.2, 0.4].map(|size| signal + size * noise(rng)),
            outcome: match self {
                Self::Counts => rng.sample(Poisson::new(signal * (0.4 + 1.2 * useful)).unwrap()),
                Self::Zeros => (value - 4.5).max(0.0),
                _ => value,
            },
            weight: rng.random_range(0.3..2.0),
            case,
            time: moment.time,
            month: moment.month,
            group,
            useful,
            noise: noise(rng),
            category: rng.random_range(0..40),
            of_time: moment.noise,
        }
    }

    /// Past rows, and so many new ones. Those are later, and but for half of a panel's they are new cases.
    pub fn draw(self, seed: u64, new: u32) -> [Vec<Row>; 2] {
        let (rng, [of_case, of_time, of_month, persistence]) =
            (&mut seeded_rng(seed), self.effects());
        let count = if self == Self::Repeats { ROWS / 4 } else { ROWS };
        let times = self.place(count - 1).1 + 1;
        let mut draws = |count: u32| (0..count).map(|_| noise(rng)).collect::<Vec<f64>>();
        let (cases, months, mut level) = (draws(count), draws(20), draws(1)[0]);
        let mut moment = |time: u32| {
            level = persistence * level + (1.0 - persistence * persistence).sqrt() * noise(rng);
            let month = 20 * time / times;
            let effect = of_time * level + of_month * months[month as usize];
            Moment { time, month, effect, noise: [(); 3].map(|()| noise(rng)) }
        };
        let moments: Vec<Moment> = (0..times).map(&mut moment).collect();
        let mut past = Vec::new();
        for (case, time) in (0..count).map(|row| self.place(row)) {
            let row = self.row((case, of_case * cases[case as usize]), moments[time as usize], rng);
            past.push(row);
            for _ in 0..if self == Self::Repeats { rng.random_range(0..7) } else { 0 } {
                past.push(Row { outputs: row.outputs.map(|at| at + 0.05 * noise(rng)), ..row });
            }
        }
        // Each new row has a time of its own, so that their mean says much of the next.
        let later = |row: u32| {
            let case = match self == Self::Panel && row.is_multiple_of(2) {
                true => (u64::from(row % 15), of_case * cases[row as usize % 15]),
                false => (u64::from(ROWS + row), of_case * noise(rng)),
            };
            let (time, effect) = (times + 100 * (row + 1), of_time.hypot(of_month) * noise(rng));
            let noise = [(); 3].map(|()| noise(rng));
            self.row(case, Moment { time, month: 20 + row, effect, noise }, rng)
        };
        [past, (0..new).map(later).collect()]
    }
}
