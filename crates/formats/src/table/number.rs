//! Numbers as people write them: decimal commas, groups of thousands, currencies and words for a gap.

use std::borrow::Cow;

use super::options::Decimal;

/// What programs write where a value is missing.
const GAPS: [&str; 10] = ["", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none", "\\n"];

/// What may stand before or after a number. Longer ones come before their own ends.
const UNITS: [&str; 21] = [
    "%", "US$", "R$", "A$", "C$", "$", "€", "£", "¥", "₹", "₩", "₽", "₺", "zł", "Kč", "kr", "USD", "EUR", "GBP", "CHF",
    "JPY",
];

#[derive(Debug, PartialEq)]
pub(super) enum BadNumber {
    NotANumber,
    /// `1,234` is a little over one, or over a thousand.
    Ambiguous,
    /// Euros among dollars, or a bare number among percentages.
    OtherUnit,
}

pub(super) fn is_gap(text: &str) -> bool {
    GAPS.iter().any(|gap| text.eq_ignore_ascii_case(gap))
}

pub(super) fn looks_numeric(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit()) && parse(&without_unit(text).0, None) != Err(BadNumber::NotANumber)
}

/// `text` without a currency or a per cent sign at either end, and that unit.
pub(super) fn without_unit(text: &str) -> (Cow<'_, str>, Option<&'static str>) {
    let (sign, unsigned) = text.strip_prefix(['-', '\u{2212}']).map_or(("", text), |rest| ("-", rest));
    let split = |unit: &'static str| {
        // Letters need a space, since `EUR1` may well be an id.
        let is_apart = |rest: &&str| !unit.is_ascii() || !unit.ends_with(char::is_alphabetic) || rest.trim() != *rest;
        let rest = unsigned.strip_prefix(unit).or_else(|| unsigned.strip_suffix(unit)).filter(is_apart)?;
        rest.contains(|letter: char| letter.is_ascii_digit())
            .then(|| (format!("{sign}{}", rest.trim()).into(), Some(unit)))
    };
    UNITS.into_iter().find_map(split).unwrap_or((text.into(), None))
}

/// The value of a run of at most 18 ASCII digits.
#[inline]
pub(super) fn digits(text: &str) -> Option<u64> {
    let add = |sum: u64, byte: u8| byte.is_ascii_digit().then(|| 10 * sum + u64::from(byte - b'0'));
    (1..=18).contains(&text.len()).then(|| text.bytes().try_fold(0, add))?
}

/// Reads a number in a column whose decimal mark may be known. A gap is NaN.
#[inline]
pub(super) fn parse(text: &str, mark: Option<Decimal>) -> Result<f64, BadNumber> {
    match text.parse() {
        Ok(number) if mark != Some(Decimal::Comma) => Ok(number),
        _ if is_gap(text) => Ok(f64::NAN),
        _ => match (mark, read_with(text, Decimal::Point), read_with(text, Decimal::Comma)) {
            (Some(Decimal::Point), Some(number), _) | (Some(Decimal::Comma), _, Some(number)) => Ok(number),
            (None, Some(a), Some(b)) if a != b && text.contains(',') => Err(BadNumber::Ambiguous),
            (_, Some(number), _) | (None, _, Some(number)) => Ok(number),
            _ => Err(BadNumber::NotANumber),
        },
    }
}

/// The decimal mark without which `text` would be no number.
pub(super) fn mark_shown(text: &str) -> Option<Decimal> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (read_with(text, Decimal::Point), read_with(text, Decimal::Comma)) {
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// Reads `text` with this decimal mark. The other mark, spaces and apostrophes may group thousands.
fn read_with(text: &str, mark: Decimal) -> Option<f64> {
    let (point, other) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    let unsigned = text.strip_prefix(['-', '\u{2212}']);
    let sign = if unsigned.is_some() { "-" } else { "" };
    let text = unsigned.unwrap_or(text);
    let (whole, fraction) = text.split_once(point).map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split([other, ' ', '\'', '\u{2019}']).collect();
    if let [first, rest @ ..] = &groups[..]
        && !rest.is_empty()
    {
        let leads = first.len() <= 3 && digits(first).is_some() && !first.starts_with('0');
        if !leads || rest.iter().any(|group| group.len() != 3 || digits(group).is_none()) {
            return None;
        }
    }
    let fraction = fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default();
    format!("{sign}{}{fraction}", groups.concat()).parse().ok()
}
