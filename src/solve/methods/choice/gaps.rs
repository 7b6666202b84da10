//! Validation entries in the shape of the gaps.
//!
//! An entry drawn at random has observed neighbours, so it would choose settings for an easier job than
//! lost days, blackouts, dead bands or clouds. Here the pattern of gaps is shifted along one mode, far
//! enough to clear them, and the entries that it then covers are hidden, a whole block at a time.

use tcsi_tensor::Key;

/// How many cells the pattern is judged by.
const SAMPLE: usize = 50_000;

/// The most shifts that are tried to find enough entries.
const MOST_SHIFTS: u64 = 6;

/// A block is this many times as long as the gaps, so that it cuts few of them.
const BLOCK: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum CellState {
    Seen,
    Gap,
    /// Missing in every slice, as land is in a map of the sea. It is no gap.
    Void,
}

pub struct GapShapes {
    shape: Vec<usize>,
    cells: Vec<CellState>,
    /// For each mode, the distance at which two cells no longer tend to be missing together.
    pub reach: Vec<usize>,
    /// The mode along which the pattern is shifted.
    mode: usize,
}

impl GapShapes {
    /// The pattern of the cells that are not `seen`, unless it is like one drawn at random.
    pub fn find(shape: &[usize], seen: impl Iterator<Item = bool>) -> Option<Self> {
        let cells = seen.map(|seen| if seen { CellState::Seen } else { CellState::Gap }).collect();
        let mut gaps = Self { shape: shape.to_vec(), cells, reach: Vec::new(), mode: 0 };
        gaps.mark_void();
        let (missing, seen) = (gaps.count(CellState::Gap) as f64, gaps.count(CellState::Seen) as f64);
        let probes = gaps.sample(if missing < seen { CellState::Gap } else { CellState::Seen });
        // Where most cells are missing, a shifted block loses most of its entries, so the pattern must be plainer.
        let (rarer, faint) =
            (missing.min(seen) / (missing + seen), (0.65 * (missing / (missing + seen)).powi(2)).max(0.1));
        let reach = |mode: usize| {
            let lags = std::iter::successors(Some(1), |&lag| Some(lag + 1 + lag / 8));
            let has_faded = |&lag: &usize| (gaps.alike(&probes, mode, lag) - rarer) / (1.0 - rarer) < faint;
            lags.take_while(|&lag| 2 * lag <= shape[mode]).find(has_faded).unwrap_or(shape[mode])
        };
        gaps.reach = (0..shape.len()).map(reach).collect();
        let room = |&mode: &usize| shape[mode] / gaps.reach[mode];
        gaps.mode = (0..shape.len()).filter(|mode| room(mode) >= 2).max_by_key(room)?;
        (missing > 0.0 && gaps.reach.iter().any(|&reach| reach > 1)).then_some(gaps)
    }

    fn stride(&self, mode: usize) -> usize {
        self.shape[mode + 1..].iter().product()
    }

    fn count(&self, kind: CellState) -> usize {
        self.cells.iter().filter(|&&cell| cell == kind).count()
    }

    /// Some of the positions of one `kind` of cell.
    fn sample(&self, kind: CellState) -> Vec<usize> {
        let (key, share) = (Key::new(0, "gap probes"), SAMPLE as f64 / self.count(kind) as f64);
        let of_kind = (0..self.cells.len()).filter(|&position| self.cells[position] == kind);
        of_kind.filter(|&position| key.child(position as u64).uniform() < share).collect()
    }

    /// The position `lag` further along `mode`, whose end joins its start.
    fn shifted(&self, position: usize, mode: usize, lag: usize) -> usize {
        let (stride, size) = (self.stride(mode), self.shape[mode]);
        let index = position / stride % size;
        position + (index + lag) % size * stride - index * stride
    }

    /// The share of the `probes` that are like the cell `lag` further along `mode`.
    fn alike(&self, probes: &[usize], mode: usize, lag: usize) -> f64 {
        let pairs =
            probes.iter().map(|&position| (self.cells[position], self.cells[self.shifted(position, mode, lag)]));
        let comparable = pairs.filter(|&(own, other)| other != CellState::Void || own == CellState::Void);
        let (alike, all) =
            comparable.fold((0.0, 0.0), |(alike, all), (own, other)| (alike + f64::from(own == other), all + 1.0));
        alike / f64::max(all, 1.0)
    }

