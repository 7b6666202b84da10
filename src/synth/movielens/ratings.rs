//! Synthetic ratings. Each user has a random stream, so users are written in parallel.

use std::io::{self, Write};
use std::ops::Range;

use rand::RngExt;
use rand::seq::index;
use rayon::prelude::*;

use super::calendar::{FIRST_TIME, SLICE_SECONDS, SLICES};
use super::catalogue::Inventory;
use super::taste::Taste;
use tcsi_messages::Progress;
use tcsi_tensor::{Key, Stream, normal};

// A rating is the sum of these, in stars, and of the movie's offset; all but the first are standard deviations.
const BASE: f32 = 3.47;
const USER_OFFSET: f32 = 0.42;
const TASTE: f32 = 0.42;
const MOOD: f32 = 0.22;
const NOISE: f32 = 0.70;

const SECONDS_BETWEEN_RATINGS: u32 = 10;

/// The ratings that one task formats, and the tasks whose text is held at a time.
const TASK: u64 = 1 << 16;
const WAVE: usize = 32;

pub(super) struct Audience<'a> {
    pub(super) catalogue: &'a Inventory,
    /// Each user's number of ratings.
    pub(super) counts: Vec<u32>,
    pub(super) burst: f64,
    pub(super) key: Key,
}

/// A sitting in which a user rates several movies.
struct Burst {
    time: u32,
    mood: f32,
}

struct Rating {
    movie: u32,
    half_stars: u8,
    time: u32,
}

impl Audience<'_> {
    pub(super) fn write_ratings(&self, file: &mut dyn Write, progress: &dyn Progress) -> io::Result<()> {
        writeln!(file, "userId,movieId,rating,timestamp")?;
        for wave in self.tasks().chunks(WAVE) {
            let texts: Vec<Vec<u8>> = wave.par_iter().map(|(users, _)| self.lines(users.clone())).collect();
            for (text, (_, done)) in texts.iter().zip(wave) {
                file.write_all(text)?;
                progress.advance(*done, "");
            }
        }
        Ok(())
    }

    /// Runs of users with about `TASK` ratings, and the number of ratings up to the end of each.
    fn tasks(&self) -> Vec<(Range<usize>, u64)> {
        let (mut tasks, mut first, mut done, mut pending) = (Vec::new(), 0, 0, 0);
        for (user, &count) in self.counts.iter().enumerate() {
            pending += u64::from(count);
            if pending >= TASK || user + 1 == self.counts.len() {
                done += std::mem::take(&mut pending);
                tasks.push((first..user + 1, done));
                first = user + 1;
            }
        }
        tasks
    }

    fn lines(&self, users: Range<usize>) -> Vec<u8> {
        let mut text = Vec::with_capacity(32 * TASK as usize);
        let mut rated = vec![false; self.catalogue.movies.len()];
        for user in users {
            for Rating { movie, half_stars, time } in self.ratings(user, &mut rated) {
                push_field(&mut text, user as u32 + 1, b',');
                push_field(&mut text, movie + 1, b',');
                text.extend_from_slice(&[b'0' + half_stars / 2, b'.', b'0' + half_stars % 2 * 5, b',']);
                push_field(&mut text, time, b'\n');
            }
        }
        text
    }

    /// One user's ratings, by movie. `rated` is scratch space, all false before and after.
    fn ratings(&self, user: usize, rated: &mut [bool]) -> Vec<Rating> {
        let stream = &mut self.key.child(user as u64).stream();
        let count = self.counts[user] as usize;
        let taste = Taste::random(stream);
        let level = BASE + USER_OFFSET * normal(stream) as f32;
        let noise = NOISE * (0.2 * normal(stream) as f32).exp();
        let mut bursts = self.bursts(count, stream);

        let mut ratings = Vec::with_capacity(count);
        while ratings.len() < count {
            let index = self.catalogue.draw(stream);
            if rated[index] {
                continue;
            }
            let movie = &self.catalogue.movies[index];
            let affinity = taste.affinity(&movie.taste);
            // People watch what they expect to like: the chance rises from 0 to 1 with the affinity.
            if stream.random::<f32>() > 0.5 + 0.5 * affinity / (0.5 + affinity.abs()) {
                continue;
            }
            rated[index] = true;
            // Every burst gets one rating, and the rest favour a few long ones.
            let favoured = (stream.random::<f64>().powi(2) * bursts.len() as f64) as usize;
            let number = if ratings.len() < bursts.len() { ratings.len() } else { favoured };
            let burst = &mut bursts[number];
            burst.time += SECONDS_BETWEEN_RATINGS;
            let stars = level + movie.offset + TASTE * affinity + burst.mood + noise * normal(stream) as f32;
            let half_stars = ((2.0 * stars + 0.5) as u8).clamp(1, 10);
            ratings.push(Rating { movie: index as u32, half_stars, time: burst.time });
        }
        ratings.sort_unstable_by_key(|rating| rating.movie);
        ratings.iter().for_each(|rating| rated[rating.movie as usize] = false);
        ratings
    }

    /// The sittings of a user with `count` ratings, in distinct slices of the user's active years.
    fn bursts(&self, count: usize, stream: &mut Stream) -> Vec<Burst> {
        let number = ((count as f64 / self.burst + stream.random::<f64>()) as u32).clamp(1, SLICES);
        let active = stream.random_range(number..=SLICES.min(8 * number));
        let first = stream.random_range(0..=SLICES - active);
        let slices = index::sample(stream, active as usize, number as usize);
        let burst = |slice: usize| Burst {
            time: FIRST_TIME + (first + slice as u32) * SLICE_SECONDS + stream.random_range(0..SLICE_SECONDS / 10 * 9),
            mood: MOOD * normal(stream) as f32,
        };
        slices.into_iter().map(burst).collect()
    }
}

