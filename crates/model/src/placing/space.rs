//! The known ids of one description, arranged for finding any id's neighbours.

use rayon::prelude::*;

use super::candidates::Candidates;
use super::description::Description;
use super::encoder::Encoding;
use super::kernel::{Kernel, Likeness, Neighbourhood};
use tcsi_tensor::{Entry, Key, Matrix, Sparse};

/// The work for an id grows with the cube of this. Twice as many gain about 1% on text, and nothing elsewhere.
const NEIGHBOURS: usize = 64;

/// A second step starts from at most so many links, and takes at most so many from each.
const MOST_LINKS: usize = 256;

/// The ids that share one task's scratch space.
const BLOCK: usize = 64;

const POWERS: [f64; 4] = [0.5, 1.0, 2.0, 4.0];
const LENGTHS: [f64; 3] = [0.25, 1.0, 4.0];

pub struct Space<'a> {
    rows: &'a Sparse,
    /// The row of an id whose neighbours are sought.
    asking: &'a Sparse,
    encoding: &'a Encoding,
    trust: &'a [f64],
    geometry: Geometry,
}

enum Geometry {
    Vectors {
        candidates: Candidates,
        squared_lengths: Vec<f64>,
    },
    /// The root of each id's similarity to itself.
    Similarities(Vec<f64>),
    Links,
}

/// Zeros, which each use leaves as they were.
struct Scratch {
    by_id: Vec<f32>,
    by_column: Vec<f32>,
}

impl<'a> Space<'a> {
    /// An id is known if it has any `trust`.
    pub fn new(Description { encoder, rows }: &'a Description, trust: &'a [f64]) -> Self {
        let known = (0..rows.rows()).filter(|&id| trust[id] > 0.0 && !rows.row(id).is_empty());
        let geometry = match encoder.encoding {
            Encoding::Links { .. } => Geometry::Links,
            Encoding::Similarities { .. } => Geometry::Similarities(diagonal_roots(rows, known)),
            _ => Geometry::Vectors {
                candidates: Candidates::new(rows, known.map(|id| id as u32).collect()),
                squared_lengths: (0..rows.rows())
                    .map(|id| rows.row(id).iter().map(|entry| f64::from(entry.value).powi(2)).sum())
                    .collect(),
            },
        };
        Self { rows, asking: rows, encoding: &encoder.encoding, trust, geometry }
    }

    /// Has each id seek its neighbours from its row among `asking`.
    pub fn ask_from(&mut self, asking: &'a Sparse) {
        self.asking = asking;
    }

    /// The kernels that are worth trying. Their reach is the mean distance within a `sample`.
    pub fn kernels(&self, sample: &[Neighbourhood]) -> Vec<Kernel> {
        let distances = || sample.iter().flat_map(Neighbourhood::distances);
        let reach =
            Some(distances().sum::<f64>() / distances().count() as f64).filter(|&mean| mean > 1e-7).unwrap_or(1.0);
        let decays = LENGTHS.map(|length| Kernel::Decay { length, reach });
        match self.encoding {
            Encoding::Text { .. } => vec![Kernel::Cosine],
            Encoding::Attributes { .. } | Encoding::Numbers | Encoding::Projection { .. } => {
                [&[Kernel::Linear { reach }][..], &decays].concat()
            }
            Encoding::Places => decays.to_vec(),
            Encoding::Similarities { .. } => [&POWERS.map(|power| Kernel::Power { power })[..], &decays].concat(),
            Encoding::Links { .. } => vec![Kernel::Walk { second: 1.0 }, Kernel::Walk { second: 0.0 }],
        }
    }

