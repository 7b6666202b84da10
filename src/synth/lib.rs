//! Synthetic data, for demonstrations, tests and benchmarks.

mod bounds;
mod movielens;
mod scene;
mod sensors;
mod text;
mod tucker;

use tcsi_artifact::{Job, Made, Stage};
use tcsi_messages::Result;

#[derive(Debug, Clone, clap::Subcommand, serde::Serialize)]
#[serde(untagged)]
pub enum Synth {
    /// A folder of synthetic ratings, genres and tags in the format of MovieLens, at any size
    Movielens(movielens::RatingOptions),
    /// A folder with a synthetic multispectral image, scene.npy, and a mask of clouds for it, clouds.png
    Scene(scene::SceneOptions),
    /// A folder with a wide table of synthetic hourly readings with gaps, the same without them, and the stations' places
    Sensors(sensors::SensorOptions),
    /// A dataset sampled from a random low-rank tensor, with features that nearly span its factors
    Tucker(tucker::TuckerOptions),
}

impl Stage for Synth {
    fn run(&self, job: &Job<'_>) -> Result<Made> {
        match self {
            Self::Movielens(options) => options.run(job),
            Self::Scene(options) => options.run(job),
            Self::Sensors(options) => options.run(job),
            Self::Tucker(options) => options.run(job),
        }
    }
}
