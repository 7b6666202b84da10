//! Attributes as centred columns of numbers. Each attribute adds a variance of about 1.

use indexmap::IndexMap;

use crate::terms::categories_in;
use tcsi_model::{Coding, NumberCoding};

/// An attribute keeps only this many categories, the commonest.
const MOST_CATEGORIES: usize = 256;

/// More categories of one id each than this are names, which say nothing of what ids share.
const MOST_UNSHARED: usize = 16;

/// The most bumps that span a year or an age.
const BUMPS: usize = 12;

pub(super) struct Attribute {
    pub(super) name: String,
    /// Whether its numbers are times.
    pub(super) is_time: bool,
    pub(super) values: AttributeValues,
}

/// A value for each index.
pub(super) enum AttributeValues {
    /// NaN is a gap.
    Numbers(Vec<f64>),
    /// The empty string is a gap.
    Categories(Vec<String>),
}

/// One column before it is centred.
pub(super) enum Encoded {
    Numbers(Vec<f64>),
    /// 1 at these indices, and 0 elsewhere.
    Members(Vec<u32>),
}

impl Attribute {
    /// The columns, and the number of categories that were too rare to get one.
    pub(super) fn encode(&self) -> (Vec<Encoded>, usize) {
        match &self.values {
            // Taste follows years and ages closely, but not along a line.
            AttributeValues::Numbers(numbers) => (encode_numbers(numbers, self.is_named(&["year", "age"])), 0),
            AttributeValues::Categories(texts) => encode_categories(texts),
        }
    }

    /// How it is kept whole, if it tells any of the `known` ids from another. A category must be shared by two.
    pub(super) fn coding(&self, known: &[bool]) -> Option<Coding> {
        match &self.values {
            AttributeValues::Numbers(numbers) => {
                let own: Vec<f64> =
                    numbers.iter().zip(known).filter_map(|(&number, known)| known.then_some(number)).collect();
                Some(Coding::Number(NumberCoding { is_time: self.is_time, ..standardising(&own)? }))
            }
            AttributeValues::Categories(texts) => {
                let mut holders: IndexMap<&str, usize> = IndexMap::new();
                for (text, _) in texts.iter().zip(known).filter(|&(_, &known)| known) {
                    categories_in(text).for_each(|category| *holders.entry(category).or_default() += 1);
                }
                let shared: Vec<String> = holders.into_iter().filter(|own| own.1 > 1).map(|own| own.0.into()).collect();
                (!shared.is_empty()).then_some(Coding::Categories(shared))
            }
        }
    }

    /// Two categories that differ only in letter case, which is seldom meant.
    pub(super) fn twins(&self) -> Option<(&str, &str)> {
        let AttributeValues::Categories(texts) = &self.values else { return None };
        let mut seen = IndexMap::new();
        texts.iter().flat_map(|text| categories_in(text)).find_map(|category| {
            let first = *seen.entry(category.to_lowercase()).or_insert(category);
            (first != category).then_some((first, category))
        })
    }

    /// Whether one of `words`, which are in lower case, is a word of its name.
    pub(super) fn is_named(&self, words: &[&str]) -> bool {
        self.name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    }
}

impl Encoded {
    pub(super) fn centred(self, rows: usize) -> Vec<f64> {
        let mut column = match self {
            Self::Numbers(numbers) => numbers,
            Self::Members(indices) => {
                let mut column = vec![0.0; rows];
                indices.into_iter().for_each(|index| column[index as usize] = 1.0);
                column
            }
        };
        // A gap takes the mean.
        let centre = mean(column.iter().copied());
        column.iter_mut().for_each(|value| *value = if value.is_nan() { 0.0 } else { *value - centre });
        column
    }
}

/// The standardised numbers, a flag for gaps if there are any, and bumps if asked for.
fn encode_numbers(numbers: &[f64], with_bumps: bool) -> Vec<Encoded> {
    let gaps: Vec<u32> = (0..).zip(numbers).filter(|(_, number)| number.is_nan()).map(|(index, _)| index).collect();
    let mut columns = Vec::new();
    if let Some(coding) = standardising(numbers) {
        let scores: Vec<f64> = numbers.iter().map(|&number| coding.apply(number)).collect();
        if with_bumps {
            columns.extend(bumps(&scores));
        }
        columns.push(Encoded::Numbers(scores));
    }
    columns.extend((1..numbers.len()).contains(&gaps.len()).then_some(Encoded::Members(gaps)));
    columns
}

