//! Latent semantic analysis: the truncated SVD of a TF-IDF matrix with a row for each id.

use foldhash::HashMap;

use super::listing::Listing;
use super::target::{Extracted, Target, TargetOptions, dimension};
use tcsi_artifact::Column;
use tcsi_messages::{Error, Result};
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
        let corpus = self.corpus(target)?;
        if corpus.uses.is_empty() {
            return Ok(Extracted::Nothing("has no text; give a file of it with --from".to_owned()));
        }
        let matrix = corpus.tf_idf(target.mode.size);
        target.count("terms", matrix.columns());
        target.count("ids-without-text", (0..matrix.rows()).filter(|&row| matrix.row(row).is_empty()).count());
        target.check_room(self.dim.min(matrix.columns()), "--dim")?;
        Ok(target.spanning(&leading_scores(&matrix, self.dim, POWER_ITERATIONS, Key::new(self.seed, "features text"))))
    }

    fn corpus(&self, target: &mut Target<'_>) -> Result<Corpus> {
        let is_usual = |name: &str| USUAL_COLUMNS.contains(&name);
        let mut corpus = Corpus::default();
        if let Some(mut listed) = self.listing.open(target, is_usual)? {
            listed.for_each_match(|index, row, columns| {
                columns.iter().for_each(|&column| corpus.add(index, row.text(column)));
                Ok(())
            })?;
            listed.report(target)?;
            return Ok(corpus);
        }
        for (name, column) in self.listing.own_columns(target, is_usual)? {
            let Column::Text(texts) = column else {
                return Err(Error::usage(format!("--column: `{name}` is not text; `features table` takes numbers")));
            };
            (0..).zip(&texts).for_each(|(index, text)| corpus.add(index, text.as_deref().unwrap_or_default()));
        }
        Ok(corpus)
    }
}

#[derive(Default)]
struct Corpus {
    /// Each term's number, in order of first use.
    terms: HashMap<Box<str>, u32>,
    /// (index, term) for each use of a term.
    uses: Vec<(u32, u32)>,
}

impl Corpus {
    fn add(&mut self, index: u32, text: &str) {
        for term in terms(&text.to_lowercase()) {
            let number = self.terms.get(term).copied().unwrap_or_else(|| {
                let number = self.terms.len() as u32;
                self.terms.insert(term.into(), number);
                number
            });
            self.uses.push((index, number));
        }
    }

    /// (1 + ln uses) · (1 + ln((1 + ids) / (1 + ids with the term))), each row scaled to length 1.
    fn tf_idf(&self, rows: usize) -> Sparse {
        let ones = self.uses.iter().map(|&(index, term)| (index, term, 1.0));
        let mut matrix = Sparse::new([rows, self.terms.len()], ones, |a, b| a + b);
        let mut holders = vec![0u32; matrix.columns()];
        matrix.triplets().for_each(|(_, term, _)| holders[term as usize] += 1);
        let rarities: Vec<f32> =
            holders.iter().map(|&holders| 1.0 + ((1 + rows) as f32 / (1 + holders) as f32).ln()).collect();
        for row in 0..rows {
            for entry in matrix.row_mut(row) {
                entry.value = (1.0 + entry.value.ln()) * rarities[entry.column as usize];
            }
        }
        matrix.with_unit_rows()
    }
}

/// The words of lowercase `text`, in which `|` parts the items of a list. Hyphens and apostrophes
/// stay inside a word, and an item with no word, such as `:-)`, is a term as it stands.
fn terms(text: &str) -> impl Iterator<Item = &str> {
    let parts_words =
        |c: char| c.is_whitespace() || (c.is_ascii_punctuation() && !"-'".contains(c)) || "—–…、。，".contains(c);
    let items = text.split('|').map(str::trim).filter(|item| !item.is_empty() && *item != "(no genres listed)");
    items.flat_map(move |item| {
        let words = item.split(parts_words).map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
        words.filter(|word| !word.is_empty()).chain((!item.contains(char::is_alphanumeric)).then_some(item))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_cut_into_words_and_symbols() {
        let found: Vec<&str> =
            terms("sci-fi|children's| :-) ||“dark” comedy, 1984.|(no genres listed)|na|café").collect();
        assert_eq!(found, ["sci-fi", "children's", ":-)", "dark", "comedy", "1984", "na", "café"]);
    }

    #[test]
    fn a_weight_grows_with_the_uses_and_the_rarity_of_its_term() {
        let mut corpus = Corpus::default();
        corpus.add(0, "Drama|twist|Twist");
        corpus.add(2, "drama");
        let matrix = corpus.tf_idf(3);
        let (drama, twist) = (1.0 + (4.0f32 / 3.0).ln(), (1.0 + 2f32.ln()).powi(2));
        let expected = [(0, 0, drama / drama.hypot(twist)), (0, 1, twist / drama.hypot(twist)), (2, 0, 1.0)];
        assert_eq!(matrix.triplets().count(), expected.len());
        for (found, expected) in matrix.triplets().zip(expected) {
            assert!((found.0, found.1) == (expected.0, expected.1) && (found.2 - expected.2).abs() < 1e-6);
        }
    }
}
