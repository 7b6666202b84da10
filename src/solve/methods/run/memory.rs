//! Refusing, before any work, a problem that cannot fit in memory.

use std::fs;

use crate::data::Outline;
use tcsi_messages::{Error, Result};

const GIGABYTE: f64 = 1e9;

/// The memory that one process may use.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    /// Unknown on systems other than Linux, unless the user gives it.
    bytes: Option<f64>,
}

impl Budget {
    pub fn new(gigabytes: Option<f64>) -> Self {
        Self { bytes: gigabytes.map(|gigabytes| gigabytes * GIGABYTE).or_else(available) }
    }

    /// Fails if `what` needs more than the budget, and suggests `remedy`.
    pub fn allow(self, bytes: f64, what: &str, remedy: &str) -> Result<()> {
        match self.bytes {
            Some(most) if bytes > most => Err(Error::Solver(format!(
                "{what} needs about {:.3} GB of memory, and {:.3} GB is available (--max-memory); {remedy}",
                bytes / GIGABYTE,
                most / GIGABYTE
            ))),
            _ => Ok(()),
        }
    }

    pub fn holds(self, bytes: f64) -> bool {
        self.bytes.is_none_or(|most| bytes <= most)
    }
}

/// The peak bytes of a descent on a Tucker tensor of `rank`.
pub fn tucker_bytes(outline: &Outline<'_>, rank: &[usize]) -> f64 {
    let (Outline { entries, side, .. }, shape) = (outline, outline.shape());
    // An entry's indices and value, and at worst a node of the tree at every level.
    let per_entry = 8.0 * shape.len() as f64 + 8.0;
    // Conjugate gradients hold two points and several vectors; features are held in four forms.
    let of_mode = |mode: usize| shape[mode] as f64 * (14 * rank[mode] + 4 * side.columns(mode) + 16) as f64;
    let core: f64 = rank.iter().map(|&rank| rank as f64).product();
    entries * per_entry + 8.0 * ((0..shape.len()).map(of_mode).sum::<f64>() + 40.0 * core)
}

/// The least of the system's available memory, `ulimit`, and the limits of this process's control groups,
/// through which containers and Slurm confine it.
fn available() -> Option<f64> {
    let number = |path: &std::path::Path| fs::read_to_string(path).ok()?.trim().parse::<f64>().ok();
    let meminfo = fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = first_number(&meminfo, "MemAvailable:")?;
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some((format!("/sys/fs/cgroup{group}"), "memory.max")),
        [_, "memory", group] => Some((format!("/sys/fs/cgroup/memory{group}"), "memory.limit_in_bytes")),
        _ => None,
    });
    let least = |least: f64, (group, file): (String, &str)| {
        std::path::Path::new(&group).ancestors().filter_map(|folder| number(&folder.join(file))).fold(least, f64::min)
    };
    Some(limits.fold(kibibytes * 1024.0, least).min(left_by_ulimit().unwrap_or(f64::INFINITY)))
}

/// What `ulimit -v` and `ulimit -d` leave of this process's address space, if either is set.
fn left_by_ulimit() -> Option<f64> {
    let [limits, status] =
        ["limits", "status"].map(|file| fs::read_to_string(format!("/proc/self/{file}")).unwrap_or_default());
    let left = |(limit, used): (&str, &str)| {
        Some((first_number(&limits, limit)? - 1024.0 * first_number(&status, used)?).max(0.0))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).reduce(f64::min)
}

/// The number after `label`, which starts a line of `text`.
fn first_number(text: &str, label: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}
