//! The columns that a command asks for, and finding them in a header.

use easyuq_table::text::quoted;

/// Columns by name, or by number from 1.
#[derive(Debug, Clone, Default)]
pub struct Wanted<'a> {
    pub numbers: Vec<&'a str>,
    pub groups: &'a [String],
    pub cases: &'a [String],
    pub scenarios: &'a [String],
    /// Each with whether it holds categories, if a model says so.
    pub features: &'a [(String, Option<bool>)],
    pub issued: Option<&'a str>,
    pub time: Option<&'a str>,
    /// Whether the first column of a list or a pattern will do.
    pub is_loose: bool,
}

impl Wanted<'_> {
    pub(super) fn find(&self, names: &[String], wanted: &str) -> Option<usize> {
        let first = || {
            matching(names, wanted.split(',').next()?).first().copied().filter(|_| self.is_loose)
        };
        find(names, wanted).or_else(first)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &str> {
        let labels = self
            .groups
            .iter()
            .chain(self.cases)
            .chain(self.scenarios)
            .chain(self.features.iter().map(|each| &each.0))
            .map(String::as_str);
        self.numbers.iter().copied().chain(labels).chain(self.issued).chain(self.time)
    }
}

pub(super) fn position(wanted: &str) -> Option<usize> {
    wanted.trim().parse::<usize>().ok()?.checked_sub(1)
}

/// The columns with that exact name, or else with it in any case and padding.
pub(super) fn named(names: &[String], wanted: &str) -> Vec<usize> {
    let fold = |name: &str| name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let matching = |is_match: &dyn Fn(&str) -> bool| {
        (0..names.len()).filter(|&at| is_match(&names[at])).collect()
    };
    let (exact, folded): (Vec<usize>, _) = (matching(&|name| name == wanted), fold(wanted));
    if exact.is_empty() { matching(&|name| fold(name) == folded) } else { exact }
}

/// The one column that has this name or number, or fits it as a pattern.
pub fn find(names: &[String], wanted: &str) -> Option<usize> {
    if let [only] = matching(names, wanted)[..] { Some(only) } else { None }
}

/// The message for a list or a pattern that stands where one column must.
pub fn several(names: &[String], wanted: &str) -> Option<String> {
    let is_list =
        wanted.contains(',') && wanted.split(',').any(|item| !matching(names, item).is_empty());
    (is_list || matching(names, wanted).len() > 1)
        .then(|| format!("{} names several columns, but its option takes one", quoted(wanted)))
}

fn exactly(names: &[String], wanted: &str) -> Option<usize> {
    named(names, wanted).first().copied().or(position(wanted).filter(|&at| at < names.len()))
}

/// The signs of a list or a pattern.
pub const WILD: [char; 3] = [',', '*', '?'];

/// Whether a name fits a pattern, in which `*` is any text and `?` any letter.
fn fits(name: &str, pattern: &str) -> bool {
    let name: Vec<char> = name.to_lowercase().chars().collect();
    // For each length, whether so much of the name fits the pattern so far.
    let mut ends: Vec<bool> = (0..=name.len()).map(|end| end == 0).collect();
    for sign in pattern.trim().to_lowercase().chars() {
        let next = |end: usize| match sign {
            '*' => ends[..=end].contains(&true),
            _ => end > 0 && ends[end - 1] && (sign == '?' || sign == name[end - 1]),
        };
        ends = (0..=name.len()).map(next).collect();
    }
    ends[name.len()]
}

/// The column with that name or number, or else those that fit it as a pattern.
pub fn matching(names: &[String], wanted: &str) -> Vec<usize> {
    let by_pattern = || {
        (0..names.len()).filter(|&at| wanted.contains(WILD) && fits(&names[at], wanted)).collect()
    };
    exactly(names, wanted).map_or_else(by_pattern, |at| vec![at])
}
