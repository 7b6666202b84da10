//! The flags that only `--method ranking` takes.

use tcsi_methods::Setting;

#[derive(Debug, Clone, Default, clap::Args, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct RankingFlags {
    /// The power of a rating, or of an amount's logarithm, that weighs an entry; 0 counts all alike
    #[arg(long, value_name = "P", value_parser = within(Setting::ValuePower), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value_power: Option<f64>,
    /// The days in which an entry loses half its weight, back from the user's latest; 0 for never
    #[arg(long, value_name = "DAYS", value_parser = within(Setting::HalfLife), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub half_life: Option<f64>,
    /// The power of a user's total weight by which their entries are divided
    #[arg(long, value_name = "A", value_parser = within(Setting::UserDamping), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_damping: Option<f64>,
    /// The same for an item
    #[arg(long, value_name = "B", value_parser = within(Setting::ItemDamping), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub item_damping: Option<f64>,
    /// How much of the items' damping is undone in the scores; less favours rare items
    #[arg(long, value_name = "SHARE", value_parser = within(Setting::Restore), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restore: Option<f64>,
    /// The weight of the components beyond --rank; 0 makes lists faster
    #[arg(long, value_name = "W", value_parser = within(Setting::Tail), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tail: Option<f64>,
    /// How much less than their sum a user's items count when they are alike
    #[arg(long, value_name = "ALPHA", value_parser = within(Setting::Saturation), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saturation: Option<f64>,
    /// The weight of an item's popularity in every score
    #[arg(long, value_name = "W", value_parser = within(Setting::Popularity), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub popularity: Option<f64>,
    /// Favour the items of about the last DAYS of the data; 0 for none
    #[arg(long, value_name = "DAYS", value_parser = within(Setting::Trend), help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trend: Option<f64>,
}

const HEADING: &str = "Settings of --method ranking (chosen on validation entries unless given)";

fn within(setting: Setting) -> impl Fn(&str) -> Result<f64, String> + Clone {
    let most = setting.most();
    move |text| {
        let number = text.trim().parse().ok().filter(|number| (0.0..=most).contains(number));
        number.ok_or_else(|| format!("expected a number from 0 to {most}"))
    }
}

impl RankingFlags {
    /// The settings that are given.
    pub(super) fn settings(self) -> Vec<(Setting, f64)> {
        let all = [
            (Setting::ValuePower, self.value_power),
            (Setting::HalfLife, self.half_life),
            (Setting::UserDamping, self.user_damping),
            (Setting::ItemDamping, self.item_damping),
            (Setting::Restore, self.restore),
            (Setting::Tail, self.tail),
            (Setting::Saturation, self.saturation),
            (Setting::Popularity, self.popularity),
            (Setting::Trend, self.trend),
        ];
        all.into_iter().filter_map(|(setting, value)| Some((setting, value?))).collect()
    }
}
