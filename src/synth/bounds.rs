//! The legal range of a flag's number.

/// A parser of finite numbers that are at least `least`.
pub(super) fn at_least(least: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= least);
        number.ok_or_else(|| format!("expected a number of at least {least}"))
    }
}
