//! A map of classes: each gap takes the vote of the known pixels around it, each weighted by a power of its distance.

use rayon::prelude::*;

/// A pixel with no class.
pub const GAP: u8 = u8::MAX;

/// About how many pixels vote, and the least and the most pixels that they may lie from the nearest of them.
const VOTERS: f64 = 24.0;
const REACH: [usize; 2] = [3, 12];

/// The class of each pixel, row after row.
#[derive(Clone)]
pub struct ClassMap {
    pub pixels: Vec<u8>,
    pub width: usize,
}

/// How pixels vote.
#[derive(Debug, Clone, Copy)]
pub struct Ballot {
    /// The weight is the squared distance to the minus this. With none, the nearest pixel decides.
    pub power: Option<i32>,
    /// The factor for each other map in which the voter is of the same class as the gap.
    pub bond: f64,
}

impl Ballot {
    pub const NEAREST: Self = Self { power: None, bond: 1.0 };

    /// Those worth trying, with or without other maps, and last the nearest pixel alone.
    pub fn all(has_others: bool) -> Vec<Self> {
        let bonds = if has_others { &[1.0, 30.0][..] } else { &[1.0] };
        let votes = bonds.iter().flat_map(|&bond| [1, 2, 4].map(|power| Self { power: Some(power), bond }));
        votes.chain([Self::NEAREST]).collect()
    }
}

/// A map that has some class, ready to be asked.
pub struct Electorate<'a> {
    map: &'a ClassMap,
    others: &'a [&'a ClassMap],
    /// For each pixel, the row and the column of the nearest known one.
    nearest: Vec<[i32; 2]>,
    reach: usize,
}

impl<'a> Electorate<'a> {
    pub fn new(map: &'a ClassMap, others: &'a [&'a ClassMap]) -> Self {
        let density = map.pixels.iter().filter(|&&class| class != GAP).count() as f64 / map.pixels.len() as f64;
        let reach = (((VOTERS / density).sqrt() / 2.0).ceil() as usize).clamp(REACH[0], REACH[1]);
        Self { map, others, nearest: map.nearest(), reach }
    }

    /// The class of each of the `gaps`, and its share of the vote.
    pub fn vote(&self, gaps: &[usize], ballot: Ballot) -> Vec<(u8, f32)> {
        gaps.par_iter().with_min_len(256).map(|&gap| self.one(gap, ballot)).collect()
    }

    fn one(&self, gap: usize, Ballot { power, bond }: Ballot) -> (u8, f32) {
        let (ClassMap { pixels, width }, [row, column]) = (self.map, self.nearest[gap].map(|index| index as usize));
        let Some(power) = power else { return (pixels[row * width + column], 1.0) };
        // Deep in a hole, a longer stretch of its shore is about as near.
        let reach = (2 * self.map.distance(gap, self.nearest[gap]).isqrt() as usize).clamp(self.reach, REACH[1]);
        let around = |index: usize, size: usize| index.saturating_sub(reach)..size.min(index + reach + 1);
        let mut votes = [0.0; GAP as usize];
        for row in around(row, pixels.len() / width) {
            for column in around(column, *width).filter(|column| pixels[row * width + column] != GAP) {
                let (voter, distance) = (row * width + column, self.map.distance(gap, [row as i32, column as i32]));
                let agrees = |other: &&&ClassMap| other.pixels[gap] != GAP && other.pixels[gap] == other.pixels[voter];
                let bonds = self.others.iter().filter(agrees).count() as i32;
                votes[pixels[voter] as usize] += (distance as f64).powi(-power) * bond.powi(bonds);
            }
        }
        let (class, most) = (0..GAP).zip(votes).max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are classes");
        (class, (most / votes.iter().sum::<f64>()) as f32)
    }
}

impl ClassMap {
    /// The squared distance.
    fn distance(&self, pixel: usize, [row, column]: [i32; 2]) -> i64 {
        ((pixel / self.width) as i64 - i64::from(row)).pow(2) + ((pixel % self.width) as i64 - i64::from(column)).pow(2)
    }

    /// Danielsson's sweeps (1980): each pixel takes over a neighbour's nearest known pixel, if that is nearer.
    fn nearest(&self) -> Vec<[i32; 2]> {
        let (width, height) = (self.width as i32, (self.pixels.len() / self.width) as i32);
        let own = |(pixel, &class): (usize, &u8)| match class {
            GAP => [i32::MIN / 2; 2],
            _ => [(pixel / self.width) as i32, (pixel % self.width) as i32],
        };
        let mut nearest: Vec<[i32; 2]> = self.pixels.iter().enumerate().map(own).collect();
        let mut offer = |row: i32, column: i32, moves: &[[i32; 2]]| {
            let position = |row: i32, column: i32| row as usize * self.width + column as usize;
            let pixel = position(row, column);
            for [down, right] in moves.iter().filter(|_| self.pixels[pixel] == GAP) {
                if (0..height).contains(&(row + down)) && (0..width).contains(&(column + right)) {
                    let theirs = nearest[position(row + down, column + right)];
                    if self.distance(pixel, theirs) < self.distance(pixel, nearest[pixel]) {
                        nearest[pixel] = theirs;
                    }
                }
            }
        };
        for (row, down) in (0..height).map(|row| (row, -1)).chain((0..height).rev().map(|row| (row, 1))) {
            (0..width).for_each(|column| offer(row, column, &[[0, -1], [down, -1], [down, 0], [down, 1]]));
            (0..width).rev().for_each(|column| offer(row, column, &[[0, 1]]));
        }
        nearest
    }

    /// The classes of each known pixel and of the next known one in its row, or in its column.
    pub fn neighbours(&self, downwards: bool) -> impl Iterator<Item = [u8; 2]> {
        let mut last = vec![GAP; if downwards { self.width } else { self.pixels.len() / self.width }];
        self.pixels.iter().enumerate().filter(|&(_, &class)| class != GAP).filter_map(move |(pixel, &class)| {
            let line = if downwards { pixel % self.width } else { pixel / self.width };
            Some([std::mem::replace(&mut last[line], class), class]).filter(|pair| pair[0] != GAP)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tcsi_tensor::Key;

    #[test]
    fn the_sweeps_find_the_nearest_known_pixel() {
        let is_known = |pixel: u64| Key::new(0, "map").child(pixel).uniform() < 0.02;
        let map =
            ClassMap { pixels: (0..1200).map(|pixel| if is_known(pixel) { 1 } else { GAP }).collect(), width: 40 };
        let known: Vec<[i32; 2]> = (0..1200).filter(|&k| is_known(k as u64)).map(|k| [k / 40, k % 40]).collect();
        for (pixel, found) in map.nearest().into_iter().enumerate() {
            let least = known.iter().map(|&other| map.distance(pixel, other)).min().unwrap();
            assert!((map.distance(pixel, found) as f64).sqrt() < (least as f64).sqrt() + 0.1, "{pixel}");
        }
    }
}
