//! `--method ranking`, `recommend --history` and `similar`, on made-up users who keep to their own kind of item.

mod history;
mod method;
mod real;
mod similar;

use std::collections::{HashMap, HashSet};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::sandbox::Sandbox;

const USERS: u32 = 300;
const ITEMS: u32 = 200;
const KINDS: u32 = 5;

fn same_kind(left: u32, right: u32) -> bool {
    left % KINDS == right % KINDS
}

fn random() -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(7)
}

fn every_pair() -> impl Iterator<Item = (u32, u32)> {
    (0..USERS).flat_map(|user| (0..ITEMS).map(move |item| (user, item)))
}

/// Each user clicks two fifths of the items of their own kind, and a hundredth of the others.
fn clicks() -> Vec<(u32, u32)> {
    let mut random = random();
    every_pair().filter(|&(user, item)| random.random_bool(if same_kind(user, item) { 0.4 } else { 0.01 })).collect()
}

/// Every kind is rated alike often, and a user's own kind higher.
fn ratings() -> Vec<(u32, u32, u32)> {
    let mut random = random();
    let mut rate = |(user, item)| {
        let stars = if same_kind(user, item) { 4 } else { 1 } + random.random_range(0..2);
        random.random_bool(0.3).then_some((user, item, stars))
    };
    every_pair().filter_map(&mut rate).collect()
}

fn table<T>(header: &str, rows: impl IntoIterator<Item = T>, line: impl Fn(T) -> String) -> String {
    rows.into_iter().fold(format!("{header}\n"), |table, row| table + &line(row) + "\n")
}

fn click_table(clicks: impl IntoIterator<Item = (u32, u32)>) -> String {
    table("user,item", clicks, |(user, item)| format!("{user},{item}"))
}

fn rating_table(ratings: impl IntoIterator<Item = (u32, u32, u32)>) -> String {
    table("user,item,stars", ratings, |(user, item, stars)| format!("{user},{item},{stars}"))
}

/// A sandbox with `data` from `table`, whose first modes are `user` and `item`, and `model` solved with `flags`.
fn solved(table: &str, ingest: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("events.csv", table);
    sandbox.run(&format!("ingest table events.csv --mode user --mode item {ingest} -o data"));
    sandbox.run(&format!("solve data {flags} -o model"));
    sandbox
}

/// A column of a CSV.
#[track_caller]
fn column<T: std::str::FromStr<Err: std::fmt::Debug>>(csv: &str, name: &str) -> Vec<T> {
    let rows = csv::Reader::from_reader(csv.as_bytes()).into_deserialize::<HashMap<String, String>>();
    rows.map(|row| row.unwrap()[name].parse().unwrap()).collect()
}

fn pairs(csv: &str, owner: &str, item: &str) -> Vec<(u32, u32)> {
    column(csv, owner).into_iter().zip(column(csv, item)).collect()
}

/// The share of `pairs`, of which there must be some, that are of one kind. Chance gives a fifth.
#[track_caller]
fn purity(pairs: &[(u32, u32)]) -> f64 {
    assert!(!pairs.is_empty());
    pairs.iter().filter(|&&(left, right)| same_kind(left, right)).count() as f64 / pairs.len() as f64
}

/// The mean NDCG@10 of `lists`, each best first, over the owners who want something.
fn ndcg(lists: &[(u32, u32)], wanted: &HashSet<(u32, u32)>) -> f64 {
    let mut counts: HashMap<u32, usize> = HashMap::new();
    wanted.iter().for_each(|&(user, _)| *counts.entry(user).or_default() += 1);
    let gain = |position: usize| 1.0 / (position as f64 + 2.0).log2();
    let of_list = |list: &[(u32, u32)]| {
        let perfect: f64 = (0..(*counts.get(&list[0].0)?).min(10)).map(gain).sum();
        Some((0..list.len()).filter(|&position| wanted.contains(&list[position])).map(gain).sum::<f64>() / perfect)
    };
    lists.chunk_by(|a, b| a.0 == b.0).filter_map(of_list).sum::<f64>() / counts.len() as f64
}