    /// Finds empty fibers that form regions in the other modes, as land does and lost days do not. They
    /// are void unless they are nearly all that is missing, as a hole in a picture is.
    fn mark_void(&mut self) {
        for mode in (0..self.shape.len()).filter(|&mode| self.shape.len() > 2 && self.shape[mode] > 4) {
            let (stride, size) = (self.stride(mode), self.shape[mode]);
            for slab in self.cells.chunks_mut(size * stride) {
                for first in 0..stride {
                    if slab[first..].iter().step_by(stride).all(|&cell| cell == CellState::Gap) {
                        slab[first..].iter_mut().step_by(stride).for_each(|cell| *cell = CellState::Void);
                    }
                }
            }
            let (void, probes) = (self.count(CellState::Void), self.sample(CellState::Void));
            let chance = void as f64 / self.cells.len() as f64;
            let is_region = (0..self.shape.len()).all(|other| self.alike(&probes, other, 1) > 0.5 + 0.5 * chance);
            if is_region && 10 * self.count(CellState::Gap) > void {
                return;
            }
            self.cells.iter_mut().filter(|cell| **cell == CellState::Void).for_each(|cell| *cell = CellState::Gap);
        }
    }

    /// The positions, in order, of about `wanted` observed cells. It gives none if whole gaps would leave too few to fit.
    pub fn hide(&self, wanted: usize, key: Key) -> Option<Vec<usize>> {
        let (size, reach, seen) = (self.shape[self.mode], self.reach[self.mode], self.count(CellState::Seen));
        let mut hidden: Vec<usize> = Vec::new();
        for key in (0..MOST_SHIFTS).map(|attempt| key.child(attempt)) {
            let lag = reach + (key.child(0).uniform() * (size - 2 * reach + 1) as f64) as usize;
            let block_of = |position: usize| {
                let of_mode = |key: Key, mode: usize| {
                    let length = if self.reach[mode] > 1 { BLOCK * self.reach[mode] } else { 1 };
                    key.child((position / self.stride(mode) % self.shape[mode] / length) as u64)
                };
                (0..self.shape.len()).fold(key.child(1), of_mode).uniform().to_bits()
            };
            let is_covered = |&position: &usize| {
                self.cells[position] == CellState::Seen
                    && self.cells[self.shifted(position, self.mode, lag)] == CellState::Gap
            };
            let mut covered: Vec<(u64, usize)> =
                (0..self.cells.len()).filter(is_covered).map(|position| (block_of(position), position)).collect();
            covered.sort_unstable();
            for block in covered.chunk_by(|a, b| a.0 == b.0) {
                // A block is taken if that comes nearer to the number that is wanted.
                if hidden.len() + block.len() / 2 < wanted || hidden.is_empty() && 3 * block.len() <= seen + 2 {
                    hidden.extend(block.iter().map(|&(_, position)| position));
                }
            }
            hidden.sort_unstable();
            hidden.dedup();
            if 4 * hidden.len() >= 3 * wanted {
                break;
            }
        }
        (20 * hidden.len() >= wanted.max(1)).then_some(hidden)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHAPE: [usize; 3] = [40, 30, 48];

    fn chance(numbers: &[usize]) -> f64 {
        numbers.iter().fold(Key::new(0, "pattern"), |key, &number| key.child(number as u64)).uniform()
    }

    fn cell(position: usize) -> [usize; 3] {
        [position / 48 / 30, position / 48 % 30, position % 48]
    }

    /// The hidden cells of an array that lacks those where `is_missing`.
    fn hidden(is_missing: impl Fn([usize; 3]) -> bool) -> Option<Vec<[usize; 3]>> {
        let seen = || (0..SHAPE.iter().product()).map(|position| !is_missing(cell(position)));
        let wanted = seen().filter(|&seen| seen).count() / 10;
        let hidden: Vec<[usize; 3]> =
            GapShapes::find(&SHAPE, seen())?.hide(wanted, Key::new(0, "fold"))?.into_iter().map(cell).collect();
        assert!(hidden.iter().all(|&cell| !is_missing(cell)) && (wanted / 2..2 * wanted).contains(&hidden.len()));
        Some(hidden)
    }

    #[test]
    fn gaps_at_random_have_no_shape() {
        for share in [0.0, 0.1, 0.5, 0.99] {
            assert!(hidden(|cell| chance(&cell) < share).is_none(), "{share}");
        }
    }

    #[test]
    fn lost_days_blackouts_and_dead_bands_are_hidden_whole() {
        let days = hidden(|[station, day, _]| chance(&[station, day]) < 0.3).unwrap();
        assert!(days.chunk_by(|a, b| a[..2] == b[..2]).all(|day| day.len() == 48));
        let blackouts = hidden(|[_, day, slot]| chance(&[day, slot / 6]) < 0.3).unwrap();
        let of_station =
            |station| blackouts.iter().filter(move |cell| cell[0] == station).map(|cell| (cell[1], cell[2]));
        assert!((1..40).all(|station| of_station(station).eq(of_station(0))));
        let bands = hidden(|[.., band]| band == 7).unwrap();
        assert_eq!(bands.len() % (40 * 30), 0);
    }

    #[test]
    fn land_is_no_gap() {
        assert!(hidden(|cell| cell[0] < 20 && cell[1] < 15 || chance(&cell) < 0.2).is_none());
    }
}
