//! The library's errors as Python's exceptions, with the command's message.

use std::any::Any;

use pyo3::exceptions::{PyFileNotFoundError, PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::{PyErr, PyResult};
use tcsi::Error;

/// How the library says that an input is absent.
const ABSENT: &str = "no such file or folder";

pub(crate) trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for tcsi::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match (&error, error.to_string()) {
            (Error::Input { cause, .. }, message) if cause == ABSENT => PyFileNotFoundError::new_err(message),
            // With a number, Python picks the subclass, such as `PermissionError`.
            (Error::Io { source, .. }, message) => match source.raw_os_error().filter(|_| cfg!(unix)) {
                Some(number) => PyOSError::new_err((number, message)),
                None => PyOSError::new_err(message),
            },
            (Error::TooPoor { .. }, message) => PyRuntimeError::new_err(message),
            (Error::Interrupted, _) => PyKeyboardInterrupt::new_err(()),
            (_, message) => PyValueError::new_err(message),
        })
    }
}

/// An ordinary exception for a panic, which pyo3 would raise as one that `except Exception` misses.
pub(crate) fn bug(panic: &(dyn Any + Send)) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    PyRuntimeError::new_err(format!("a bug in tcsi {}: {}", env!("CARGO_PKG_VERSION"), text.unwrap_or("a panic")))
}
