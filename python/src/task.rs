//! Work on threads of its own, which Python waits for, follows and stops. The work never takes the GIL.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use tcsi::{Event, Listener, Options};

use crate::errors::{OrRaise, bug};

/// That of a command's main thread.
const STACK: usize = 8 << 20;

/// Flags or settings, and their values.
pub(crate) type Pairs = Vec<(String, String)>;

pub(crate) fn options(flags: Pairs) -> Options {
    flags.into_iter().fold(Options::new(), |options, (flag, value)| options.with(&flag, value))
}

/// Turns what the work gave into a Python object, once the GIL is held.
type Outcome = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;
type Work = Box<dyn FnOnce(&dyn Listener) -> Outcome + Send>;

/// The running task's name, its steps so far and in all, and what it says of them.
type Status = (String, u64, Option<u64>, String);

#[pyclass(frozen, module = "tcsi._native")]
pub(crate) struct Task(Arc<Shared>);

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    ended: Condvar,
    is_stopped: AtomicBool,
}

#[derive(Default)]
struct State {
    work: Option<Work>,
    is_running: bool,
    /// Whether each is a warning, and its text.
    messages: Vec<(bool, String)>,
    status: Status,
    outcome: Option<Outcome>,
}

impl Task {
    /// A task that has not started.
    pub(crate) fn new<T>(work: impl FnOnce(&dyn Listener) -> tcsi::Result<T> + Send + 'static) -> Self
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let work: Work = Box::new(|listener| match panic::catch_unwind(AssertUnwindSafe(|| work(listener))) {
            Ok(result) => Box::new(|py| result.or_raise()?.into_py_any(py)),
            Err(panic) => Box::new(move |_| Err(bug(&*panic))),
        });
        Self(Arc::new(Shared {
            state: Mutex::new(State { work: Some(work), ..State::default() }),
            ..Shared::default()
        }))
    }
}

#[pymethods]
impl Task {
    /// Starts on a pool of `threads`, or of one for each core. A pool that outlived its task would hang a forked child.
    #[pyo3(signature = (threads))]
    fn start(&self, threads: Option<usize>) -> PyResult<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK).build();
        let pool = pool.map_err(|error| PyOSError::new_err(format!("cannot start the threads: {error}")))?;
        let (shared, mut state) = (self.0.clone(), self.0.state());
        let work = state.work.take().ok_or_else(|| PyRuntimeError::new_err("the task has been started before"))?;
        state.is_running = true;
        pool.spawn(move || {
            let outcome = work(&*shared);
            let mut state = shared.state();
            (state.outcome, state.is_running) = (Some(outcome), false);
            shared.ended.notify_all();
        });
        Ok(())
    }

    /// Waits for at most `seconds`, and tells whether the work is over.
    fn wait(&self, py: Python<'_>, seconds: f64) -> bool {
        py.detach(|| {
            let time = Duration::try_from_secs_f64(seconds).unwrap_or_default();
            let waited = self.0.ended.wait_timeout_while(self.0.state(), time, |state| state.is_running);
            !waited.unwrap_or_else(PoisonError::into_inner).0.is_running
        })
    }

    fn stop(&self) {
        self.0.is_stopped.store(true, Ordering::Relaxed);
    }

    /// The notes and warnings since the last call.
    fn messages(&self) -> Vec<(bool, String)> {
        mem::take(&mut self.0.state().messages)
    }

    fn status(&self) -> Status {
        self.0.state().status.clone()
    }

    fn result(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let outcome = self.0.state().outcome.take();
        outcome.ok_or_else(|| PyRuntimeError::new_err("the task has no result"))?(py)
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Listener for Shared {
    fn hear(&self, event: Event<'_>) {
        let mut state = self.state();
        match event {
            Event::Note(text) => state.messages.push((false, text.to_owned())),
            Event::Warning(text) => state.messages.push((true, text.to_owned())),
            Event::Began(task, total) => state.status = (task.to_owned(), 0, total, String::new()),
            Event::Advanced(done, detail) => (state.status.1, state.status.3) = (done, detail.to_owned()),
            _ => {}
        }
    }

    fn wants_to_stop(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}
