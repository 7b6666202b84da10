//! `tcsi similar`: the ids of a mode that the model treats most alike.

mod command;
mod profiles;

pub(crate) use command::Similar;
