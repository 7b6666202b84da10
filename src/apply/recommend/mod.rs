//! `tcsi recommend`: the best items that a user has not seen.

mod choice;
mod command;
mod fold_in;
mod history;
mod newcomers;

pub(crate) use command::Recommend;
pub(crate) use newcomers::with_users_of;
