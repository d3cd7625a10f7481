//! The columns that a command asks for, and finding them in a header.

/// Columns by name, or by number from 1.
#[derive(Debug, Clone, Default)]
pub struct Wanted<'a> {
    pub numbers: Vec<&'a str>,
    pub groups: &'a [String],
    pub cases: &'a [String],
    /// Each with whether it holds categories, if a model says so.
    pub features: &'a [(String, Option<bool>)],
    pub time: Option<&'a str>,
}

impl Wanted<'_> {
    pub(super) fn all(&self) -> impl Iterator<Item = &str> {
        let labels = self
            .groups
            .iter()
            .chain(self.cases)
            .chain(self.features.iter().map(|each| &each.0))
            .map(String::as_str);
        self.numbers.iter().copied().chain(labels).chain(self.time)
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

pub(super) fn find(names: &[String], wanted: &str) -> Option<usize> {
    named(names, wanted).first().copied().or(position(wanted).filter(|&at| at < names.len()))
}