    /// What `make` makes of the neighbourhood of each of `ids`. A known id is not its own neighbour.
    pub fn neighbourhoods<T: Send>(&self, ids: &[u32], make: impl Fn(Neighbourhood) -> T + Sync) -> Vec<T> {
        let scratch = || Scratch { by_id: vec![0.0; self.rows.rows()], by_column: vec![0.0; self.rows.columns()] };
        let of_id = |scratch: &mut Scratch, &id: &u32| {
            make(match &self.geometry {
                _ if self.row(id).is_empty() => Neighbourhood::empty(),
                Geometry::Vectors { candidates, squared_lengths } => {
                    self.by_distance(id, candidates, squared_lengths, scratch)
                }
                Geometry::Similarities(roots) => self.by_similarity(id, roots, &mut scratch.by_column),
                Geometry::Links => self.by_walk(id),
            })
        };
        ids.par_iter().with_min_len(BLOCK.min(ids.len() / 8)).map_init(scratch, of_id).collect()
    }

    fn row(&self, id: u32) -> &'a [Entry] {
        self.rows.row(id as usize)
    }

    /// The known ids other than `id` that have the greatest `closeness`. Lots settle a tie.
    fn nearest(&self, id: u32, closeness: impl Iterator<Item = (u32, f64)>) -> Vec<u32> {
        let (key, others) = (Key::new(0, "tied neighbours"), closeness.filter(|&(other, _)| other != id));
        let known = others.filter(|&(other, _)| self.trust[other as usize] > 0.0);
        let mut keyed: Vec<_> = known.map(|(other, own)| (own, key.child(other.into()).uniform(), other)).collect();
        if keyed.len() > NEIGHBOURS {
            keyed.select_nth_unstable_by(NEIGHBOURS, |a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
        }
        let mut nearest: Vec<u32> = keyed.into_iter().take(NEIGHBOURS).map(|(.., other)| other).collect();
        nearest.sort_unstable();
        nearest
    }

    /// The neighbourhood of `id` among `ids`. `product(a's row made dense, a, b, b's row)` is that of two ids.
    fn with_products(
        &self,
        id: u32,
        ids: Vec<u32>,
        dense: &mut [f32],
        product: impl Fn(&[f32], u32, u32, &[Entry]) -> f64,
    ) -> Neighbourhood {
        if ids.is_empty() {
            return Neighbourhood::empty();
        }
        let all =
            Vec::from_iter(ids.iter().map(|&own| (own, self.row(own))).chain([(id, self.asking.row(id as usize))]));
        let mut products = Matrix::zeros(all.len(), all.len());
        for (a, &(first, row)) in all.iter().enumerate() {
            made_dense(row, dense, |dense| {
                for (b, &(second, row)) in all[..=a].iter().enumerate() {
                    products[(a, b)] = product(dense, first, second, row);
                    products[(b, a)] = products[(a, b)];
                }
            });
        }
        Neighbourhood { ids, likeness: Likeness::Products(products) }
    }

    fn by_distance(&self, id: u32, candidates: &Candidates, squares: &[f64], scratch: &mut Scratch) -> Neighbourhood {
        let row = self.asking.row(id as usize);
        let candidates = candidates.of(row, &mut scratch.by_id);
        let ids = made_dense(row, &mut scratch.by_column, |dense| {
            // |a|² − |a − b|².
            let closeness = |other: u32| (other, 2.0 * product(dense, self.row(other)) - squares[other as usize]);
            self.nearest(id, candidates.into_iter().map(closeness))
        });
        self.with_products(id, ids, &mut scratch.by_column, |dense, _, _, row| product(dense, row))
    }

    fn by_similarity(&self, id: u32, roots: &[f64], dense: &mut [f32]) -> Neighbourhood {
        let scaled = |a: u32, b: u32, value: f32| f64::from(value) / (roots[a as usize] * roots[b as usize]);
        let ids = self.nearest(id, self.row(id).iter().map(|own| (own.column, scaled(id, own.column, own.value))));
        self.with_products(id, ids, dense, |dense, a, b, _| if a == b { 1.0 } else { scaled(a, b, dense[b as usize]) })
    }

    /// The first step may lead to a new id, and the second only to a known one.
    fn by_walk(&self, id: u32) -> Neighbourhood {
        let steps = |from: u32, to_known: bool, most: usize| {
            let links = self.row(from).iter().step_by(self.row(from).len().div_ceil(most).max(1));
            let links = links.filter(move |link| {
                link.column != id && link.column != from && (!to_known || self.trust[link.column as usize] > 0.0)
            });
            let total: f64 = links.clone().map(|link| f64::from(link.value)).sum();
            links.map(move |link| (link.column, f64::from(link.value) / total))
        };
        let mut chances: foldhash::HashMap<u32, [f64; 2]> =
            steps(id, false, usize::MAX).map(|(friend, chance)| (friend, [chance, 0.0])).collect();
        for (friend, first) in steps(id, false, MOST_LINKS) {
            steps(friend, true, MOST_LINKS)
                .for_each(|(end, second)| chances.entry(end).or_default()[1] += first * second);
        }
        let ids = self.nearest(id, chances.iter().map(|(&other, [one, two])| (other, one + two)));
        let links = steps(id, false, usize::MAX).map(|(_, chance)| chance * chance).sum::<f64>().max(1e-12).recip();
        Neighbourhood { likeness: Likeness::Steps { chances: ids.iter().map(|id| chances[id]).collect(), links }, ids }
    }
}

