//! `tcsi recommend`: the best items that a user has not seen.

mod choice;
mod command;
mod history;
mod newcomers;

pub use command::Recommend;
pub use newcomers::with_users_of;
