//! What every chart has around its marks: a title, two axes and a legend, as inline SVG.

use std::fmt;

use super::escape::Text;
use super::scale::Scale;

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 280.0;
/// The edges of the plotting area.
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 16.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 42.0;

pub(super) struct Axes {
    pub(super) across: Scale,
    pub(super) up: Scale,
}

impl Axes {
    pub(super) fn x(&self, value: f64) -> String {
        format!("{:.1}", LEFT + (RIGHT - LEFT) * self.across.share(value))
    }

    pub(super) fn y(&self, value: f64) -> String {
        format!("{:.1}", BOTTOM - (BOTTOM - TOP) * self.up.share(value))
    }

    /// Writes all that comes before the marks.
    pub(super) fn open(&self, out: &mut fmt::Formatter<'_>, labels: &[String; 3]) -> fmt::Result {
        let [title, x_label, y_label] = labels.each_ref().map(|label| Text(label));
        writeln!(out, r#"<figure class="chart"><figcaption>{title}</figcaption>"#)?;
        writeln!(
            out,
            r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{y_label} against {x_label}" text-anchor="middle">"#
        )?;
        for (value, label) in &self.up.ticks {
            let y = self.y(*value);
            write!(out, r#"<line x1="{LEFT}" x2="{RIGHT}" y1="{y}" y2="{y}"/>"#)?;
            writeln!(out, r#"<text x="{LEFT}" y="{y}" dx="-6" dy="4" text-anchor="end">{}</text>"#, Text(label))?;
        }
        for (value, label) in &self.across.ticks {
            let x = self.x(*value);
            write!(out, r#"<line x1="{x}" x2="{x}" y1="{BOTTOM}" y2="{}"/>"#, BOTTOM + 5.0)?;
            writeln!(out, r#"<text x="{x}" y="{BOTTOM}" dy="18">{}</text>"#, Text(label))?;
        }
        writeln!(out, r#"<text x="{}" y="{HEIGHT}" dy="-5">{x_label}</text>"#, LEFT.midpoint(RIGHT))?;
        writeln!(out, r#"<text transform="translate(10 {}) rotate(-90)">{y_label}</text>"#, TOP.midpoint(BOTTOM))
    }
}

/// Ends a chart with a legend of classes and their names.
pub(super) fn close<'a>(out: &mut fmt::Formatter<'_>, legend: impl Iterator<Item = (String, &'a str)>) -> fmt::Result {
    write!(out, r#"</svg><div class="legend">"#)?;
    for (class, name) in legend {
        write!(out, r#"<span><i class="{class}"></i>{}</span>"#, Text(name))?;
    }
    write!(out, "</div></figure>")
}
