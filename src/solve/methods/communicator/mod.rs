//! The threads and processes that share a solve. Every sum over entries is combined here.
//!
//! The entries are cut into blocks by the data alone, each block gives its own share of a sum, and
//! the shares are added in the blocks' order, so the thread count changes no number. Under MPI each
//! process does that for its own blocks, and an allreduce adds the processes' sums.

#[cfg_attr(not(feature = "mpi"), path = "without_mpi.rs")]
mod mpi;

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::mpi::World;

/// The numbers of a sum that one task adds up.
const STRIP: usize = 1 << 13;

/// The bytes that this process has given to allreduce.
static BYTES_SUMMED: AtomicU64 = AtomicU64::new(0);

/// One block's share of several arrays: for each, where the block's numbers start, and the numbers.
pub type Share = Vec<(usize, Vec<f64>)>;

/// This process's place among those of a solve.
#[derive(Debug, Clone, Copy)]
pub struct Communicator {
    pub process: usize,
    pub size: usize,
}

impl Communicator {
    pub const ALONE: Self = Self { process: 0, size: 1 };

    pub fn of(world: &World) -> Self {
        let (process, size) = world.place();
        Self { process, size }
    }

    /// Whether this is the one process that reports and writes.
    pub fn leads(self) -> bool {
        self.process == 0
    }

    pub fn bytes_summed(self) -> u64 {
        BYTES_SUMMED.load(Ordering::Relaxed)
    }

    /// Adds up every block's share of arrays of the given `lengths`. Every process gets the sums.
    pub fn sum(self, lengths: &[usize], shares: impl IndexedParallelIterator<Item = Share>) -> Vec<Vec<f64>> {
        let shares: Vec<Share> = shares.with_max_len(1).collect();
        let sum_array = |(array, &length): (usize, &usize)| {
            let mut sums: Vec<f64> = rayon::iter::repeat_n(0.0, length).with_min_len(STRIP).collect();
            sums.par_chunks_mut(STRIP).enumerate().for_each(|(strip, sums)| {
                for (first, terms) in shares.iter().map(|share| &share[array]) {
                    let start = (*first).max(strip * STRIP);
                    let (sums, terms) = (sums.get_mut(start - strip * STRIP..), terms.get(start - first..));
                    sums.unwrap_or_default()
                        .iter_mut()
                        .zip(terms.unwrap_or_default())
                        .for_each(|(sum, term)| *sum += term);
                }
            });
            self.add_up(&mut sums);
            sums
        };
        lengths.iter().enumerate().map(sum_array).collect()
    }

    /// Replaces this process's `numbers` by their sums over all the processes.
    pub fn add_up(self, numbers: &mut [f64]) {
        if self.size > 1 {
            mpi::sum(numbers);
            BYTES_SUMMED.fetch_add(size_of_val(numbers) as u64, Ordering::Relaxed);
        }
    }

    /// The sum of every process's `number`.
    pub fn total(self, mut number: f64) -> f64 {
        self.add_up(std::slice::from_mut(&mut number));
        number
    }

    /// [`Self::sum`] for a few numbers.
    pub fn sum_numbers<const COUNT: usize>(
        self,
        shares: impl IndexedParallelIterator<Item = [f64; COUNT]>,
    ) -> [f64; COUNT] {
        let sums = self.sum(&[COUNT], shares.map(|numbers| vec![(0, numbers.to_vec())]));
        std::array::from_fn(|k| sums[0][k])
    }

    /// Every process's `number`, for every process.
    pub fn each(self, number: f64) -> Vec<f64> {
        self.sum(&[self.size], [vec![(self.process, vec![number])]].into_par_iter()).remove(0)
    }

    /// Whether `flag` is set on any process. Clocks differ, so a decision by the clock is put to all.
    pub fn any(self, flag: bool) -> bool {
        self.each(flag.into()).contains(&1.0)
    }

    /// The leader's `value`, for every process.
    pub fn follow<T: Serialize + DeserializeOwned>(self, value: T) -> T {
        if self.size == 1 { value } else { decode(&mpi::broadcast(encode(&value))) }
    }

    /// For the leader, every process's `items` in the processes' order; for the others, nothing.
    pub fn collect<T: Serialize + DeserializeOwned>(self, mut items: Vec<T>) -> Vec<T> {
        if !self.leads() {
            mpi::send_to_leader(&encode(&std::mem::take(&mut items)));
            return items;
        }
        (1..self.size).for_each(|process| items.extend(decode::<Vec<T>>(&mpi::receive(process))));
        items
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("a message is plain data")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("every process runs the same program")
}
