//! A fitted model, and the tasks that use it.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use crate::data::Table;
use crate::errors::OrRaise;
use crate::task::{Pairs, Task, options};
use crate::values::Values;

#[pyclass(frozen, module = "tcsi._native")]
pub(crate) struct Model(Arc<tcsi::Model>);

impl Model {
    pub(crate) fn new(model: tcsi::Model) -> Self {
        Self(Arc::new(model))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    #[pyo3(signature = (folder, data))]
    fn open(folder: PathBuf, data: Option<PathBuf>) -> Task {
        Task::new(move |_| data.into_iter().try_fold(tcsi::Model::open(folder)?, tcsi::Model::with_data).map(Self::new))
    }

    fn save(&self, folder: PathBuf, with_data: bool) -> Task {
        let model = self.0.clone();
        Task::new(move |_| if with_data { model.save(folder) } else { model.save_without_data(folder) })
    }

    fn with_new(&self, mode: String, table: Table, flags: Pairs) -> Task {
        let (model, side) = (self.0.clone(), tcsi::Side::table(&mode, table.0));
        Task::new(move |listener| Arc::unwrap_or_clone(model).with_new(&side, &options(flags), listener).map(Self::new))
    }

    fn summary(&self) -> String {
        self.0.summary()
    }

    fn core(&self) -> PyResult<(Vec<usize>, Values)> {
        self.0.core().map(|(shape, values)| (shape.to_vec(), Values::new("f8", values.to_vec()))).or_raise()
    }

    fn factor(&self, mode: String) -> Task {
        let model = self.0.clone();
        Task::new(move |_| model.factor(&mode).map(Table))
    }

    fn evaluate(&self, flags: Pairs) -> Task {
        let model = self.0.clone();
        Task::new(move |listener| Ok(model.evaluate(&options(flags), listener)?.json()))
    }

    #[pyo3(signature = (cells, history, flags))]
    fn predict(&self, cells: Table, history: Option<Table>, flags: Pairs) -> Task {
        let (model, history) = (self.0.clone(), history.map(|table| table.0));
        Task::new(move |listener| model.predict_table(&cells.0, history.as_ref(), &options(flags), listener).map(Table))
    }

    #[pyo3(signature = (chosen, history, flags))]
    fn recommend(&self, chosen: Vec<Table>, history: Option<Table>, flags: Pairs) -> Task {
        let (model, history) = (self.0.clone(), history.map(|table| table.0));
        let chosen: Vec<tcsi::Table> = chosen.into_iter().map(|table| table.0).collect();
        Task::new(move |listener| model.recommend(&chosen, history.as_ref(), &options(flags), listener).map(Table))
    }

    #[pyo3(signature = (mode, ids, flags))]
    fn similar(&self, mode: String, ids: Option<Table>, flags: Pairs) -> Task {
        let (model, ids) = (self.0.clone(), ids.map(|table| table.0));
        Task::new(move |listener| model.similar(&mode, ids.as_ref(), &options(flags), listener).map(Table))
    }
}
