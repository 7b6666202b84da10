//! Killed solves.

use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use super::{RATINGS, account, fingerprint, ratings};
use crate::sandbox::Sandbox;

pub(super) const CHECKPOINT: &str = ".model.checkpoint";

/// Waits until the solve has written `count` new checkpoints. Tells whether it is still running.
pub(super) fn await_checkpoints(sandbox: &Sandbox, solve: &mut Child, count: usize) -> bool {
    let mut last = fs::read(sandbox.path(CHECKPOINT)).ok();
    for _ in 0..count {
        while fs::read(sandbox.path(CHECKPOINT)).ok() == last {
            if solve.try_wait().unwrap().is_some() {
                return false;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        last = fs::read(sandbox.path(CHECKPOINT)).ok();
    }
    true
}

/// Starts `solve`, and sends it `signal` once it has written `count` checkpoints.
pub(super) fn interrupt(sandbox: &Sandbox, solve: &str, count: usize, signal: &str) {
    let mut child = sandbox
        .command(&format!("{solve} --checkpoint-every 0 -o model"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    assert!(await_checkpoints(sandbox, &mut child, count), "the solve ended before it could be interrupted");
    Command::new("bash").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
    assert!(!child.wait().unwrap().success());
}

#[test]
fn a_solve_killed_again_and_again_ends_at_the_numbers_of_an_unbroken_one() {
    let sandbox = ratings();
    for (flags, counts) in [
        ("--plain --rank 4,4,2 --max-iter 200", [1, 7, 20]),
        ("", [2, 30, 25]),
        ("--method bayes --rank 4,4,1", [3, 25, 12]),
    ] {
        let solve = format!("solve {RATINGS} {flags}");
        sandbox.run(&format!("{solve} -o unbroken"));
        sandbox.run("solve data --plain --rank 1 --max-iter 1 -o model");
        let earlier = fingerprint(&sandbox, "model");
        for (count, signal) in counts.into_iter().zip(["KILL", "TERM", "KILL"]) {
            interrupt(&sandbox, &solve, count, signal);
            sandbox.run("eval data model");
            assert_eq!(fingerprint(&sandbox, "model"), earlier);
        }
        assert!(sandbox.shell(&format!("tcsi {solve} -o model 2>&1")).contains("resuming at iteration"));
        assert_eq!(fingerprint(&sandbox, "model"), fingerprint(&sandbox, "unbroken"), "{flags}");
        assert_eq!(account(&sandbox, "model"), account(&sandbox, "unbroken"));
        assert!(!sandbox.path(CHECKPOINT).exists());
    }
}

#[test]
fn a_checkpoint_that_is_damaged_or_of_other_options_is_ignored() {
    let sandbox = ratings();
    let solve = format!("solve {RATINGS} --plain --rank 4,4,2 --max-iter 200");
    sandbox.run(&format!("{solve} -o unbroken"));
    for damaged in [true, false] {
        interrupt(&sandbox, &format!("{solve} --force --seed {}", u8::from(!damaged)), 3, "KILL");
        let mut bytes = sandbox.read(CHECKPOINT);
        bytes[1000] ^= u8::from(damaged);
        sandbox.write(CHECKPOINT, bytes);
        assert!(!sandbox.shell(&format!("tcsi {solve} --force -o model 2>&1")).contains("resuming"));
        assert_eq!(fingerprint(&sandbox, "model"), fingerprint(&sandbox, "unbroken"));
    }
}

#[test]
fn a_checkpoint_that_cannot_be_written_ends_the_solve_and_spares_the_last_one() {
    let sandbox = ratings();
    let solve = format!("solve {RATINGS} --plain --rank 4,4,2 --max-iter 200");
    sandbox.run(&format!("{solve} -o unbroken"));
    interrupt(&sandbox, &solve, 3, "KILL");
    // A limit on the size of files stands in for a full disk.
    let report = sandbox.shell(&format!(
        "(trap '' XFSZ; ulimit -f 8; tcsi {solve} --checkpoint-every 0 -o model 2>&1) || echo status $?"
    ));
    assert!(report.contains(CHECKPOINT) && report.contains("status 4"), "{report}");
    assert!(sandbox.shell(&format!("tcsi {solve} -o model 2>&1")).contains("resuming at iteration"));
    assert_eq!(fingerprint(&sandbox, "model"), fingerprint(&sandbox, "unbroken"));
}
