//! A damaged file of any format gives rows or an error: no panic, no hang, no large allocation.

use nearball_testkit::{Rng, RngExt, rng};

use crate::forms::forms;
use crate::sandbox::Sandbox;

/// Enough for the program and the largest header, and far too little for a false count.
const MEBIBYTES: usize = 64;

fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    const MARKS: &[u8] = b"\",;\t \n\r#-.e09([=:\0\xff";
    const COUNTS: [&[u8]; 4] = [b"99999999999", b"0000000", b"\xff\xff\xff\x7f", b"-1"];
    let (at, mark) = (rng.random_range(0..bytes.len()), MARKS[rng.random_range(0..MARKS.len())]);
    let end = bytes.len().min(at + rng.random_range(1..20));
    // A count in a header can be inflated by adding digits at the end of a number.
    let after_digit =
        (at..bytes.len()).find(|&at| bytes[at].is_ascii_digit()).map_or(at, |at| at + 1);
    match rng.random_range(0..8) {
        0 => bytes[at] = rng.random(),
        1 => bytes[at] = mark,
        2 => bytes.insert(at, mark),
        3 => bytes.truncate(at + 1),
        4 => bytes.extend_from_within(at..),
        5 => drop(bytes.drain(at + 1..end)),
        6 => bytes[at..end].fill(0xff),
        _ => drop(bytes.splice(after_digit..after_digit, COUNTS[rng.random_range(0..4)].to_vec())),
    }
}

#[test]
fn a_damaged_file_gives_rows_or_an_error() {
    let (sandbox, rng) = (Sandbox::new(), &mut rng(1));
    let sweep = std::env::var("NEARBALL_SWEEP").map_or(1, |factor| factor.parse().unwrap());
    let (mut read, mut refused) = (0, 0);
    for (name, good, options) in forms() {
        for _ in 0..20 * sweep {
            let mut bytes = good.clone();
            (0..rng.random_range(1..4)).for_each(|_| damage(&mut bytes, rng));
            sandbox.write(name, &bytes);
            let output = sandbox.limited(&format!("info {name} {options}"), MEBIBYTES);
            let message = String::from_utf8_lossy(&output.stderr);
            match output.status.code() {
                Some(0) => read += 1,
                Some(1) if message.starts_with("error: ") && !message.contains("memory") => {
                    refused += 1
                }
                _ => panic!("{}: {output:?}", bytes.escape_ascii()),
            }
        }
    }
    assert!(read > 50 && refused > 50, "{read} were read, and {refused} refused");
}
