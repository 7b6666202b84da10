//! The methods that the paper compares CGSI with. Each file states what its method minimises, on
//! values of unit root mean square, with m training entries and N cells.

mod altmin;
mod geomcg;
mod ghoi;
mod halrtc;
mod rubik;
mod task;
mod tfai;

pub use altmin::AltMin;
pub use geomcg::GeomCg;
pub use ghoi::Ghoi;
pub use halrtc::Halrtc;
pub use rubik::Rubik;
pub use task::{Baseline, Plain};
pub use tfai::Tfai;
