//! Synthetic movies, whose genres, tags and years all say something of how they are rated.

use std::io::{self, Write};

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Zipf};

use super::calendar::{FIRST_TIME, SLICE_SECONDS, SLICES};
use super::taste::Taste;
use tcsi_tensor::{Key, Stream, normal};

#[rustfmt::skip]
const GENRES: [&str; 19] = [
    "Drama", "Comedy", "Thriller", "Action", "Romance", "Adventure", "Crime", "Sci-Fi", "Horror", "Fantasy",
    "Children", "Animation", "Mystery", "Documentary", "War", "Musical", "Western", "IMAX", "Film-Noir",
];

pub(super) struct Movie {
    pub(super) taste: Taste,
    /// In stars.
    pub(super) offset: f32,
    year: u16,
}

pub(super) struct Inventory {
    pub(super) movies: Vec<Movie>,
    popularity: WeightedAliasIndex<f64>,
}

impl Inventory {
    pub(super) fn new(count: u32, key: Key) -> Self {
        let stream = &mut key.stream();
        // Each movie's place in the charts, from 0 to 1. Ids say nothing of it.
        let mut places: Vec<f64> = (0..count).map(|place| f64::from(place) / f64::from(count)).collect();
        places.shuffle(stream);
        let (acclaimed, dated) = (Taste::random(stream), Taste::random(stream));
        let movie = |&place: &f64| {
            let taste = Taste::random(stream);
            let age = (2.3 + 0.4 * f64::from(taste.affinity(&dated)) + 0.7 * normal(stream)).exp().min(80.0);
            // Popular movies and old ones are rated higher.
            let expected = 0.2 * f64::from(taste.affinity(&acclaimed)) - 0.7 * place.sqrt() + 0.008 * age;
            Movie { taste, offset: (expected + 0.34 * normal(stream)) as f32, year: 1999 - age as u16 }
        };
        let movies = places.iter().map(movie).collect();
        // The Zipf–Mandelbrot law.
        let weights = places.iter().map(|place| (place + 0.01).powf(-1.5)).collect();
        Self { movies, popularity: WeightedAliasIndex::new(weights).expect("the weights are positive") }
    }

    /// The index of a movie, drawn in proportion to its popularity.
    #[inline]
    pub(super) fn draw(&self, stream: &mut Stream) -> usize {
        self.popularity.sample(stream)
    }

    /// Gives each movie the one to three genres that suit it best, with a bias to the common ones.
    pub(super) fn write_movies(&self, file: &mut dyn Write, key: Key) -> io::Result<()> {
        let stream = &mut key.stream();
        let genres = GENRES.map(|name| (name, Taste::random(stream)));
        writeln!(file, "movieId,title,genres")?;
        for (id, movie) in (1..).zip(&self.movies) {
            let fit = |(rarity, (name, taste)): (u8, &(&'static str, Taste))| {
                (movie.taste.affinity(taste) - 0.08 * f32::from(rarity) + 0.4 * normal(stream) as f32, *name)
            };
            let mut fits: Vec<(f32, &str)> = (0..).zip(&genres).map(fit).collect();
            fits.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut names: Vec<&str> = fits[..stream.random_range(1..=3)].iter().map(|fit| fit.1).collect();
            names.sort_unstable();
            writeln!(file, "{id},Synthetic Movie {id} ({}),{}", movie.year, names.join("|"))?;
        }
        Ok(())
    }

    /// Each use of a tag is the best fit to its movie among a few draws from a Zipf vocabulary.
    pub(super) fn write_tags(&self, file: &mut dyn Write, count: u64, users: u32, key: Key) -> io::Result<()> {
        const CANDIDATES: usize = 6;
        let stream = &mut key.stream();
        let size = (count / 12).clamp(20, 200_000);
        let vocabulary: Vec<(Taste, f32)> = (0..size).map(|_| (Taste::random(stream), normal(stream) as f32)).collect();
        let frequency = Zipf::new(size as f64, 1.0).expect("the vocabulary is not empty");
        writeln!(file, "userId,movieId,tag,timestamp")?;
        for _ in 0..count {
            let index = self.draw(stream);
            let movie = &self.movies[index];
            let fit = |tag: usize| {
                let (taste, praise) = &vocabulary[tag - 1];
                movie.taste.affinity(taste) + praise * movie.offset
            };
            let candidates = (0..CANDIDATES).map(|_| frequency.sample(stream) as usize);
            let tag = candidates.max_by(|&a, &b| fit(a).total_cmp(&fit(b))).expect("there are candidates");
            let (user, time) = (stream.random_range(1..=users), stream.random_range(0..SLICES * SLICE_SECONDS));
            writeln!(file, "{user},{},tag{tag},{}", index + 1, FIRST_TIME + time)?;
        }
        Ok(())
    }
}
