//! What a model's manifest says of how it was ranked.

use serde_yaml::{Mapping, Value};

use super::search::Candidate;
use super::settings::{Setting, Settings};
use tcsi_messages::shell_word;
use tcsi_model::{Mode, Roles};

/// The flags with which `solve` makes this model again and searches nothing, each setting, and the trials.
pub(super) fn summary(chosen: &Settings, trials: &[Candidate], modes: &[Mode], roles: Roles) -> Value {
    let mut summary = Mapping::from_iter([("flags".into(), as_flags(chosen, modes, roles).into())]);
    summary.extend(fields(chosen));
    let first_chosen = trials.iter().position(|trial| trial.settings == *chosen);
    let tried = |(number, trial): (usize, &Candidate)| {
        let outcome =
            [("validation_ndcg".into(), trial.ndcg.into()), ("chosen".into(), (Some(number) == first_chosen).into())];
        Value::Mapping(fields(&trial.settings).chain(outcome).collect())
    };
    if !trials.is_empty() {
        summary.insert("search".into(), trials.iter().enumerate().map(tried).collect());
    }
    summary.into()
}

fn fields(settings: &Settings) -> impl Iterator<Item = (Value, Value)> {
    Setting::all().map(|setting| match setting {
        Setting::Rank => (setting.name().into(), (settings[setting] as u64).into()),
        _ => (setting.name().replace('-', "_").into(), settings[setting].into()),
    })
}

/// `settings` as a shell takes them.
pub(super) fn as_flags(settings: &Settings, modes: &[Mode], roles: Roles) -> String {
    let [user, item] = [Setting::UserAlpha, Setting::ItemAlpha].map(|alpha| settings[alpha]);
    let alpha = match user == item {
        true => user.to_string(),
        false => shell_word(&format!("{}={user},{}={item}", modes[roles.user].name, modes[roles.item].name)),
    };
    let others = Setting::all().filter(|setting| !matches!(setting, Setting::UserAlpha | Setting::ItemAlpha));
    let flags: String = others.map(|setting| format!(" --{} {}", setting.name(), settings[setting])).collect();
    format!("--method ranking{flags} --alpha {alpha}")
}
