//! What the 100K and 1M releases say of their users.

use super::field::{KnownColumn, USER};
use super::release::{Release, USERS, USERS_100K};
use crate::events::Dictionary;
use tcsi_artifact::{Column, Frame};
use tcsi_messages::Result;

const OCCUPATION: KnownColumn = KnownColumn(&["occupation"], 3);
const ZIP: KnownColumn = KnownColumn(&["zip", "zipCode"], 4);

#[derive(Clone)]
struct User {
    age: Option<i64>,
    /// Gender, occupation and zip code.
    texts: [Option<String>; 3],
}

/// By serial.
pub(super) struct Users(Vec<Option<User>>);

impl Users {
    /// Users who are listed and have rated nothing are added to `ids`. A file of users with other
    /// columns, such as MovieTweetings's Twitter ids, says nothing of use.
    pub(super) fn read(release: &Release, ids: &mut Dictionary) -> Result<Option<Self>> {
        let (table, gender, age) = match (release.table(USERS)?, release.table(USERS_100K)?) {
            (Some(table), _) => (table, 1, 2),
            (None, Some(table)) => (table, 2, 1),
            (None, None) => return Ok(None),
        };
        let (gender, age) = (KnownColumn(&["gender"], gender), KnownColumn(&["age"], age));
        let (Some(gender), Some(age)) = (gender.find(&table)?, age.find(&table)?) else { return Ok(None) };
        let (id, texts) = (USER.require(&table)?, [Some(gender), OCCUPATION.find(&table)?, ZIP.find(&table)?]);
        let mut users = vec![None; ids.len()];
        table.for_each_row(|row| {
            let serial = ids.insert(row.id(id)?) as usize;
            users.resize(ids.len(), None);
            let text = |column: Option<usize>| Some(row.text(column?).to_owned()).filter(|text| !text.is_empty());
            let user = User { age: row.number(age)?.map(|age| age as i64), texts: texts.map(text) };
            if users[serial].replace(user).is_some() { Err(row.fault_in(id, "is listed twice")) } else { Ok(()) }
        })?;
        Ok(Some(Self(users)))
    }

    /// A row for each of `serials`.
    pub(super) fn frame(&self, serials: &[u32]) -> Frame {
        let rows = || serials.iter().map(|&serial| self.0[serial as usize].as_ref());
        let text = |k: usize| Column::Text(rows().map(|user| user?.texts[k].clone()).collect());
        Frame::default()
            .with("gender", text(0))
            .with("age", Column::Integer(rows().map(|user| user?.age).collect()))
            .with("occupation", text(1))
            .with("zip", text(2))
    }
}
