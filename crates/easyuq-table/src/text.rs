//! Numbers and names as text.

/// A number with all its digits, in scientific notation if it is very large or small.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A number to at least four significant digits and four decimals, for people to read.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 | 0.1..1e9 => format!("{value:.4}"),
        size @ 1e-4..0.1 => format!("{value:.*}", (3.0 - size.log10().floor()) as usize),
        _ => format!("{value:.3e}"),
    }
}

/// A share as a percentage with one decimal.
pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// Text from a file, shortened and without control characters, in single quotes.
pub fn quoted(text: &str) -> String {
    let shown =
        text.chars().take(80).map(|letter| if letter.is_control() { '\u{fffd}' } else { letter });
    format!(
        "'{}{}'",
        shown.collect::<String>(),
        if text.chars().nth(80).is_some() { "…" } else { "" }
    )
}

/// The first of `items`, joined by commas.
pub fn some_of(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let more = if items.len() > most {
        format!(" and {} more", items.len() - most)
    } else {
        String::new()
    };
    items.take(most).collect::<Vec<_>>().join(", ") + &more
}

/// Joins the cells of several group columns into one key.
pub const GROUP_SEPARATOR: char = '\u{1f}';

/// A group's key for people to read.
pub fn group_name(key: &str) -> String {
    key.split(GROUP_SEPARATOR).map(quoted).collect::<Vec<_>>().join(" / ")
}

/// The heading of a column of coverages, for intervals of the given probability.
pub(crate) fn coverage_heading(level: f64) -> String {
    format!("{}% coverage", (1e4 * level).round() / 100.0)
}

/// A p-value to two digits, or nothing if there is none.
pub(crate) fn p_value(test: Option<easyuq::diagnostics::PairedTest>) -> String {
    test.map_or(String::new(), |test| {
        if test.p_value < 0.001 { "<0.001".into() } else { format!("{:.3}", test.p_value) }
    })
}

/// How uneven coverage is, and any weak region, in sentences.
pub fn unevenness(found: &easyuq::diagnostics::Unevenness) -> String {
    let region = found.weak_region.as_ref().map(|region| {
        format!(
            " Coverage is weak where {}: {} of {} rows that played no part in finding this region.",
            region.description,
            percent(region.coverage),
            region.rows
        )
    });
    format!(
        "Unevenness of coverage: {:.1} ± {:.1} points.{}",
        found.points,
        found.error,
        region.unwrap_or_default()
    )
}
