//! `tcsi._native`: carries data between Python and the library. `tcsi/_native.pyi` describes it to Python.

mod columns;
mod data;
mod errors;
mod model;
mod task;
mod values;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use pyo3::prelude::*;
use tcsi::Pipeline;

use task::{Pairs, Task, options};

/// Runs the command, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let status = tcsi::run_command(arguments);
        // A Rust program does this as it exits.
        let _ = io::stdout().flush();
        status
    })
}

#[pyfunction]
fn run(pipeline: PathBuf, settings: Pairs, out: PathBuf, flags: Pairs) -> Task {
    Task::new(move |listener| {
        let set = |pipeline: Pipeline, (key, value): &(String, String)| pipeline.set(key, value);
        settings.iter().try_fold(Pipeline::open(pipeline)?, set)?.run_with(out, &options(flags), listener)
    })
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<data::Array>()?;
    module.add_class::<data::Table>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<values::Values>()?;
    module.add_class::<Task>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)
}
