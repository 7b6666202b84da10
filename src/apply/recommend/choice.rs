//! For whom and of what lists are made, and where in the further modes.

use foldhash::HashMap;
use indexmap::IndexSet;

use crate::listing::mode_and_id;
use tcsi_formats::table::{parse_time, quoted, timestamp_text};
use tcsi_messages::{Error, Progress, Result, grouped};
use tcsi_model::{Clock, Mode, Model, Roles};
use tcsi_tensor::NO_INDEX;

#[derive(Debug, Clone, Default, clap::Args)]
pub(super) struct RecipientOptions {
    /// Whom to recommend for, such as user=1; repeat it for more ids, or to fix a further mode
    /// [default: every id]
    #[arg(long = "for", value_name = "MODE=ID", value_parser = mode_and_id)]
    pub(super) choices: Vec<(String, String)>,
    /// When to recommend for, written as in a table [default: the latest time]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = parse_time)]
    at: Option<i64>,
    /// The mode whose ids are listed [default: the second, unless --for names it]
    #[arg(long, value_name = "MODE")]
    items: Option<String>,
}

pub(super) struct Recipients<'a> {
    pub(super) roles: Roles,
    /// The users that were asked for. None means all.
    pub(super) users: IndexSet<&'a str>,
    /// An index for each mode that is neither the user's nor the item's.
    pub(super) context: Vec<u32>,
}

impl RecipientOptions {
    pub(super) fn resolve(&self, model: &Model, progress: &dyn Progress) -> Result<Recipients<'_>> {
        let modes = model.modes();
        let mut chosen = vec![IndexSet::new(); modes.len()];
        for (name, id) in &self.choices {
            chosen[find_untimed(modes, name)?].insert(id.as_str());
        }
        let roles = self.roles(modes, &chosen)?;
        self.check_time(model, progress)?;
        let context = self.context(model, roles, &chosen)?;
        Ok(Recipients { roles, users: chosen.swap_remove(roles.user), context })
    }

    fn roles(&self, modes: &[Mode], chosen: &[IndexSet<&str>]) -> Result<Roles> {
        let untimed = Roles::candidates(modes);
        let item = match &self.items {
            Some(name) => Some(find_untimed(modes, name)?),
            None => untimed.iter().skip(1).chain(untimed.first()).copied().find(|&mode| chosen[mode].is_empty()),
        };
        let item = item.filter(|&item| chosen[item].is_empty()).ok_or_else(|| {
            Error::usage("--for fixes the mode whose ids would be listed; `tcsi predict` gives the value of one cell")
        })?;
        let user = untimed.into_iter().find(|&mode| mode != item);
        Ok(Roles { user: user.ok_or_else(|| Error::usage("recommend needs two modes other than time"))?, item })
    }

    fn check_time(&self, model: &Model, progress: &dyn Progress) -> Result<()> {
        let Some(time) = self.at else { return Ok(()) };
        let clock = Clock::of(model.modes()).ok_or_else(|| Error::usage("--at needs a model with a time mode"))?;
        if !model.reads(clock.mode) {
            progress.warn("--at changes nothing: a ranking model lists for the end of its data");
        } else if clock.compare(time).is_lt() {
            progress
                .warn(&format!("--at {} is before the data starts, so it takes the first slice", timestamp_text(time)));
        }
        Ok(())
    }

    fn context(&self, model: &Model, roles: Roles, chosen: &[IndexSet<&str>]) -> Result<Vec<u32>> {
        let clock = Clock::of(model.modes());
        let is_summed = |position: usize| !model.reads(position);
        let index = |(position, Mode { name, size, .. }): (usize, &Mode)| match clock {
            Some(clock) if clock.sets(position) && chosen[position].is_empty() => {
                Ok(self.at.map_or(*size as u32 - 1, |time| clock.index(position, time)))
            }
            _ if is_summed(position) && (roles.has(position) || !chosen[position].is_empty()) => Err(Error::usage(
                format!("a ranking model sums over mode `{name}`, so it can neither list nor fix its ids"),
            )),
            _ if is_summed(position) || roles.has(position) => Ok(NO_INDEX),
            _ if chosen[position].len() != 1 => {
                Err(Error::usage(format!("fix mode `{name}` with one --for {name}=ID")))
            }
            _ => {
                let id = chosen[position][0];
                let index = model.ids[position].iter().position(|known| known == id);
                index
                    .map(|index| index as u32)
                    .ok_or_else(|| Error::usage(format!("mode `{name}` has no id {}", quoted(id))))
            }
        };
        model.modes().iter().enumerate().map(index).collect()
    }
}

impl Recipients<'_> {
    /// The ids and indices of the users that were asked for.
    pub(super) fn known_users<'a>(&'a self, model: &'a Model, progress: &dyn Progress) -> (Vec<&'a str>, Vec<u32>) {
        let (chosen, all) = (&self.users, model.ids[self.roles.user].iter().map(String::as_str).zip(0..));
        if chosen.is_empty() {
            return all.unzip();
        }
        let known: HashMap<&str, u32> = all.filter(|(id, _)| chosen.contains(id)).collect();
        if let Some(first) = chosen.iter().find(|id| !known.contains_key(*id)) {
            let (name, unknown) = (&model.modes()[self.roles.user].name, grouped((chosen.len() - known.len()) as u64));
            let list = model.list_of_stranger(self.roles);
            progress.warn(&format!("{name} {} is unknown ({unknown} in all), and gets {list}", quoted(first)));
        }
        chosen.iter().map(|&id| (id, known.get(id).copied().unwrap_or(NO_INDEX))).unzip()
    }
}

fn find_untimed(modes: &[Mode], name: &str) -> Result<usize> {
    let mode = Mode::find(modes, name)?;
    if modes[mode].is_time() {
        Err(Error::usage(format!("`{name}` is the time mode; set it with --at")))
    } else {
        Ok(mode)
    }
}
