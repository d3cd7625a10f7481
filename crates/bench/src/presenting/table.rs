//! Tables as Markdown and LaTeX.

/// One cell.
#[derive(Debug, Clone, Default)]
pub struct Cell {
    /// The main text.
    pub text: String,
    /// Whether it is set in bold.
    pub is_bold: bool,
    /// A quoted figure, shown after it in parentheses.
    pub quoted: Option<String>,
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: text.into(), ..Self::default() }
    }
}

impl Cell {
    fn render(&self, escape: fn(&str) -> String, [open, close]: [&str; 2]) -> String {
        let text = if self.is_bold {
            format!("{open}{}{close}", escape(&self.text))
        } else {
            escape(&self.text)
        };
        self.quoted.as_ref().map_or(text.clone(), |quoted| format!("{text} ({})", escape(quoted)))
    }
}

/// A table. A row with a single cell heads a block.
#[derive(Debug, Clone)]
pub struct Table {
    title: String,
    caption: String,
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

fn latex(text: &str) -> String {
    let text = text
        .replace('%', "\\%")
        .replace('±', "$\\pm$")
        .replace("inf", "$\\infty$")
        .replace(" -", " $-$");
    text.strip_prefix('-').map_or(text.clone(), |rest| format!("$-${rest}"))
}

impl Table {
    /// An empty table.
    pub fn new<T: Into<String>>(
        title: &str,
        caption: &str,
        header: impl IntoIterator<Item = T>,
    ) -> Self {
        Self {
            title: title.into(),
            caption: caption.into(),
            header: header.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a row.
    pub fn row<T: Into<Cell>>(&mut self, name: &str, cells: impl IntoIterator<Item = T>) {
        self.rows
            .push(std::iter::once(name.into()).chain(cells.into_iter().map(Into::into)).collect());
    }

    /// Starts a block.
    pub fn block(&mut self, heading: &str) {
        self.rows.push(vec![Cell { is_bold: true, ..heading.into() }]);
    }

    /// A heading, the caption and the table.
    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| {
            format!("| {} |{}\n", cells.join(" | "), " |".repeat(self.header.len() - cells.len()))
        };
        let rows = self.rows.iter().map(|row| {
            line(row.iter().map(|cell| cell.render(str::to_owned, ["**"; 2])).collect())
        });
        let rule = format!("|:--|{}\n", "--:|".repeat(self.header.len() - 1));
        format!(
            "## {}\n\n{}\n\n{}{rule}{}\n",
            self.title,
            self.caption,
            line(self.header.clone()),
            rows.collect::<String>()
        )
    }

    /// A float that needs the packages `booktabs` and `graphicx`.
    pub fn latex(&self) -> String {
        let columns = self.header.len();
        let line = |row: &Vec<Cell>| {
            let cells: Vec<String> =
                row.iter().map(|cell| cell.render(latex, ["\\textbf{", "}"])).collect();
            match &cells[..] {
                [heading] => {
                    format!("\\midrule\n\\multicolumn{{{columns}}}{{l}}{{{heading}}} \\\\\n")
                }
                cells => cells.join(" & ") + " \\\\\n",
            }
        };
        format!(
            "\\begin{{table}}\n\\caption{{{}. {}}}\n\\resizebox{{\\textwidth}}{{!}}{{\\begin{{tabular}}{{l{}}}\n\\toprule\n\
             {}{}\\bottomrule\n\\end{{tabular}}}}\n\\end{{table}}\n",
            latex(&self.title),
            latex(&self.caption),
            "r".repeat(columns - 1),
            line(&self.header.iter().map(Cell::from).collect()),
            self.rows.iter().map(line).collect::<String>(),
        )
    }
}
