//! What ingest tells of the rows. Whatever was merged or left out is a warning, which `--quiet` keeps.

use super::options::Duplicates;
use super::span::TimeSpan;
use super::spread::{Spread, is_usual_mark};
use tcsi_formats::table::timestamp_text;
use tcsi_messages::Progress;
use tcsi_model::{DatasetSummary, Split};

/// Times that all lie this close to 1970 were hardly meant as dates.
const NEAR_1970_MS: i64 = 2 * 86_400_000;

pub(super) struct Report<'a> {
    pub(super) summary: &'a DatasetSummary,
    pub(super) span: TimeSpan,
    pub(super) is_regular: bool,
    pub(super) spread: Spread,
    /// The rule that the user chose.
    pub(super) duplicates: Option<Duplicates>,
}

impl Report<'_> {
    pub(super) fn tell(&self, progress: &dyn Progress) {
        let DatasetSummary { modes, train, test, counts, split, wide, .. } = self.summary;
        let shape: Vec<String> = modes.iter().map(|mode| format!("{} {}", mode.size, mode.name)).collect();
        progress.note(&format!("{}: {train} training and {test} test entries", shape.join(" × ")));
        let (rows, missing, duplicates) = (counts["rows"], counts["missing"], counts["duplicates"]);
        let unit = if wide.is_some() { "fields" } else { "rows" };
        progress.note(&format!(
            "{rows} {unit}: {missing} with a missing value, {duplicates} merged as duplicates of a cell"
        ));
        if let Some(empty) = counts.get("empty-slices") {
            let (first, last) = (timestamp_text(self.span.first), timestamp_text(self.span.last));
            let series = if self.is_regular { ", a regular series with a slice for each step" } else { "" };
            progress
                .note(&format!("times from {first} to {last}{series}: {empty} slices are empty of training entries"));
            if self.span.first >= 0 && self.span.last < NEAR_1970_MS {
                progress.warn(
                    "the times were read as seconds since 1970; give steps or years with --mode, and a \
                     spreadsheet's day numbers with --time-format spreadsheet-days",
                );
            }
        }
        self.warn_of_losses(unit, progress);
        self.warn_of_values(progress);
        if counts["on-both-sides"] > 0 {
            progress.warn(&format!("{} cells have both a training and a test entry", counts["on-both-sides"]));
        }
        if *test == 0 && *split != Split::None {
            progress.warn("the split left no test entry; raise --test-fraction");
        }
    }

    fn warn_of_losses(&self, unit: &str, progress: &dyn Progress) {
        let DatasetSummary { counts, events, .. } = self.summary;
        if let Some(count) = counts.get("incomplete") {
            progress.warn(&format!("{count} rows have no id or no time, and are left out"));
        }
        let (rows, merged) = (counts["rows"], counts["duplicates"]);
        if merged > 0 && !events {
            let rule = match self.duplicates {
                Some(Duplicates::Sum) => "their sum",
                Some(Duplicates::Last) => "the last",
                _ => "their mean; --duplicates sets the rule",
            };
            let has_slices = counts.contains_key("empty-slices") && !self.is_regular;
            let advice =
                if has_slices { ". A narrower --slice-width, or --mode for the times, keeps them apart" } else { "" };
            progress.warn(&format!("{merged} of {rows} {unit} repeat a cell, and were merged into {rule}{advice}"));
        }
    }

    fn warn_of_values(&self, progress: &dyn Progress) {
        let is_summed = self.duplicates == Some(Duplicates::Sum) && self.summary.counts["duplicates"] > 0;
        if let Some(value) = self.spread.constant().filter(|_| !self.summary.events && !is_summed) {
            progress.warn(&format!(
                "every training value is {value}, so a model of the values learns nothing; for clicks or purchases, \
                 leave out --value and use `solve --method ranking`"
            ));
        }
        // In a wide table, one column may well lie far from the others.
        let is_suspect = |(value, _): &(f64, u64)| self.summary.wide.is_none() || is_usual_mark(*value);
        if let Some((value, count)) = self.spread.stray_mark().filter(is_suspect) {
            progress.warn(&format!(
                "{count} training values are {value}, which lies far from the rest; if it marks a gap, pass --missing {value}"
            ));
        }
    }
}
