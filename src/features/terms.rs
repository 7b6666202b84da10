//! The words and the categories in a field, and what a word weighs.

use tcsi_tensor::Sparse;

/// The words of lowercase `text`, in which `|` parts the items of a list. Hyphens and apostrophes
/// stay inside a word, and an item with no word, such as `:-)`, is a term as it stands.
pub(super) fn terms(text: &str) -> impl Iterator<Item = &str> {
    let parts_words =
        |c: char| c.is_whitespace() || (c.is_ascii_punctuation() && !"-'".contains(c)) || "—–…、。，".contains(c);
    let items = text.split('|').map(str::trim).filter(|item| !item.is_empty() && *item != "(no genres listed)");
    items.flat_map(move |item| {
        let words = item.split(parts_words).map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
        words.filter(|word| !word.is_empty()).chain((!item.contains(char::is_alphanumeric)).then_some(item))
    })
}

/// `|` parts the categories of an id that has several.
pub(super) fn categories_in(text: &str) -> impl Iterator<Item = &str> {
    text.split('|').map(str::trim).filter(|category| !category.is_empty())
}

/// 1 + ln((1 + ids) / (1 + ids with the term)).
pub(super) fn rarity(ids: usize, holders: u32) -> f32 {
    1.0 + ((1 + ids) as f32 / (1 + holders) as f32).ln()
}

/// (1 + ln uses) · rarity for each term's `uses`, with each row scaled to length 1.
pub(super) fn weighted(mut uses: Sparse, rarities: &[f32]) -> Sparse {
    for row in 0..uses.rows() {
        for entry in uses.row_mut(row) {
            entry.value = (1.0 + entry.value.ln()) * rarities[entry.column as usize];
        }
    }
    uses.with_unit_rows()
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
}
