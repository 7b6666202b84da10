//! `report.html`: an evaluation, or a sweep of them, as one page that needs no network.

mod axes;
mod bands;
mod chart;
mod escape;
mod page;
mod scale;
mod series;
mod stretch;
pub(super) mod sweep;
mod view;

use serde_json::json;

use self::chart::CURVES;
use super::metrics::{CountBin, Metrics};
use super::summary::{self, Findings};
use bands::Band;
use chart::{Chart, Line};
use page::Page;
pub use page::report_in;
use tcsi_artifact::{Artifact, Dataset, Job};
use tcsi_messages::{Result, figure, grouped};
use tcsi_model::Model;
use view::View;

pub(super) fn write(job: &Job<'_>, dataset: &Dataset, model: &Model, metrics: &Metrics) -> Result<()> {
    let mut page = Page::new("Evaluation", &subject(dataset, model));
    summary::warnings(metrics).iter().for_each(|warning| page.warning(warning));
    page.tiles(&tiles(metrics));
    if model.summary.blend.len() > 1 {
        let parts: Vec<String> = model.summary.blend.iter().map(ToString::to_string).collect();
        page.paragraph(&format!("The model is a blend of {}.", parts.join(", ")));
    }
    if let Some(variables) = model.summary.variables.as_ref().filter(|own| own.are_validated()) {
        page.heading("Variables");
        page.table(&variables.table(usize::MAX));
        page.aside("Each error is that on known values which were hidden as the gaps lie, in the variable's own unit.");
    }
    for Findings { title, table, remarks, definitions } in summary::findings(metrics) {
        page.heading(title);
        page.table(&table);
        remarks.iter().for_each(|remark| page.paragraph(remark));
        page.aside(definitions);
    }

    if !metrics.lists_only {
        fillings(&mut page, job, dataset, model)?;
    }

    let by_mode = metrics.history.chunk_by(|a, b| a.mode == b.mode).filter(|bins| bins.len() > 1);
    let explanation = "Test entries are grouped by how many training entries their id has.";
    page.charts("Error by amount of history", explanation, by_mode.map(history).collect());
    let explanation = "The solver's own trace, in which predictions are not clipped to a rating scale.";
    page.charts("Convergence", explanation, convergence(model));
    page.heading("How the model was fitted");
    page.facts(&model.summary.fit);
    page.heading("Provenance");
    job.inputs.all().iter().for_each(|artifact| provenance(&mut page, artifact));
    page.write(job.draft)
}

/// Shows what the model puts in the gaps.
fn fillings(page: &mut Page, job: &Job<'_>, dataset: &Dataset, model: &Model) -> Result<()> {
    let View { plane, along } = View::of(dataset, model);
    if let Some(plane) = plane {
        let bands = Band::sample(dataset, model, plane)?;
        bands[bands.len() / 2].1.write(job.draft)?;
        page.heading("Bands");
        for (name, band) in &bands {
            page.subheading(name);
            band.draw(page, dataset.summary.test > 0);
        }
        page.aside("The pictures of a band share one grey scale. Missing cells are blue, and observed ones are kept.");
    }
    let explanation = "Each is a stretch with gaps. An interval is for a new observation.";
    page.figures("Sample series", explanation, &series::sample(dataset, model, &along)?);
    Ok(())
}

fn subject(dataset: &Dataset, model: &Model) -> String {
    let modes: Vec<_> =
        model.modes().iter().map(|mode| format!("{} ({})", mode.name, grouped(mode.size as u64))).collect();
    let (method, train) = (&model.summary.method, grouped(dataset.summary.train));
    let at_rank =
        |rank: Vec<usize>| format!(" at rank {}", Vec::from_iter(rank.iter().map(usize::to_string)).join(","));
    let rank = model.rank().map(at_rank).unwrap_or_default();
    format!("{method}{rank}, on {train} training entries of {}", modes.join(" × "))
}

