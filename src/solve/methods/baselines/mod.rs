//! The methods that the paper compares CGSI with. Each file states what its method minimises, on
//! values of unit root mean square, with m training entries and N cells.

mod altmin;
mod geomcg;
mod ghoi;
mod halrtc;
mod rubik;
mod task;
mod tfai;

pub(crate) use altmin::AltMin;
pub(crate) use geomcg::GeomCg;
pub(crate) use ghoi::Ghoi;
pub(crate) use halrtc::Halrtc;
pub(crate) use rubik::Rubik;
pub(crate) use task::{Baseline, Plain};
pub(crate) use tfai::Tfai;
