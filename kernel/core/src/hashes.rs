//! SHA-1, SHA-2 with 32-bit words and SHA-2 with 64-bit words (FIPS 180-4), over one padded 128-byte message.
//!
//! bellpepper supplies the SHA-256 compression function. It has no other.

use crate::gadgets::{Number, Outcome, split};
use bellpepper::gadgets::{sha256::sha256_compression_function, uint32::UInt32};
use bellpepper_core::{ConstraintSystem, boolean::Boolean};
use ff::PrimeField;

/// Least significant bit first. Messages and digests are most significant bit first.
type Word = Vec<Boolean>;

const SHA1_START: [u64; 5] = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0];
const SHA1_ROUNDS: [u64; 4] = [0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xca62c1d6];
// SHA-256 starts from the high halves of SHA-512's words, and SHA-224 from the low halves of SHA-384's.
include!("sha512_constants.rs");

fn constant(value: u64, width: usize) -> Word {
    (0..width).map(|position| Boolean::Constant(value >> position & 1 == 1)).collect()
}

/// One of two constants, at no cost.
fn either(flag: &Boolean, set: u64, clear: u64, width: usize) -> Word {
    let pick = |position| match (set >> position & 1 == 1, clear >> position & 1 == 1) {
        (true, false) => flag.clone(),
        (false, true) => flag.not(),
        (same, _) => Boolean::Constant(same),
    };
    (0..width).map(pick).collect()
}

fn words(message: &[Boolean], width: usize) -> Vec<Word> {
    message.chunks(width).map(|bits| bits.iter().rev().cloned().collect()).collect()
}

fn digest(state: &[Word]) -> Vec<Boolean> {
    state.iter().flat_map(|word| word.iter().rev().cloned()).collect()
}

fn rotate_right(word: &Word, by: usize) -> Word {
    [&word[by..], &word[..by]].concat()
}

fn shift_right(word: &Word, by: usize) -> Word {
    [&word[by..], &constant(0, by)].concat()
}

fn xor<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, parts: &[&Word]) -> Outcome<Word> {
    let column = |position: usize| {
        parts[1..]
            .iter()
            .try_fold(parts[0][position].clone(), |sum, part| Boolean::xor(&mut *cs, &sum, &part[position]))
    };
    (0..parts[0].len()).map(column).collect()
}

fn choice<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, a: &Word, b: &Word, c: &Word) -> Outcome<Word> {
    (0..a.len()).map(|n| Boolean::sha256_ch(&mut *cs, &a[n], &b[n], &c[n])).collect()
}

fn majority<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, a: &Word, b: &Word, c: &Word) -> Outcome<Word> {
    (0..a.len()).map(|n| Boolean::sha256_maj(&mut *cs, &a[n], &b[n], &c[n])).collect()
}

fn add<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, parts: &[&Word]) -> Outcome<Word> {
    let sum = parts.iter().fold(Number::zero(), |sum, part| sum.plus_bits::<CS>(*part));
    let (width, carry) = (parts[0].len(), parts.len().next_power_of_two().ilog2() as usize);
    let mut bits = split(cs, &sum, width + carry)?;
    bits.truncate(width);
    Ok(bits)
}

pub fn sha1<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, message: &[Boolean]) -> Outcome<Vec<Boolean>> {
    let mut state: Vec<Word> = SHA1_START.iter().map(|&value| constant(value, 32)).collect();
    for block in message.chunks(512) {
        let mut w = words(block, 32);
        for t in 16..80 {
            w.push(rotate_right(&xor(cs, &[&w[t - 3], &w[t - 8], &w[t - 14], &w[t - 16]])?, 31));
        }
        let mut v = state.clone();
        for (t, word) in w.iter().enumerate() {
            let f = match t / 20 {
                0 => choice(cs, &v[1], &v[2], &v[3])?,
                2 => majority(cs, &v[1], &v[2], &v[3])?,
                _ => xor(cs, &[&v[1], &v[2], &v[3]])?,
            };
            v[4] = add(cs, &[&rotate_right(&v[0], 27), &f, &v[4], &constant(SHA1_ROUNDS[t / 20], 32), word])?;
            v[1] = rotate_right(&v[1], 2);
            v.rotate_right(1);
        }
        state = state.iter().zip(&v).map(|(a, b)| add(cs, &[a, b])).collect::<Outcome<_>>()?;
    }
    Ok(digest(&state))
}

/// With `short`, SHA-224 before its truncation.
pub fn sha256<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    message: &[Boolean],
    short: &Boolean,
) -> Outcome<Vec<Boolean>> {
    let start = |n: usize| UInt32::from_bits(&either(short, SHA384_START[n], SHA512_START[n] >> 32, 32));
    let mut state: Vec<UInt32> = (0..8).map(start).collect();
    for block in message.chunks(512) {
        state = sha256_compression_function(&mut *cs, block, &state)?;
    }
    Ok(state.into_iter().flat_map(UInt32::into_bits_be).collect())
}

/// The first 256 bits of SHA-512, or with `short` of SHA-384.
pub fn sha512<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    block: &[Boolean],
    short: &Boolean,
) -> Outcome<Vec<Boolean>> {
    let small =
        |cs: &mut CS, x: &Word, a, b, c| xor(cs, &[&rotate_right(x, a), &rotate_right(x, b), &shift_right(x, c)]);
    let big =
        |cs: &mut CS, x: &Word, a, b, c| xor(cs, &[&rotate_right(x, a), &rotate_right(x, b), &rotate_right(x, c)]);
    let mut w = words(block, 64);
    for t in 16..80 {
        let (s0, s1) = (small(cs, &w[t - 15], 1, 8, 7)?, small(cs, &w[t - 2], 19, 61, 6)?);
        w.push(add(cs, &[&w[t - 16], &s0, &w[t - 7], &s1])?);
    }
    let start: Vec<Word> = (0..8).map(|n| either(short, SHA384_START[n], SHA512_START[n], 64)).collect();
    let mut v = start.clone();
    for (word, round) in w.iter().zip(SHA512_ROUNDS) {
        let (s1, ch) = (big(cs, &v[4], 14, 18, 41)?, choice(cs, &v[4], &v[5], &v[6])?);
        let (s0, maj) = (big(cs, &v[0], 28, 34, 39)?, majority(cs, &v[0], &v[1], &v[2])?);
        let k = constant(round, 64);
        v[3] = add(cs, &[&v[3], &v[7], &s1, &ch, &k, word])?;
        v[7] = add(cs, &[&v[7], &s1, &ch, &k, word, &s0, &maj])?;
        v.rotate_right(1);
    }
    let state = start.iter().zip(&v).take(4).map(|(a, b)| add(cs, &[a, b])).collect::<Outcome<Vec<_>>>()?;
    Ok(digest(&state))
}