/// Counts from a Pareto law that add up to `total`, each from 1 to `most`. As in MovieLens, none
/// is under 20 where the total allows.
pub(super) fn power_law_counts(users: u32, total: u64, most: u32, key: Key) -> Vec<u32> {
    const TAIL_INDEX: f64 = 2.2;
    let least = (total / u64::from(users) / 2).clamp(1, 20) as u32;
    // The excess over 0.999 is never zero, so a large enough scale lifts every count to `most`.
    let weight = |user: u32| (1.0 - key.child(user.into()).uniform()).powf(-TAIL_INDEX.recip()) - 0.999;
    let weights: Vec<f64> = (0..users).map(weight).collect();
    let counts_at = |scale: f64| weights.iter().map(move |weight| least + ((scale * weight) as u32).min(most - least));
    let sum_at = |scale| counts_at(scale).map(u64::from).sum::<u64>();

    let (mut low, mut high) = (0.0, 1001.0 * f64::from(most));
    for _ in 0..64 {
        let middle = 0.5 * (low + high);
        *(if sum_at(middle) <= total { &mut low } else { &mut high }) = middle;
    }
    let mut missing = total - sum_at(low);
    let top_up = |(count, ceiling): (u32, u32)| {
        let extra = missing.min((ceiling - count).into());
        missing -= extra;
        count + extra as u32
    };
    counts_at(low).zip(counts_at(high)).map(top_up).collect()
}

/// Appends a number and the byte that ends it, several times faster than `write!`.
#[inline]
fn push_field(text: &mut Vec<u8>, mut number: u32, end: u8) {
    let (mut digits, mut first) = ([end; 11], 10);
    while first == 10 || number > 0 {
        first -= 1;
        digits[first] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    text.extend_from_slice(&digits[first..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_add_up_to_the_total_from_the_sparsest_to_the_densest() {
        for (users, most) in [(1, 1), (1, 40), (7, 3), (300, 500)] {
            let (least, full) = (u64::from(users), u64::from(users * most));
            for total in [least, (least + full) / 2, (3 * least + full) / 4, full] {
                let counts = power_law_counts(users, total, most, Key::new(total, "test"));
                assert_eq!(counts.iter().map(|&count| u64::from(count)).sum::<u64>(), total);
                assert!(counts.iter().all(|count| (1..=most).contains(count)));
            }
        }
    }
}
