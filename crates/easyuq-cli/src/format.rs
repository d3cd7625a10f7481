//! Numbers, names and tables as text.

/// Lines of cells, padded into columns.
pub fn aligned(lines: &[Vec<String>]) -> String {
    let mut widths = vec![0; lines.iter().map(Vec::len).max().unwrap_or(0)];
    for line in lines {
        widths
            .iter_mut()
            .zip(line)
            .for_each(|(width, cell)| *width = cell.chars().count().clamp(*width, 200));
    }
    let render = |line: &Vec<String>| {
        let cells = line.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    lines.iter().map(render).collect()
}

/// A number with all its digits, in scientific notation if it is very large or small.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A number to at least four significant digits and four decimals, for people to read.
pub(crate) fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 | 0.1..1e9 => format!("{value:.4}"),
        size @ 1e-4..0.1 => format!("{value:.*}", (3.0 - size.log10().floor()) as usize),
        _ => format!("{value:.3e}"),
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// Text from a file, shortened and without control characters, in single quotes.
pub(crate) fn quoted(text: &str) -> String {
    let shown =
        text.chars().take(80).map(|letter| if letter.is_control() { '\u{fffd}' } else { letter });
    format!(
        "'{}{}'",
        shown.collect::<String>(),
        if text.chars().nth(80).is_some() { "…" } else { "" }
    )
}

/// The first of `items`, joined by commas.
pub(crate) fn some_of(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let more = if items.len() > most {
        format!(" and {} more", items.len() - most)
    } else {
        String::new()
    };
    items.take(most).collect::<Vec<_>>().join(", ") + &more
}
