//! Each method recovers a tensor of rank 2 from a sample of its entries.

use tcsi_messages::Silent;
use tcsi_methods::{
    AltMin, AnyMethod, Baseline, Bayes, Cgsi, Controls, Execution, GeomCg, Ghoi, Halrtc, Input, Plain, Tfai,
    TuckerMethod,
};
use tcsi_model::{Axis, DatasetSummary, Features, Mode, Origin, Split};
use tcsi_tensor::{Beta, Entries, Field, Key, Matrix, Rank, Tucker, normal};

struct Simulation {
    modes: Vec<Mode>,
    /// The entries for each free parameter.
    oversampling: f64,
    /// How many of the first modes have features.
    guided: usize,
    /// The standard deviation of the noise in the training values and in the features.
    noise: f64,
}

impl Simulation {
    fn new(shape: &[usize], oversampling: f64, guided: usize) -> Self {
        let modes = shape.iter().enumerate().map(|(k, &size)| Mode::new(format!("mode{k}"), size, Axis::Labels));
        Self { modes: modes.collect(), oversampling, guided, noise: 0.0 }
    }

    fn rank(&self, rank: usize) -> Rank {
        Rank::at_most(&vec![rank; self.modes.len()], &Mode::shape(&self.modes))
    }

    /// The RMSE of `method` in the cells that it does not see, whose root mean square is 1.
    fn error(&self, method: Box<TuckerMethod>) -> f64 {
        let (key, shape) = (Key::new(1, "simulation"), Mode::shape(&self.modes));
        let truth = Tucker::gaussian(&shape, &self.rank(2), key);
        let (values, stream) = (truth.expand(), &mut key.child(1).stream());
        let count = values.values().len();
        let (cells, unit) = (Field::filled(&shape, 0.0).cells(0..count), (values.dot(&values) / count as f64).sqrt());
        let share = self.oversampling * self.rank(2).free_parameters(&shape) as f64 / count as f64;
        let [mut train, mut test] = [0, 1].map(|_| Entries::with_capacity(shape.len(), 0));
        for (k, value) in values.values().iter().enumerate() {
            match key.child(2).child(k as u64).uniform() < share {
                true => train.push(cells.cell(k), value / unit + self.noise * normal(stream)),
                false => test.push(cells.cell(k), value / unit),
            }
        }
        let features = |(mode, factor): (usize, &Matrix)| {
            let noise = Matrix::gaussian(shape[mode], 2, key.child(3).child(mode as u64));
            Features::spanning(mode, &factor.sum(self.noise, &noise))
        };
        let (modes, sizes) = (self.modes.clone(), [train.len() as u64, 0]);
        let summary = &DatasetSummary::new(Origin::Simulation, modes, Split::Random, sizes, Default::default());
        let features = truth.factors.iter().enumerate().take(self.guided).map(features).collect();
        let input = Input {
            summary,
            train: &train,
            monitored: None,
            features,
            described: Vec::new(),
            ids: Vec::new(),
            due: None,
        };
        let model =
            AnyMethod::Tucker(method).fit("method", input, Controls::default(), Execution::new(&Silent)).unwrap();
        let errors = model.predict(&test.cells).values.into_iter().zip(&test.values).map(|(ours, truth)| ours - truth);
        (errors.map(|error| error * error).sum::<f64>() / test.len() as f64).sqrt()
    }
}

#[test]
fn cgsi_recovers_a_tensor_of_every_order() {
    let shapes: [&[usize]; 5] = [&[60, 50], &[30, 25, 20], &[14, 12, 10, 9], &[9, 8, 8, 7, 7], &[7, 7, 6, 6, 6, 5]];
    for (shape, guided) in shapes.into_iter().zip([1, 0, 2, 5, 6]) {
        let simulation = Simulation::new(shape, 12.0, guided);
        let cgsi =
            Cgsi { plain: true, rank: Some(simulation.rank(2)), iterations: Some(300), ..Cgsi::unset(shape.len()) };
        let error = simulation.error(Box::new(cgsi));
        assert!(error < 1e-6, "{shape:?}: {error}");
    }
}

#[test]
fn bayes_recovers_a_noisy_tensor_of_any_order_below_its_noise() {
    for shape in [&[60, 50][..], &[30, 25, 20], &[14, 12, 10, 9]] {
        let simulation = Simulation { noise: 0.3, ..Simulation::new(shape, 10.0, shape.len()) };
        let error = simulation.error(Box::new(Bayes::new(Some(simulation.rank(3)), None, None, &simulation.modes)));
        assert!(error < 0.2, "{shape:?}: {error}");
    }
}

#[track_caller]
fn assert_recovers<B: Baseline + 'static>(of_order: impl Fn(usize) -> B, iterations: usize, limit: f64) {
    for (shape, oversampling) in [(&[20, 18, 16][..], 25.0), (&[30, 24], 5.0), (&[9, 8, 7, 6], 40.0)] {
        let simulation = Simulation::new(shape, oversampling, 1);
        let plain = Plain { baseline: of_order(shape.len()), rank: simulation.rank(2), offsets: false, iterations };
        let error = simulation.error(Box::new(plain));
        assert!(error < limit, "{shape:?}: {error}");
    }
}

#[test]
fn each_baseline_recovers_a_tensor_of_low_rank() {
    assert_recovers(|_| GeomCg { beta: Beta::default() }, 300, 1e-7);
    assert_recovers(|_| AltMin { ridge: Some(1e-6) }, 100, 1e-3);
    assert_recovers(|order| Tfai { alpha: vec![Some(1e-5); order], beta: Beta::default() }, 300, 1e-3);
    assert_recovers(|_| Halrtc, 150, 1e-3);
    assert_recovers(|_| Ghoi { shrink: Some(1e-5) }, 300, 1e-3);
}
