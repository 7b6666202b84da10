//! The commands of the README and the manual, and the output that stands under them.
//!
//! Each page's `sh` blocks run in order, in one folder and on a terminal. A `text` block that follows one is an
//! excerpt of its output: those lines must be printed, in that order.

use std::fs;
use std::path::Path;

use crate::sandbox::Sandbox;

/// A block with one of these needs a compiler, a network or another tool.
const NOT_RUN: [&str; 6] = ["cargo ", "pip ", "://", "mpirun ", "make ", "airflow "];

/// Processors round differently, and a search may then choose other settings. A figure may differ from the page's
/// by this share, or by this much.
const RELATIVE: f64 = 0.05;
const ABSOLUTE: f64 = 0.005;

fn in_project(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// Whether the lines have the same words and counts, and figures that are close.
fn agree(shown: &str, printed: &str) -> bool {
    let figure = |word: &str| {
        word.trim_matches(['(', ')', '.', ',', ';', '%'])
            .parse::<f64>()
            .ok()
            .filter(|_| word.trim_end_matches('.').contains(['.', '%']))
    };
    let is_same = |(shown, printed): (&str, &str)| match figure(shown).zip(figure(printed)) {
        Some((shown, printed)) => (shown - printed).abs() <= ABSOLUTE.max(RELATIVE * shown.abs()),
        None => shown == printed,
    };
    let (shown, printed) = (shown.split_whitespace(), printed.split_whitespace());
    shown.clone().count() == printed.clone().count() && shown.zip(printed).all(is_same)
}

/// Runs the page, and gives the folder that it leaves.
#[track_caller]
fn follow(page: &str) -> Sandbox {
    let (text, sandbox) = (fs::read_to_string(in_project(page)).unwrap(), Sandbox::new());
    let (mut printed, mut runs) = (None, 0);
    for (language, block) in text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
        match (language, printed.take()) {
            ("sh", _) if !NOT_RUN.iter().any(|word| block.contains(word)) => {
                sandbox.write("block.sh", block);
                // A dumb terminal gets tables, but no progress bars.
                let session = "TERM=dumb script -qec 'bash -euo pipefail block.sh' /dev/null > block.log";
                printed = Some(sandbox.shell(&format!("{session} || {{ cat block.* >&2; exit 1; }}; cat block.log")));
                runs += 1;
            }
            ("text", Some(output)) => {
                let mut lines = output.lines();
                for shown in block.lines().filter(|line| !["", "…"].contains(&line.trim())) {
                    assert!(lines.any(|line| agree(shown, line)), "{page} shows\n{shown}\nbut it printed\n{output}");
                }
            }
            _ => {}
        }
    }
    assert!(runs > 0, "{page} has no commands");
    sandbox
}

#[test]
fn lines_agree_only_in_their_words_and_nearly_in_their_figures() {
    assert!(agree("all  model  1,200  0.8000.", "all model 1,200 0.8100."));
    for printed in ["all model 1,200 0.9000.", "all mean 1,200 0.8000.", "all model 1,201 0.8000.", "all model 1,200"] {
        assert!(!agree("all model 1,200 0.8000.", printed), "{printed}");
    }
}

#[test]
fn the_readme_shows_what_its_commands_print_and_draw() {
    let sandbox = follow("README.md");
    let pixels = |bytes: Vec<u8>| {
        let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut pixels).unwrap();
        pixels
    };
    let (shown, drawn) = (pixels(fs::read(in_project("docs/scene.png")).unwrap()), pixels(sandbox.read("scene.png")));
    let difference: f64 = shown.iter().zip(&drawn).map(|(shown, drawn)| f64::from(shown.abs_diff(*drawn))).sum();
    assert!(shown.len() == drawn.len() && difference < 2.0 * shown.len() as f64, "docs/scene.png is stale");
}

#[test]
fn the_tutorial_on_ratings_shows_what_its_commands_print() {
    follow("docs/movielens.md");
}

#[test]
fn the_tutorial_on_images_shows_what_its_commands_print() {
    follow("docs/images.md");
}

#[test]
fn the_tutorial_on_sensors_shows_what_its_commands_print() {
    follow("docs/sensors.md");
}

#[test]
fn the_examples_of_the_guides_run() {
    for page in ["features", "new-ids", "ranking", "evaluation", "tables", "orchestration"] {
        follow(&format!("docs/{page}.md"));
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = fs::read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|page| page.extension().unwrap() == "md").chain([in_project("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_anchor = |heading: &str| {
                let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
                words.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "") == anchor
            };
            let has_heading =
                || fs::read_to_string(&target).unwrap().lines().filter(|line| line.starts_with('#')).any(is_anchor);
            assert!(target.exists() && (anchor.is_empty() || has_heading()), "{}: {link}", page.display());
        }
    }
}
