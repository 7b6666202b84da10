//! Ids with no entry, as weighted sums of the known ids that their side information resembles.
//!
//! Every kind of model is linear in one mode's slices, so one step serves them all:
//!
//! ```text
//! a new id's slice = average + Σⱼ wⱼ · (slice j − average),    w = (K + λI)⁻¹ k
//! ```
//!
//! K is a kernel among the new id's nearest known ids, and k holds its own likeness to them. Nothing of size ids² is
//! formed, and an id costs the same however many there are.
//!
//! An `encoder` turns a table into a `description`. Its `space` finds an id's neighbours, a `kernel` weighs them, and
//! the weights of all new ids make a `mixture`.

mod candidates;
mod description;
mod encoder;
mod kernel;
mod mixture;
mod peers;
mod placement;
mod space;

pub use description::{Described, Description};
pub use encoder::{Coding, Encoder, Encoding, NumberCoding, ProjectedColumn, SourceColumn, SourceTable};
pub use kernel::{Kernel, Neighbourhood};
pub use mixture::Mixture;
pub(crate) use mixture::STAND_INS;
pub use peers::Peers;
pub use placement::{Arrivals, Placement, PlacingRule, Term};
pub use space::Space;
