//! What filling asks of a model.

use tcsi_messages::{Error, Result};
use tcsi_model::Model;

/// Refuses a model that gives only scores.
pub fn model_of_values(model: Model) -> Result<Model> {
    let cause = "a ranking model has no values to fill with; `tcsi recommend` gives its lists";
    if model.gives_values() { Ok(model) } else { Err(Error::usage(cause)) }
}