/// Gives `read` the `row`, written into `dense`.
fn made_dense<T>(row: &[Entry], dense: &mut [f32], read: impl FnOnce(&[f32]) -> T) -> T {
    row.iter().for_each(|entry| dense[entry.column as usize] = entry.value);
    let found = read(dense);
    row.iter().for_each(|entry| dense[entry.column as usize] = 0.0);
    found
}

fn product(dense: &[f32], row: &[Entry]) -> f64 {
    row.iter().map(|entry| f64::from(entry.value) * f64::from(dense[entry.column as usize])).sum()
}

/// An id that has no similarity to itself gets the mean of the `known` ids' or, failing those, the greatest there is.
fn diagonal_roots(rows: &Sparse, known: impl Iterator<Item = usize> + Clone) -> Vec<f64> {
    let own = |id: usize| rows.row(id).iter().find(|entry| entry.column as usize == id).map(|own| f64::from(own.value));
    let given: Vec<f64> = known.clone().filter_map(own).collect();
    let usual = match given.len() {
        0 => known.flat_map(|id| rows.row(id)).fold(f32::MIN_POSITIVE, |most, entry| most.max(entry.value)).into(),
        count => given.iter().sum::<f64>() / count as f64,
    };
    (0..rows.rows()).map(|id| own(id).unwrap_or(usual).sqrt()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_finds_the_nearest_of_many_points_and_the_twins_of_a_common_row() {
        let key = Key::new(0, "points");
        let mut points = Matrix::gaussian(20_000, 2, key);
        (0..20_000).step_by(9).for_each(|twin| points.row_mut(twin).copy_from_slice(&[0.25, 0.5]));
        let (description, trust) = (Description::of_numbers(&points, |_| true), vec![1.0; 20_000]);
        let asked: Vec<u32> = (0..200).collect();
        let found = Space::new(&description, &trust).neighbourhoods(&asked, |own| own.ids);

        let distance = |a: u32, b: u32| {
            let [a, b] = [a, b].map(|id| points.row(id as usize));
            (a[0] - b[0]).hypot(a[1] - b[1])
        };
        let mut hits = 0;
        for (id, found) in asked.into_iter().zip(found) {
            let mut all: Vec<f64> = (0..20_000).filter(|&other| other != id).map(|other| distance(id, other)).collect();
            let bound = *all.select_nth_unstable_by(NEIGHBOURS - 1, f64::total_cmp).1;
            assert!(found.len() == NEIGHBOURS && !found.contains(&id));
            hits += found.iter().filter(|&&other| distance(id, other) <= bound).count();
        }
        assert!(hits > 190 * NEIGHBOURS, "{hits}");
    }
}
