//! Which gaps are to be filled.

use std::fmt;
use std::str::FromStr;

use tcsi_formats::table::Width;
use tcsi_messages::{Error, Result};

#[derive(Debug, Clone, Copy, Default, clap::Args)]
pub struct Limits {
    /// Leave a longer gap empty, whole: a number of steps or pixels, or a time such as 6h
    #[arg(long, value_name = "N|WIDTH")]
    pub max_gap: Option<Extent>,

    /// Fill only between a series' first and last values, or in a raster's enclosed holes
    #[arg(long)]
    pub inside: bool,
}

/// The length of a gap.
#[derive(Debug, Clone, Copy)]
pub enum Extent {
    Steps(usize),
    Time(Width),
}

impl Limits {
    pub(crate) fn are_given(self) -> bool {
        self.inside || self.max_gap.is_some()
    }

    /// Whether they leave a gap of so many `steps` and milliseconds.
    pub(crate) fn leave(self, is_outside: bool, steps: usize, time_ms: i64) -> bool {
        let is_long = |most| match most {
            Extent::Steps(most) => steps > most,
            Extent::Time(Width(most)) => time_ms > most,
        };
        (self.inside && is_outside) || self.max_gap.is_some_and(is_long)
    }

    /// Refuses a length of time for data that has none.
    pub(crate) fn check_timeless(self, what: &str) -> Result<()> {
        match self.max_gap {
            Some(Extent::Time(width)) => {
                Err(Error::usage(format!("--max-gap {width} is a time, and {what} has none; give a number of steps")))
            }
            _ => Ok(()),
        }
    }
}

impl FromStr for Extent {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let cause = "give a whole number of steps, or a time with its unit: ms, s, min, h, d, w or y";
        text.parse().map(Self::Steps).or_else(|_| text.parse().map(Self::Time)).map_err(|_| cause)
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steps(steps) => steps.fmt(formatter),
            Self::Time(width) => width.fmt(formatter),
        }
    }
}
