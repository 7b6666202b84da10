//! The ids of one mode: numbered as they appear, and sorted once all are known.

use std::cmp::Ordering;

use foldhash::HashMap;
use rayon::prelude::*;

/// Ids that are whole numbers below this are looked up by position, with no hashing and no text.
const DIRECT: u32 = 1 << 25;

/// The ids in a block of rows. Threads fill these side by side, and then one numbers them.
#[derive(Default)]
pub(super) struct BlockIds {
    /// For each row, its id if that is below `DIRECT`, or else `DIRECT` plus the place of its text.
    codes: Vec<u32>,
    /// The texts end to end, and where each ends.
    texts: String,
    ends: Vec<usize>,
    last_start: usize,
}

impl BlockIds {
    #[inline]
    pub(super) fn push_number(&mut self, id: u64) {
        if id < DIRECT.into() { self.codes.push(id as u32) } else { self.push_text(&id.to_string()) }
    }

    /// `id` is not empty.
    pub(super) fn push_text(&mut self, id: &str) {
        if self.texts[self.last_start..] != *id {
            self.last_start = self.texts.len();
            self.texts.push_str(id);
            self.ends.push(self.texts.len());
        }
        self.codes.push(DIRECT + self.ends.len() as u32 - 1);
    }
}

/// Gives each id a serial number, from 0 in order of appearance.
pub(crate) struct Dictionary {
    /// One more than the serial of the id at each position, or 0. The system backs only the pages in use.
    direct: Vec<u32>,
    hashed: HashMap<Box<str>, u32>,
    /// The ids that are in `direct`.
    numbers: Vec<u32>,
}

/// A mode's ids in their final order: numbers by value, and then other text.
pub(crate) struct SortedIds {
    pub(crate) ids: Vec<String>,
    /// The serial of each index.
    pub(crate) serials: Vec<u32>,
}

impl Dictionary {
    pub(super) fn new() -> Self {
        Self { direct: vec![0; DIRECT as usize], hashed: HashMap::default(), numbers: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.numbers.len() + self.hashed.len()
    }

    /// The serial of `id`, if it has one.
    pub(crate) fn get(&self, id: &str) -> Option<u32> {
        match as_direct(id) {
            Some(number) => self.direct[number as usize].checked_sub(1),
            None => self.hashed.get(id).copied(),
        }
    }

    /// The serial of `id`, which is added if it is new.
    pub(crate) fn insert(&mut self, id: &str) -> u32 {
        if let Some(number) = as_direct(id) {
            return self.insert_direct(number);
        }
        self.hashed.get(id).copied().unwrap_or_else(|| {
            let serial = self.len() as u32;
            self.hashed.insert(id.into(), serial);
            serial
        })
    }

    #[inline]
    fn insert_direct(&mut self, number: u32) -> u32 {
        if self.direct[number as usize] == 0 {
            self.numbers.push(number);
            self.direct[number as usize] = self.len() as u32;
        }
        self.direct[number as usize] - 1
    }

    /// The serial of each row's id.
    pub(super) fn insert_block(&mut self, block: BlockIds) -> Vec<u32> {
        let starts = std::iter::once(&0).chain(&block.ends);
        let texts: Vec<u32> =
            starts.zip(&block.ends).map(|(&start, &end)| self.insert(&block.texts[start..end])).collect();
        let serial = |code: u32| if code < DIRECT { self.insert_direct(code) } else { texts[(code - DIRECT) as usize] };
        block.codes.into_iter().map(serial).collect()
    }

    /// The greatest id that is a whole number.
    pub(crate) fn greatest(&self) -> Option<u64> {
        let hashed = self.hashed.keys().filter_map(|id| id.parse().ok());
        self.numbers.iter().map(|&number| u64::from(number)).chain(hashed).max()
    }

    /// The ids in the order in which they appeared.
    pub(crate) fn unsorted(self) -> SortedIds {
        let SortedIds { ids, serials } = self.sort();
        let mut numbered: Vec<(u32, String)> = serials.into_iter().zip(ids).collect();
        numbered.sort_unstable();
        let (serials, ids) = numbered.into_iter().unzip();
        SortedIds { ids, serials }
    }

    pub(crate) fn sort(self) -> SortedIds {
        let direct = self.numbers.iter().map(|&number| (number.to_string(), self.direct[number as usize] - 1));
        let all = direct.chain(self.hashed.into_iter().map(|(id, serial)| (id.into(), serial)));
        let value = |id: &str| id.parse().ok().filter(|value: &f64| value.is_finite()).unwrap_or(f64::INFINITY);
        let mut keyed: Vec<(f64, String, u32)> = all.map(|(id, serial)| (value(&id), id, serial)).collect();
        keyed.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| natural_order(&a.1, &b.1)));
        let (ids, serials) = keyed.into_iter().map(|(_, id, serial)| (id, serial)).unzip();
        SortedIds { ids, serials }
    }
}

impl SortedIds {
    /// The index of each serial.
    pub(super) fn indices(&self) -> Vec<u32> {
        let mut indices = vec![0; self.serials.len()];
        for (index, &serial) in self.serials.iter().enumerate() {
            indices[serial as usize] = index as u32;
        }
        indices
    }
}

/// The index that each of the distinct `ids` gets in a mode, and the ids in that order.
pub fn sorted_ids<'a>(ids: impl Iterator<Item = &'a str>) -> (Vec<u32>, Vec<String>) {
    let mut dictionary = Dictionary::new();
    ids.for_each(|id| _ = dictionary.insert(id));
    let sorted = dictionary.sort();
    (sorted.indices(), sorted.ids)
}

/// `7` is a number, but `07` and `+7` are other ids, and so text.
fn as_direct(id: &str) -> Option<u32> {
    let is_plain = id == "0" || id.starts_with(|first| matches!(first, '1'..='9'));
    is_plain.then(|| id.parse().ok())?.filter(|&number| number < DIRECT)
}

/// Alphabetical, except that a number at the end counts by its length first: `week9` before `week10`.
fn natural_order(a: &str, b: &str) -> Ordering {
    fn key(id: &str) -> (&str, usize, &str) {
        (id.trim_end_matches(|letter: char| letter.is_ascii_digit()), id.len(), id)
    }
    key(a).cmp(&key(b))
}
