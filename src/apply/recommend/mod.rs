//! `tcsi recommend`: the best items that a user has not seen.

mod choice;
mod command;
mod fold_in;
mod history;

pub(crate) use command::Recommend;
