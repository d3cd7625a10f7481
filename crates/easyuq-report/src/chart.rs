//! Small charts as SVG text.

use plotters::prelude::*;

use crate::error::Result;

type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;

/// The size of one chart without its legend.
const WIDTH: u32 = 500;
const HEIGHT: u32 = 380;
/// The legend's left margin, and the height of its lines.
const MARGIN: i32 = 40;
const LINE: i32 = 20;

/// Distinguishable without colour vision (Okabe and Ito); the last is for references.
const PALETTE: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(120, 60, 160),
    RGBColor(90, 90, 90),
];

/// The colour of references and raw data.
pub const GREY: usize = PALETTE.len() - 1;

/// How a series is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Style {
    /// A solid line.
    Line,
    /// A thin dashed line.
    Dashed,
    /// Dots of this radius; the smallest are faint.
    Dots(u32),
    /// The polygon through the points, with this opacity.
    Area(f64),
}

#[derive(Debug, Clone)]
struct Series {
    style: Style,
    colour: usize,
    label: String,
    points: Vec<(f64, f64)>,
}

impl Series {
    fn paint(&self) -> RGBAColor {
        PALETTE[self.colour % PALETTE.len()].mix(match self.style {
            Style::Area(opacity) => opacity,
            Style::Dots(..=2) => 0.4,
            _ => 1.0,
        })
    }
}

/// A chart with two numeric axes.
#[derive(Debug, Clone, Default)]
pub struct Chart {
    title: String,
    labels: [String; 2],
    is_logarithmic: [bool; 2],
    ranges: [Option<(f64, f64)>; 2],
    series: Vec<Series>,
    has_dates: bool,
    is_wide: bool,
}

/// Maps values to coordinates of about unit size, which `plotters` can always put ticks on.
struct Axis {
    is_logarithmic: bool,
    unit: f64,
    low: f64,
    high: f64,
}

impl Axis {
    fn new(
        values: impl Iterator<Item = f64>,
        is_logarithmic: bool,
        range: Option<(f64, f64)>,
    ) -> Self {
        let map = |value: f64| if is_logarithmic { value.log10() } else { value };
        let finite = values.map(map).filter(|value| value.is_finite());
        let (low, high) = range.unwrap_or_else(|| {
            finite
                .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
        });
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let half = (high / 2.0 - low / 2.0).max(1e-9 * high.abs());
        let half = if half > 1e-300 { half } else { 0.5 };
        let unit = if is_logarithmic { 1.0 } else { 10_f64.powf(half.log10().floor()) };
        let (centre, reach) =
            (low.midpoint(high) / unit, half / unit * if range.is_some() { 1.0 } else { 1.06 });
        Self { is_logarithmic, unit, low: centre - reach, high: centre + reach }
    }

    fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value / self.unit }
    }

    /// A logarithmic axis has ticks at the powers of ten only.
    fn ticks(&self) -> usize {
        if self.is_logarithmic { (self.high.floor() - self.low.ceil()) as usize + 2 } else { 8 }
    }

    fn date(&self, place: f64) -> String {
        let time =
            chrono::DateTime::from_timestamp((place * self.unit * 86_400.0).round() as i64, 0);
        let text = time.map_or(String::new(), |time| time.naive_utc().to_string());
        // Ticks that are less than a day apart need the time of day.
        text.chars().take(if (self.high - self.low) * self.unit < 8.0 { 16 } else { 10 }).collect()
    }

    fn label(&self, place: f64) -> String {
        let value = if self.is_logarithmic {
            10_f64.powf(place)
        } else {
            (place * 1e3).round() / 1e3 * self.unit
        };
        let digits = if self.is_logarithmic { 1 } else { 11 };
        let value: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
        if value == 0.0 || (1e-4..1e6).contains(&value.abs()) {
            (value + 0.0).to_string()
        } else {
            format!("{value:e}")
        }
    }
}