/// (x − mean) / standard deviation, unless the numbers are all alike.
fn standardising(numbers: &[f64]) -> Option<NumberCoding> {
    let (least, most) = numbers.iter().fold((f64::NAN, f64::NAN), |(least, most), &x| (least.min(x), most.max(x)));
    (least < most).then(|| {
        // Sums of squares of numbers within ±1 neither overflow nor vanish.
        let unit = least.abs().max(most.abs());
        let scaled = numbers.iter().map(|number| number / unit);
        let centre = mean(scaled.clone());
        let spread = mean(scaled.map(|number| (number - centre).powi(2))).sqrt();
        NumberCoding { is_time: false, range: [least, most], unit, centre, spread }
    })
}

/// Overlapping Gaussians at quantiles of `numbers`, each as wide as the gap to its neighbours.
fn bumps(numbers: &[f64]) -> Vec<Encoded> {
    let mut sorted: Vec<f64> = numbers.iter().copied().filter(|number| !number.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut centres: Vec<f64> = (0..BUMPS).map(|k| sorted[(2 * k + 1) * sorted.len() / (2 * BUMPS)]).collect();
    centres.dedup();
    if centres.len() < 3 {
        return Vec::new();
    }
    let bump = |k: usize| {
        let (before, after) = (k.saturating_sub(1), (k + 1).min(centres.len() - 1));
        let width = (centres[after] - centres[before]) / (after - before) as f64;
        Encoded::Numbers(numbers.iter().map(|number| (-((number - centres[k]) / width).powi(2)).exp()).collect())
    };
    (0..centres.len()).map(bump).collect()
}

fn encode_categories(texts: &[String]) -> (Vec<Encoded>, usize) {
    let mut members: IndexMap<&str, Vec<u32>> = IndexMap::new();
    for (index, text) in (0..).zip(texts) {
        for category in categories_in(text) {
            members.entry(category).or_default().push(index);
        }
    }
    let categories = members.len();
    if members.values().filter(|indices| indices.len() == 1).count() > MOST_UNSHARED {
        members.retain(|_, indices| indices.len() > 1);
    }
    members.sort_by(|_, a, _, b| b.len().cmp(&a.len()));
    members.truncate(MOST_CATEGORIES);
    let rare = categories - members.len();
    (members.into_values().map(Encoded::Members).collect(), rare)
}

/// The mean of the numbers that are not NaN.
fn mean(numbers: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = numbers.filter(|x| !x.is_nan()).fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / count
}

#[cfg(test)]
mod tests {
    use super::*;

    fn columns(name: &str, values: AttributeValues, rows: usize) -> Vec<Vec<f64>> {
        Attribute { name: name.into(), is_time: false, values }
            .encode()
            .0
            .into_iter()
            .map(|column| column.centred(rows))
            .collect()
    }

    #[test]
    fn numbers_of_any_size_are_standardised_and_a_gap_takes_the_mean_and_a_flag() {
        for unit in [1e-300, 1.0, 1e300] {
            let found = columns("price", AttributeValues::Numbers(vec![unit, f64::NAN, 3.0 * unit, f64::NAN]), 4);
            let expected = [-1.0, 0.0, 1.0, 0.0, -0.5, 0.5, -0.5, 0.5];
            assert_eq!(found.len(), 2);
            assert!(found.concat().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
        }
    }

    #[test]
    fn numbers_that_are_all_alike_or_all_gaps_give_no_column() {
        assert!(columns("year", AttributeValues::Numbers(vec![0.1; 7]), 7).is_empty());
        assert!(columns("year", AttributeValues::Numbers(vec![f64::NAN; 7]), 7).is_empty());
    }

    #[test]
    fn only_years_and_ages_get_bumps() {
        let count = |name| columns(name, AttributeValues::Numbers((1900..2000).map(f64::from).collect()), 100).len();
        assert_eq!([count("Release_Year"), count("age"), count("mileage")], [1 + BUMPS, 1 + BUMPS, 1]);
    }

    #[test]
    fn among_very_many_categories_only_shared_ones_get_a_column() {
        let texts = (0..1000).map(|k| format!("own{k}|shared{}", k % 3)).collect();
        let (columns, rare) =
            Attribute { name: "label".into(), is_time: false, values: AttributeValues::Categories(texts) }.encode();
        assert_eq!((columns.len(), rare), (3, 1000));
    }
}
