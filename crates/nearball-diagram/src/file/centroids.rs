//! The centroids of a field, in about two bytes for each number.
//!
//! Their numbers have few binary digits, and are close to those of the centroid before. So the exclusive or of a number's
//! bits with those of the one before has zeros at both ends, and only its middle is written.

use nearball_points::memory;

use super::cursor::Cursor;
use super::numbers::OUT_OF_RANGE;
use crate::answers::{Centroid, MAX_DISTANCE};
use crate::error::{Error, FileFault, require};

/// The bits of a byte that carry digits. Its highest bit says that another byte follows.
const DIGIT_BITS: u32 = 7;
const MORE: u8 = 1 << DIGIT_BITS;

/// Gives `write` the bytes of `centroids`.
pub(super) fn encode<const D: usize>(centroids: &[Centroid<D>], mut write: impl FnMut(u8)) {
    let mut last = Centroid { center: [0.0; D], variance: 0.0 };
    for centroid in centroids {
        let pairs = centroid
            .center
            .into_iter()
            .zip(last.center)
            .chain([(centroid.variance, last.variance)]);
        for change in pairs.map(|(number, before)| number.to_bits() ^ before.to_bits()) {
            write(change.trailing_zeros() as u8);
            // The lowest bit that is set goes without saying.
            let mut digits = change.unbounded_shr(change.trailing_zeros() + 1);
            while digits >= MORE.into() {
                write(digits as u8 | MORE);
                digits >>= DIGIT_BITS;
            }
            if change != 0 {
                write(digits as u8);
            }
        }
        last = *centroid;
    }
}

/// The number of bytes that [`encode`] gives.
pub(crate) fn encoded_size<const D: usize>(centroids: &[Centroid<D>]) -> usize {
    let mut size = 0;
    encode(centroids, |_| size += 1);
    size
}

/// Reads centroids until `bytes` end, and checks them.
pub(super) fn decode<const D: usize>(bytes: &[u8]) -> Result<Vec<Centroid<D>>, Error> {
    let (mut cursor, mut centroids) = (Cursor(bytes), Vec::new());
    let mut centroid = Centroid { center: [0.0_f64; D], variance: 0.0 };
    while !cursor.0.is_empty() {
        for number in centroid.center.iter_mut().chain([&mut centroid.variance]) {
            *number = f64::from_bits(number.to_bits() ^ decode_change(&mut cursor)?);
        }
        let is_valid = centroid.center.iter().all(|x| x.abs() <= MAX_DISTANCE)
            && centroid.variance.abs() <= MAX_DISTANCE * MAX_DISTANCE;
        require(is_valid, OUT_OF_RANGE)?;
        memory::try_extend(&mut centroids, [centroid])?;
    }
    Ok(centroids)
}

fn decode_change(cursor: &mut Cursor<'_>) -> Result<u64, FileFault> {
    let zeros = u32::from(cursor.take(1)?[0]);
    if zeros == u64::BITS {
        return Ok(0);
    }
    let mut change = 1_u64.unbounded_shl(zeros);
    for shift in (zeros + 1..=u64::BITS).step_by(DIGIT_BITS as usize) {
        let byte = cursor.take(1)?[0];
        change |= u64::from(byte & !MORE).unbounded_shl(shift);
        if byte < MORE {
            return Ok(change);
        }
    }
    Err(FileFault::Malformed(OUT_OF_RANGE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_valid_numbers_come_back_with_their_bits() {
        let numbers =
            [0.0, -0.0, 1.0, 1.0, -1.0, 5e-324, -1e150, 0.1, 1.5, 1.0_f64.next_up(), -0.0];
        let pairs = numbers
            .iter()
            .flat_map(|&x| numbers.map(|variance| Centroid { center: [x], variance }));
        let (centroids, mut bytes) = (pairs.collect::<Vec<_>>(), Vec::new());
        encode(&centroids, |byte| bytes.push(byte));
        assert_eq!(bytes.len(), encoded_size(&centroids));
        assert_eq!(format!("{:?}", decode::<1>(&bytes).unwrap()), format!("{centroids:?}"));
    }
}
