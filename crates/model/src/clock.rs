//! From a time to its indices and back, whether time is one mode or folded in two.

use super::mode::{Axis, Mode, Slices};

/// A tensor's time.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    /// The position of the time mode.
    pub mode: usize,
    /// The position of the mode that cuts each slice into parts, such as the time of day.
    pub part: Option<usize>,
    slices: Slices,
    size: usize,
    parts: usize,
    stepped: bool,
}

impl Clock {
    /// `None` if there is no time mode.
    pub fn of(modes: &[Mode]) -> Option<Self> {
        modes.iter().enumerate().find_map(|(mode, Mode { name, size, axis, stepped, .. })| {
            let Axis::Time(slices) = *axis else { return None };
            let part = modes.iter().position(|other| other.within.as_ref() == Some(name));
            let parts = part.map_or(1, |part| modes[part].size);
            Some(Self { mode, part, slices, size: *size, parts, stepped: *stepped })
        })
    }

    /// Whether the mode at `position` takes its index from the time.
    pub fn sets(&self, position: usize) -> bool {
        position == self.mode || Some(position) == self.part
    }

    /// The index of `time_ms` in the mode at `position`, which is one that the clock [sets](Self::sets). A time
    /// outside the data takes the nearest slice, and its own part of that.
    #[inline]
    pub fn index(&self, position: usize, time_ms: i64) -> u32 {
        if self.part.is_none() {
            return self.slices.index(time_ms, self.size);
        }
        let (tick, parts) = (self.ticks(time_ms).floor() as i64, self.parts as i64);
        (if position == self.mode {
            tick.div_euclid(parts).clamp(0, self.size as i64 - 1)
        } else {
            tick.rem_euclid(parts)
        }) as u32
    }

    /// The number of the finest slice that holds `time_ms`, in the order of time.
    pub fn tick(&self, time_ms: i64) -> usize {
        let part = self.part.map_or(0, |part| self.index(part, time_ms));
        self.index(self.mode, time_ms) as usize * self.parts + part as usize
    }

    /// When `cell`, which has an index for every mode, starts.
    pub fn time(&self, cell: &[u32]) -> i64 {
        let tick = cell[self.mode] as usize * self.parts + self.part.map_or(0, |part| cell[part] as usize);
        self.slices.start_ms + (tick as f64 * self.tick_ms()).ceil() as i64
    }

    /// When each of the finest slices starts.
    pub fn starts(&self) -> Vec<i64> {
        let mut cell = vec![0; 1 + self.mode.max(self.part.unwrap_or(0))];
        let start = |tick: usize| {
            self.part.iter().for_each(|&part| cell[part] = (tick % self.parts) as u32);
            cell[self.mode] = (tick / self.parts) as u32;
            self.time(&cell)
        };
        (0..self.size * self.parts).map(start).collect()
    }

    /// Whether `time_ms` lies before the slices, within them or after them.
    pub fn compare(&self, time_ms: i64) -> std::cmp::Ordering {
        let end = self.slices.start_ms + (self.size as f64 * self.slices.width_ms).round() as i64;
        // Equal slices from the first time to the last hold their end. A step's end is the next step.
        time_ms.cmp(&time_ms.min(end - i64::from(self.stepped)).max(self.slices.start_ms))
    }

    fn tick_ms(&self) -> f64 {
        self.slices.width_ms / self.parts as f64
    }

    fn ticks(&self, time_ms: i64) -> f64 {
        time_ms.saturating_sub(self.slices.start_ms) as f64 / self.tick_ms()
    }
}