impl Chart {
    /// An empty chart.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self { title: title.into(), labels: [x_label.into(), y_label.into()], ..Self::default() }
    }

    /// Makes the x axis, the y axis or both logarithmic.
    pub fn logarithmic(self, x: bool, y: bool) -> Self {
        Self { is_logarithmic: [x, y], ..self }
    }

    /// Makes it twice as wide, for a series over time. With `has_dates`, x counts days from 1970.
    pub(crate) fn over_time(self, has_dates: bool) -> Self {
        Self { has_dates, is_wide: true, ..self }
    }

    fn width(&self) -> u32 {
        if self.is_wide { 2 * WIDTH } else { WIDTH }
    }

    /// Fixes the range of a linear y axis.
    pub fn y_range(self, low: f64, high: f64) -> Self {
        Self { ranges: [None, Some((low, high))], ..self }
    }

    /// Adds a series, which is in the legend if it has a label.
    pub fn add(
        &mut self,
        style: Style,
        colour: usize,
        label: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        self.series.push(Series {
            style,
            colour,
            label: label.into(),
            points: points.into_iter().collect(),
        });
    }

    /// Each labelled series, with its distance from the left and its line in the legend.
    fn legend(&self) -> Vec<(&Series, i32, i32)> {
        let (mut left, mut line) = (MARGIN, 0);
        let place = |series: &'_ Series| {
            // SVG text has no known width; this is generous for the usual fonts.
            let width = 40 + 15 * series.label.chars().count() as i32 / 2;
            if left > MARGIN && left + width > self.width() as i32 {
                (left, line) = (MARGIN, line + 1);
            }
            left += width;
            (left - width, line)
        };
        let labelled = || self.series.iter().filter(|series| !series.label.is_empty());
        labelled()
            .zip(labelled().map(place))
            .map(|(series, (left, line))| (series, left, line))
            .collect()
    }

    fn legend_height(&self) -> u32 {
        self.legend().last().map_or(0, |last| (last.2 + 1) * LINE + 6) as u32
    }

    /// The legend stands below the axes, where it can hide nothing.
    fn draw_legend(&self, area: &Area) -> Result<()> {
        for (series, left, line) in self.legend() {
            let half = if matches!(series.style, Style::Line | Style::Dashed) { 1 } else { 4 };
            let middle = line * LINE + LINE / 2;
            let corners = [(left + 2 * half, middle - half), (left + 22 - 2 * half, middle + half)];
            area.draw(&Rectangle::new(corners, series.paint().filled()))?;
            area.draw(&Text::new(
                series.label.as_str(),
                (left + 27, middle - 6),
                ("sans-serif", 15),
            ))?;
        }
        Ok(())
    }

    fn draw(&self, area: &Area) -> Result<()> {
        let (area, below) = &area.split_vertically(HEIGHT);
        self.draw_legend(below)?;
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = Axis::new(points().map(|point| point.0), self.is_logarithmic[0], self.ranges[0]);
        let y = Axis::new(points().map(|point| point.1), self.is_logarithmic[1], self.ranges[1]);
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 19))
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(62)
            .build_cartesian_2d(x.low..x.high, y.low..y.high)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 15))
            .x_labels(x.ticks())
            .y_labels(y.ticks())
            .x_label_formatter(&|&place| {
                if self.has_dates { x.date(place) } else { x.label(place) }
            })
            .y_label_formatter(&|&place| y.label(place))
            .x_desc(&self.labels[0])
            .y_desc(&self.labels[1])
            .draw()?;
        for series in &self.series {
            let placed = series.points.iter().map(|point| (x.place(point.0), y.place(point.1)));
            let placed: Vec<(f64, f64)> =
                placed.filter(|point| point.0.is_finite() && point.1.is_finite()).collect();
            let colour = series.paint();
            match series.style {
                Style::Line => chart.draw_series(LineSeries::new(placed, colour.stroke_width(2))),
                Style::Dashed => {
                    chart.draw_series(DashedLineSeries::new(placed, 5, 4, colour.into()))
                }
                Style::Dots(radius) => chart.draw_series(
                    placed.into_iter().map(|at| Circle::new(at, radius, colour.filled())),
                ),
                Style::Area(_) => chart.draw_series([Polygon::new(placed, colour)]),
            }?;
        }
        Ok(())
    }
}

/// One picture of `charts`, two to a row.
///
/// # Errors
/// The drawing fails.
pub fn svg(charts: &[Chart]) -> Result<String> {
    let (rows, columns, mut text) = (charts.len().div_ceil(2), charts.len().min(2), String::new());
    let height = HEIGHT + charts.iter().map(Chart::legend_height).max().unwrap_or(0);
    let width = charts.iter().map(Chart::width).max().unwrap_or(WIDTH);
    let root = SVGBackend::with_string(&mut text, (width * columns as u32, height * rows as u32))
        .into_drawing_area();
    root.fill(&WHITE)?;
    charts
        .iter()
        .zip(root.split_evenly((rows, columns)))
        .try_for_each(|(chart, area)| chart.draw(&area))?;
    root.present()?;
    drop(root);
    Ok(text)
}
