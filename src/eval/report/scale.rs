//! A chart's axis: where a value lies along it, and where its ticks go.

/// About how many steps an axis is cut into.
const STEPS: f64 = 5.0;

/// Positive values whose largest is this many times their smallest need a logarithmic axis.
const WIDE: f64 = 50.0;

/// The characters of tick labels that fit side by side under a chart.
const LABEL_ROOM: usize = 60;

pub(super) struct Scale {
    /// The ends; on a logarithmic axis, their logarithms.
    ends: [f64; 2],
    logarithmic: bool,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Evenly spaced `names`, at 0, 1, 2, ….
    pub(super) fn categories(names: &[String]) -> Self {
        let longest = names.iter().map(|name| name.chars().count() + 1).max().unwrap_or(1);
        let ticks = (0..).map(f64::from).zip(names.iter().cloned());
        let ticks = ticks.step_by((names.len() * longest).div_ceil(LABEL_ROOM).max(1)).collect();
        Self::places(names.len(), ticks)
    }

    /// The places 0, 1, …, `count` − 1.
    pub(super) fn places(count: usize, ticks: Vec<(f64, String)>) -> Self {
        Self { ends: [-0.5, count as f64 - 0.5], logarithmic: false, ticks }
    }

    /// An axis that holds the finite `values`, and ends on round numbers.
    pub(super) fn linear(values: impl Iterator<Item = f64>) -> Self {
        let [mut least, mut most] = extremes(values);
        if most - least <= 1e-9 * most.abs() {
            let margin = if most == 0.0 { 1.0 } else { 0.1 * most.abs() };
            (least, most) = (least - margin, most + margin);
        }
        let rough = (most - least) / STEPS;
        let decade = 10f64.powf(rough.log10().floor());
        let step = decade * [1.0, 2.0, 5.0].into_iter().find(|times| times * decade >= 0.8 * rough).unwrap_or(10.0);
        let (first, last, exponent) = ((least / step).floor(), (most / step).ceil(), (1.5 * step).log10().floor());
        let label = |value: f64| match exponent {
            _ if value == 0.0 => "0".to_owned(),
            -5.0..6.0 => format!("{value:.*}", -exponent as usize),
            _ => format!("{value:.*e}", (value.abs().log10().floor() - exponent) as usize),
        };
        let ticks = (0..=(last - first) as u8).map(|k| (first + f64::from(k)) * step);
        Self { ends: [first * step, last * step], logarithmic: false, ticks: ticks.map(|at| (at, label(at))).collect() }
    }

    /// An axis for errors, which is logarithmic if they span orders of magnitude.
    pub(super) fn of_errors(values: impl Iterator<Item = f64> + Clone) -> Self {
        let [least, most] = extremes(values.clone().filter(|&value| value > 0.0));
        if most < WIDE * least || values.clone().any(|value| value < 0.0) {
            return Self::linear(values);
        }
        let (first, last) = (least.log10().floor(), most.log10().ceil());
        let powers = (first as i32..=last as i32).step_by(((last - first) / (STEPS + 2.0)).ceil() as usize);
        let label = |power| if (-2..4).contains(&power) { 10f64.powi(power).to_string() } else { format!("1e{power}") };
        let ticks = powers.map(|power| (10f64.powi(power), label(power))).collect();
        Self { ends: [first, last], logarithmic: true, ticks }
    }

    /// Where `value` lies, from 0 to 1. Zero lies at the low end of a logarithmic axis.
    pub(super) fn share(&self, value: f64) -> f64 {
        let position = if self.logarithmic { value.max(0.0).log10() } else { value };
        ((position - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(0.0, 1.0)
    }
}

/// The least and the greatest of `values`, apart from NaN.
pub(super) fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], value| [least.min(value), most.max(value)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::Key;

    #[test]
    fn ticks_are_few_and_each_label_reads_as_its_value() {
        for trial in 0..2000 {
            let draw = |k| Key::new(trial, "axis").child(k).uniform();
            let least = if trial % 7 == 0 { 0.0 } else { 10f64.powf(30.0 * draw(0) - 15.0) };
            let values = [least, least * (1.0 + 10f64.powf(24.0 * draw(1) - 17.0))];
            let scale = Scale::of_errors(values.into_iter());
            assert!((2..=9).contains(&scale.ticks.len()), "{values:?}: {:?}", scale.ticks);
            for (at, label) in &scale.ticks {
                let read: f64 = label.parse().unwrap();
                assert!((read - at).abs() <= 1e-12 * at.abs(), "{values:?}: {label} stands at {at}");
            }
            assert!(scale.share(values[0]) <= scale.share(values[1]));
        }
    }
}
