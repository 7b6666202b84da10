//! Latent semantic analysis: the truncated SVD of a TF-IDF matrix with a row for each id.

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::listing::{Listed, Listing};
use super::target::{Extracted, Target, TargetOptions, dimension};
use super::terms::{rarity, terms, weighted};
use tcsi_artifact::Column;
use tcsi_messages::{Error, Result};
use tcsi_model::Encoding;
use tcsi_tensor::{Key, Sparse, leading_scores};

const POWER_ITERATIONS: usize = 4;

/// The columns that are read unless others are named.
const USUAL_COLUMNS: [&str; 4] = ["genres", "genre", "tags", "tag"];

#[derive(Debug, Clone, clap::Args, serde::Serialize)]
#[group(id = "features-text")]
pub struct TextOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) target: TargetOptions,

    /// The most columns to keep; there are fewer if the text has a lower rank
    #[arg(long, value_name = "K", default_value_t = 50, value_parser = dimension())]
    dim: usize,

    /// Fixes the random start of the SVD
    #[arg(long, default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    #[serde(flatten)]
    pub(super) listing: Listing,
}

impl TextOptions {
    pub(super) fn extract(&self, target: &mut Target<'_>) -> Result<Extracted> {
        let (corpus, listed) = self.corpus(target)?;
        if corpus.uses.is_empty() {
            return Ok(Extracted::Nothing("has no text; give a file of it with --from".to_owned()));
        }
        let uses = corpus.counts(target.mode.size);
        if let Some(listed) = listed {
            let every_column = Vec::from_iter(0..listed.columns.len());
            listed.describe(vec![(corpus.encoding(&uses, &target.known()?), every_column)], target)?;
        }
        let matrix = tf_idf(uses);
        target.count("terms", matrix.columns());
        target.count("ids-without-text", (0..matrix.rows()).filter(|&row| matrix.row(row).is_empty()).count());
        target.check_room(self.dim.min(matrix.columns()), "--dim")?;
        Ok(target.spanning(&leading_scores(&matrix, self.dim, POWER_ITERATIONS, Key::new(self.seed, "features text"))))
    }

    fn corpus(&self, target: &mut Target<'_>) -> Result<(Corpus, Option<Listed>)> {
        let is_usual = |name: &str| USUAL_COLUMNS.contains(&name);
        let mut corpus = Corpus::default();
        if let Some(mut listed) = self.listing.open(target, is_usual)? {
            listed.for_each_match(|index, row, columns| {
                columns.iter().for_each(|&column| corpus.add(index, row.text(column)));
                Ok(())
            })?;
            listed.report(target)?;
            return Ok((corpus, Some(listed)));
        }
        let columns = self.listing.own_columns(target, is_usual)?;
        for (name, column) in &columns {
            let Column::Text(texts) = column else {
                return Err(Error::usage(format!("--column: `{name}` is not text; `features table` takes numbers")));
            };
            (0..).zip(texts).for_each(|(index, text)| corpus.add(index, text.as_deref().unwrap_or_default()));
        }
        Ok((corpus, Listed::of_own(columns, target)?))
    }
}

#[derive(Default)]
struct Corpus {
    /// In order of first use.
    terms: IndexSet<Box<str>, RandomState>,
    /// (index, term) for each use of a term.
    uses: Vec<(u32, u32)>,
}

impl Corpus {
    fn add(&mut self, index: u32, text: &str) {
        for term in terms(&text.to_lowercase()) {
            let number = self.terms.get_index_of(term).unwrap_or_else(|| self.terms.insert_full(term.into()).0);
            self.uses.push((index, number as u32));
        }
    }

    /// A row for each id, with its uses of each term.
    fn counts(&self, rows: usize) -> Sparse {
        Sparse::new([rows, self.terms.len()], self.uses.iter().map(|&(index, term)| (index, term, 1.0)), |a, b| a + b)
    }

    /// The terms that two or more of the `known` ids share. No other could tell which ids are alike.
    fn encoding(&self, counts: &Sparse, known: &[bool]) -> Encoding {
        let (holders, ids) = (holders(counts, |id| known[id]), known.iter().filter(|&&known| known).count());
        let shared = self.terms.iter().zip(holders).filter(|&(_, holders)| holders > 1);
        let (terms, rarities) = shared.map(|(term, holders)| (term.to_string(), rarity(ids, holders))).unzip();
        Encoding::Text { terms, rarities }
    }
}

/// For each term, how many of the ids that `count` use it.
fn holders(uses: &Sparse, count: impl Fn(usize) -> bool) -> Vec<u32> {
    let mut holders = vec![0; uses.columns()];
    uses.triplets().filter(|&(id, ..)| count(id as usize)).for_each(|(_, term, _)| holders[term as usize] += 1);
    holders
}

fn tf_idf(uses: Sparse) -> Sparse {
    let rarities: Vec<f32> = holders(&uses, |_| true).into_iter().map(|own| rarity(uses.rows(), own)).collect();
    weighted(uses, &rarities)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weight_grows_with_the_uses_and_the_rarity_of_its_term() {
        let mut corpus = Corpus::default();
        corpus.add(0, "Drama|twist|Twist");
        corpus.add(2, "drama");
        let matrix = tf_idf(corpus.counts(3));
        let (drama, twist) = (1.0 + (4.0f32 / 3.0).ln(), (1.0 + 2f32.ln()).powi(2));
        let expected = [(0, 0, drama / drama.hypot(twist)), (0, 1, twist / drama.hypot(twist)), (2, 0, 1.0)];
        assert_eq!(matrix.triplets().count(), expected.len());
        for (found, expected) in matrix.triplets().zip(expected) {
            assert!((found.0, found.1) == (expected.0, expected.1) && (found.2 - expected.2).abs() < 1e-6);
        }
    }
}
