//! ONNX takes groups and categories by their positions. This says which is which.

use easyuq_runtime::format::{Array, CATEGORY, Table};

/// So many positions are listed.
const MOST_LISTED: usize = 20;

/// A note for the groups and for each feature with categories, and a warning where numbers could be taken for positions.
pub(crate) fn positions(bytes: &[u8]) -> (Vec<String>, Vec<String>) {
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    let Ok(table) = Table::new(bytes) else { return (notes, warnings) };
    let groups = table.names(Array::GroupNames).filter(|name| !name.is_empty()).collect();
    let features = table.names(Array::FeatureNames).filter_map(|each| each.split_once(CATEGORY));
    let features = features
        .map(|(name, labels)| (format!("feature '{name}'"), labels.split(CATEGORY).collect()));
    let all = [("the input 'group'".to_owned(), groups)].into_iter().chain(features);
    for (name, labels) in all.filter(|each: &(String, Vec<&str>)| !each.1.is_empty()) {
        let entry = |(at, label): (usize, &&str)| {
            format!("{at} for '{}'", label.replace('\u{1f}', "' / '"))
        };
        let listed: Vec<String> = labels.iter().enumerate().take(MOST_LISTED).map(entry).collect();
        let more = if labels.len() > MOST_LISTED { "; the file's metadata lists all" } else { "" };
        notes.push(format!("{name} takes positions: {}{more}", listed.join(", ")));
        let numbers: Option<Vec<i64>> = labels.iter().map(|label| label.parse().ok()).collect();
        if let Some(at) =
            numbers.and_then(|all| all.iter().zip(0..).position(|(&number, at)| number != at))
        {
            warnings.push(format!(
                "{name} takes positions, not the labels' own numbers: feed {at} for '{}'",
                labels[at]
            ));
        }
    }
    (notes, warnings)
}
