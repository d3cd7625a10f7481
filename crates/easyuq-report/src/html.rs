//! The pieces of a page.

use crate::chart::{Chart, svg};
use crate::error::Result;

/// `<name>text</name>`, with the text escaped. All text from the user's files goes through here.
pub fn element(name: &str, text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<{name}>{text}</{}>", name.split(' ').next().unwrap_or(name))
}

pub fn row_of_figures<'a>(figures: impl IntoIterator<Item = (Chart, &'a str)>) -> Result<String> {
    let figure = |(chart, caption)| {
        Ok(format!("<figure>{}{}</figure>", svg(&[chart])?, element("figcaption", caption)))
    };
    Ok(format!(
        "<div class=\"figures\">{}</div>\n",
        figures.into_iter().map(figure).collect::<Result<String>>()?
    ))
}

/// A table whose first line is its head.
pub fn table(lines: impl IntoIterator<Item = Vec<String>>) -> String {
    let line = |(at, cells): (usize, Vec<String>)| {
        let cells: String =
            cells.iter().map(|text| element(if at == 0 { "th" } else { "td" }, text)).collect();
        format!("<tr>{cells}</tr>\n")
    };
    format!(
        "<div class=\"scroll\"><table>{}</table></div>",
        lines.into_iter().enumerate().map(line).collect::<String>()
    )
}

pub fn note(text: &str) -> String {
    element("p class=\"note\"", text)
}

/// The title, and below it a headline with its evidence.
pub fn opening(title: &str, headline: &str, evidence: &str) -> String {
    format!(
        "{}<p class=\"verdict\">{}{}</p>",
        element("h1", title),
        element("strong", headline),
        element("span", evidence)
    )
}

/// The whole page, which loads nothing and runs nothing.
pub fn document(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{}</style></head>\n<body>{body}</body></html>\n",
        include_str!("style.css")
    )
}