fn tiles(metrics: &Metrics) -> Vec<[String; 3]> {
    let Metrics { all, cold, ranking, .. } = metrics;
    let tile = |name: &str, value: Option<String>, beside: String| Some([name.to_owned(), value?, beside]);
    let error =
        |name, model: Option<f64>, offsets| tile(name, model.map(figure), format!("offsets {}", figure(offsets)));
    let expected = metrics.expected.filter(|_| all.count == 0);
    let interpolation = expected.and_then(|expected| expected.interpolation_rmse);
    let beside = interpolation.map_or("on validation entries".into(), |rmse| format!("interpolation {}", figure(rmse)));
    let tiles = [
        tile("Expected RMSE", expected.map(|expected| figure(expected.rmse)), beside),
        tile("Expected MAE", expected.map(|expected| figure(expected.mae)), "on validation entries".into()),
        error("RMSE", all.model.rmse, all.offsets.rmse),
        error("MAE", all.model.mae, all.offsets.mae),
        error("NRMSE", all.model.nrmse, all.offsets.nrmse),
        tile("PSNR", metrics.psnr.map(|psnr| format!("{psnr:.2}")), "decibels".into()),
        tile("Spectral angle", metrics.spectral_angle.map(figure), "degrees".into()),
        tile("Coverage", all.coverage.map(|share| format!("{:.1}%", 100.0 * share)), "of 90% intervals".into()),
        ranking.as_ref().map(|ranking| {
            let popularity = format!("popularity {:.4}", ranking.popularity.ndcg);
            [format!("NDCG@{}", ranking.k), format!("{:.4}", ranking.model.ndcg), popularity]
        }),
        tile("Test entries", (all.count > 0).then(|| grouped(all.count)), format!("{} cold", grouped(cold.count))),
    ];
    let of_new_ids = metrics.new_ids.iter().flat_map(|(mode, own)| {
        let tile = move |name: String, [own, without]: [Option<f64>; 2]| {
            tile(&format!("{name}, new {mode}"), own.map(figure), format!("without features {}", figure(without)))
        };
        let lists = own.ranking.iter().map(move |own| {
            tile(format!("NDCG@{}", own.k), [own.model, own.without_features].map(|scores| Some(scores.ndcg)))
        });
        [tile("RMSE".to_owned(), [own.model.rmse, own.without_features.rmse])].into_iter().chain(lists)
    });
    tiles.into_iter().chain(of_new_ids).flatten().collect()
}

/// The chart of one mode's `bins`.
fn history(bins: &[CountBin]) -> Chart {
    let line = |name, colour, rmse: fn(&CountBin) -> Option<f64>| {
        Line::new(name, colour, (0..).zip(bins).filter_map(|(k, bin)| Some((f64::from(k), rmse(bin)?))))
    };
    Chart {
        labels: [format!("By {}", bins[0].mode), "training entries, from".into(), "test RMSE".into()],
        categories: bins.iter().map(|bin| bin.least.to_string()).collect(),
        lines: vec![line("model", Some(0), |bin| bin.rmse), line("offsets", None, |bin| bin.offsets_rmse)],
    }
}

fn convergence(model: &Model) -> Vec<Chart> {
    let chart = |title: &str, y_label: &str, curves: &[(&str, &str)]| {
        let line = |(colour, &(column, name))| Line::new(name, Some(colour), model.trace.curve("iteration", column));
        let lines = curves.iter().enumerate().map(line).collect();
        Chart { labels: [title, "iteration", y_label].map(String::from), categories: Vec::new(), lines }
    };
    vec![chart("Error", "RMSE", &CURVES), chart("Cost", "cost", &[("cost", "cost")])]
}

fn provenance(page: &mut Page, artifact: &Artifact) {
    let (manifest, hash) = (&artifact.manifest, artifact.content_hash());
    let made = &manifest.provenance;
    page.folded_facts(
        &format!("{} {}, by tcsi {}", manifest.kind, &hash[..12], made.command),
        &json!({ "content hash": hash, "version": manifest.tcsi_version, "options": made.options, "inputs": made.inputs }),
    );
}
