//! From entries and features to a model.
//!
//! To read CGSI, start at `tensor::conjugate_gradients` (the paper's Algorithm 1), then `methods::cgsi`
//! (its manifold, cost and search). `catalogue` lists every method.

mod auto;
mod catalogue;
mod choice;
mod communicator;
mod data;
mod distributed;
mod fit;
mod method;
mod methods;
mod options;
mod request;
mod run;
mod stage;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use self::catalogue::MethodName;
pub(crate) use self::fit::{Execution, Input, fit};
pub(crate) use self::options::Solve;
pub(crate) use self::request::{Alpha, Request};
