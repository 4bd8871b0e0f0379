//! The statement: "I know a DG1 and a nonce that open this commitment, the DG1's issuing state is the
//! signer's, the document has not expired, and the predicates hold."
//!
//! A gate sees one circuit for every MRZ format, hash and predicate, so a proof's shape says nothing.

use crate::dates::{Span, at_most};
use crate::gadgets::{Number, Outcome, bit, bits, choose, equal, equal_if, split};
use crate::hashes::{sha1, sha256, sha512};
use bellpepper_core::{ConstraintSystem, boolean::Boolean};
use ff::PrimeField;
use sha2::{Digest, Sha256};

/// Where the fields lie in DG1, whose five bytes of tags and lengths come before the MRZ.
pub(crate) struct Format {
    pub length: usize,
    pub birth: usize,
    pub expiry: usize,
    pub nationality: usize,
}

/// TD1, TD2 and TD3.
pub(crate) const FORMATS: [Format; 3] = [
    Format { length: 95, birth: 35, expiry: 43, nationality: 50 },
    Format { length: 77, birth: 54, expiry: 62, nationality: 51 },
    Format { length: 93, birth: 62, expiry: 70, nationality: 59 },
];
pub(crate) const KIND: usize = 5;
pub(crate) const ISSUER: usize = 7;
/// The longest DG1, and the first byte of its padding.
const FREE_BYTES: usize = 96;
/// A document's first letter, in the order of `Statement::kinds`.
pub(crate) const KINDS: &[u8] = b"PIAC";
/// Of SHA-1, -224, -256, -384 and -512, how many 32-bit words go into the commitment.
pub(crate) const DIGEST_WORDS: [usize; 5] = [5, 7, 8, 8, 8];
pub const NONCE_BYTES: usize = 20;

/// The keys follow from the constraints, so a released version never changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Version {
    /// Of release 0.1. It believes a month or day of 00, so it can prove an age up to a year early.
    First,
    Second,
    /// The second, for the hash of this number alone, and so about half its size. A mediator knows the hash anyway.
    OneHash(usize),
}

/// An MRZ code, and the country of a signer that may issue under it (zeros if none may).
#[derive(Clone)]
pub struct State {
    pub code: [u8; 3],
    pub signer: [u8; 2],
}

#[derive(Clone, Default)]
pub struct Statement {
    pub commitment: [u8; 32],
    /// Ties the proof to one request. No constraint reads it; the transcript hashes it.
    pub binding: [u8; 32],
    pub today: u32,
    /// Born on or after the first date, and on or before the second.
    pub born: Option<(u32, u32)>,
    /// Each list has a flag for each `State`, or for each of `KINDS`.
    pub issuers: Vec<bool>,
    pub nationalities: Option<Vec<bool>>,
    pub kinds: Option<Vec<bool>>,
}

#[derive(Clone, Default)]
pub struct Witness {
    pub dg1: Vec<u8>,
    /// Positions in `FORMATS` and in `DIGEST_WORDS`.
    pub format: usize,
    pub hash: usize,
    pub signer: [u8; 2],
    pub nonce: [u8; NONCE_BYTES],
}

/// What the mediator attests and the circuit opens. A longer hash is cut to 256 bits, and a shorter one filled with zeros.
pub fn commit(dg1_hash: &[u8], hash: u8, signer: &[u8], nonce: &[u8]) -> [u8; 32] {
    let mut fitted = dg1_hash.to_vec();
    fitted.resize(32, 0);
    Sha256::digest([&fitted, &[hash][..], signer, nonce].concat()).into()
}

impl Statement {
    /// The public inputs, in the order in which `synthesize` takes them.
    pub fn inputs(&self, states: usize) -> Vec<u64> {
        let limbs = |bytes: &[u8; 32]| bytes.chunks(4).map(|part| big_endian(part) as u64).collect::<Vec<_>>();
        let flags = |list: Option<&Vec<bool>>, count: usize| {
            let set = |n: usize| u64::from(list.and_then(|list| list.get(n)) == Some(&true));
            let limb = |first: usize| (first..count.min(first + 64)).map(|n| set(n) << (n - first)).sum();
            [u64::from(list.is_some())].into_iter().chain((0..count).step_by(64).map(limb)).collect::<Vec<_>>()
        };
        let (first, last) = self.born.unwrap_or((0, 99_999_999));
        let dates = [self.today, self.born.is_some().into(), first, last].map(u64::from).to_vec();
        [
            limbs(&self.binding),
            limbs(&self.commitment),
            dates,
            flags(Some(&self.issuers), states),
            flags(self.nationalities.as_ref(), states),
            flags(self.kinds.as_ref(), KINDS.len()),
        ]
        .concat()
    }
}

fn big_endian(bytes: &[u8]) -> i128 {
    bytes.iter().fold(0, |value, &byte| value << 8 | i128::from(byte))
}

/// Free bits for bytes, most significant first.
fn byte_bits<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, bytes: &[u8]) -> Outcome<Vec<Boolean>> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1 == 1)).map(|value| bit(cs, value)).collect()
}

/// The number that `count` bytes of a message spell.
fn read<F: PrimeField, CS: ConstraintSystem<F>>(message: &[Boolean], first: usize, count: usize) -> Number<F> {
    Number::of_bits::<CS>(message[8 * first..8 * (first + count)].iter().rev())
}

fn take<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    inputs: &mut impl Iterator<Item = u64>,
    count: usize,
) -> Outcome<Vec<Number<F>>> {
    inputs.take(count).map(|value| Number::input(cs, value)).collect()
}

/// Builds the constraints for any witness, true or false. It makes no check of its own.
pub fn synthesize<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    version: Version,
    states: &[State],
    statement: &Statement,
    witness: &Witness,
) -> Outcome<()> {
    let inputs = &mut statement.inputs(states.len()).into_iter();
    take(cs, inputs, 8)?;
    let commitment = take(cs, inputs, 8)?;
    let dates = take(cs, inputs, 4)?;
    let (today, asks_birth, first, last) = (&dates[0], &dates[1], &dates[2], &dates[3]);
    let one = Number::constant::<CS>(1);

    // 1. DG1 has the tags and length of its format, and is padded as all five hashes want.
    let dg1 = Dg1::new(cs, witness)?;

    // 2. Its issuing state is allowed, and the signer in the commitment may issue for it.
    let codes = || states.iter().map(|state| big_endian(&state.code));
    let issuer = read::<F, CS>(&dg1.message, ISSUER, 3);
    let row = states.iter().position(|state| big_endian(&state.code) == issuer.value && state.signer == witness.signer);
    let (asked, row) = allowed(cs, inputs, row, states.len())?;
    equal(cs, &asked, &one);
    equal(cs, &issuer, &Number::weighted::<CS>(&row, codes()));
    let signer = Number::weighted::<CS>(&row, states.iter().map(|state| big_endian(&state.signer)));

    // 3. Nationality and kind of document, if they are asked about.
    let nationality = dg1.field(cs, |format| format.nationality, 3)?;
    let (asked, row) = allowed(cs, inputs, codes().position(|code| code == nationality.value), states.len())?;
    equal_if(cs, &asked, &nationality, &Number::weighted::<CS>(&row, codes()));
    let kind = read::<F, CS>(&dg1.message, KIND, 1);
    let letters = || KINDS.iter().map(|&letter| i128::from(letter));
    let (asked, row) = allowed(cs, inputs, letters().position(|letter| letter == kind.value), KINDS.len())?;
    equal_if(cs, &asked, &kind, &Number::weighted::<CS>(&row, letters()));

    // 4. It has not expired. No chip is from the 1900s.
    let expiry = Span::read(cs, version, |cs, n| dg1.field(cs, |format| format.expiry + n, 1), &one)?;
    at_most(cs, today, &expiry.earliest)?;

    // 5. The birth lies in the asked range, whatever its unknown parts are.
    let birth = Span::read(cs, version, |cs, n| dg1.field(cs, |format| format.birth + n, 1), asks_birth)?;
    let birth = birth.into_birth(cs, version, today)?;
    at_most(cs, first, &birth.earliest)?;
    at_most(cs, &birth.latest, last)?;

    // 6. The commitment: SHA-256 of one block with DG1's hash, the hash's number, the signer and the nonce.
    let (mut block, hash) = match version {
        Version::OneHash(hash) => (dg1.fixed_digest(cs, hash)?, Number::constant::<CS>(hash as i128)),
        Version::First | Version::Second => {
            let hash = choose(cs, Some(witness.hash), DIGEST_WORDS.len(), &one)?;
            (dg1.digest(cs, &hash)?, Number::weighted::<CS>(&hash, 0..))
        }
    };
    block.extend(split(cs, &hash, 8)?.into_iter().rev());
    block.extend(split(cs, &signer, 16)?.into_iter().rev());
    block.extend(byte_bits(cs, &witness.nonce)?);
    let length = block.len();
    block.extend((0..8).map(|n| Boolean::Constant(n == 0)));
    block.extend((0..64).rev().map(|n| Boolean::Constant(length as u64 >> n & 1 == 1)));
    let opened = sha256(cs, &block, &Boolean::Constant(false))?;
    for (n, limb) in commitment.iter().enumerate() {
        equal(cs, &read::<F, CS>(&opened, 4 * n, 4), limb);
    }
    Ok(())
}

/// Takes a public "is this asked" and a public flag for each row. If asked, one flagged row is chosen.
fn allowed<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    inputs: &mut impl Iterator<Item = u64>,
    row: Option<usize>,
    rows: usize,
) -> Outcome<(Number<F>, Vec<Boolean>)> {
    let asked = take(cs, inputs, 1)?.remove(0);
    let choice = choose(cs, row, rows, &asked)?;
    for (limb, chosen) in take(cs, inputs, rows.div_ceil(64))?.iter().zip(choice.chunks(64)) {
        for (flag, chosen) in split(cs, limb, chosen.len())?.iter().zip(chosen) {
            equal_if(cs, &Number::of_bits::<CS>([chosen]), &Number::of_bits::<CS>([flag]), &Number::constant::<CS>(1));
        }
    }
    Ok((asked, choice))
}

struct Dg1<F: PrimeField> {
    /// 128 bytes: two blocks for SHA-1 and SHA-256, one for SHA-512.
    message: Vec<Boolean>,
    /// One for each format, of which one is set.
    formats: Vec<Number<F>>,
}

impl<F: PrimeField> Dg1<F> {
    fn new<CS: ConstraintSystem<F>>(cs: &mut CS, witness: &Witness) -> Outcome<Self> {
        let format = choose(cs, Some(witness.format), FORMATS.len(), &Number::constant::<CS>(1))?;
        let mut bytes = [witness.dg1.as_slice(), &[0x80]].concat();
        bytes.resize(FREE_BYTES, 0);
        let mut message = byte_bits(cs, &bytes)?;
        message.resize(1024 - 16, Boolean::Constant(false));
        let length = Number::weighted::<CS>(&format, FORMATS.iter().map(|each| 8 * each.length as i128));
        message.extend(split(cs, &length, 16)?.into_iter().rev());
        let formats: Vec<_> = format.iter().map(|flag| Number::of_bits::<CS>([flag])).collect();
        for (flag, each) in formats.iter().zip(&FORMATS) {
            let tags = big_endian(&[0x61, each.length as u8 - 2, 0x5f, 0x1f, each.length as u8 - 5]);
            equal_if(cs, flag, &read::<F, CS>(&message, 0, 5), &Number::constant::<CS>(tags));
            for place in each.length..FREE_BYTES {
                let padding = Number::constant::<CS>(if place == each.length { 0x80 } else { 0 });
                equal_if(cs, flag, &read::<F, CS>(&message, place, 1), &padding);
            }
        }
        Ok(Self { message, formats })
    }

    /// The bytes that lie where the chosen format puts a field.
    fn field<CS: ConstraintSystem<F>>(
        &self,
        cs: &mut CS,
        place: impl Fn(&Format) -> usize,
        count: usize,
    ) -> Outcome<Number<F>> {
        let options: Vec<_> = FORMATS.iter().map(|format| read::<F, CS>(&self.message, place(format), count)).collect();
        let value = options.iter().zip(&self.formats).map(|(option, flag)| option.value * flag.value).sum();
        let field = Number::of_bits::<CS>(&bits(cs, value, 8 * count)?);
        for (option, flag) in options.iter().zip(&self.formats) {
            equal_if(cs, flag, &field, option);
        }
        Ok(field)
    }

    /// As `digest`, for a hash that is no secret.
    fn fixed_digest<CS: ConstraintSystem<F>>(&self, cs: &mut CS, hash: usize) -> Outcome<Vec<Boolean>> {
        let mut digest = match hash {
            0 => sha1(cs, &self.message)?,
            1 | 2 => sha256(cs, &self.message, &Boolean::Constant(hash == 1))?,
            _ => sha512(cs, &self.message, &Boolean::Constant(hash == 3))?,
        };
        digest.truncate(32 * DIGEST_WORDS[hash]);
        digest.resize(256, Boolean::Constant(false));
        Ok(digest)
    }

    /// The chosen hash of DG1, cut or filled with zeros to 256 bits.
    fn digest<CS: ConstraintSystem<F>>(&self, cs: &mut CS, hash: &[Boolean]) -> Outcome<Vec<Boolean>> {
        let families =
            [sha1(cs, &self.message)?, sha256(cs, &self.message, &hash[1])?, sha512(cs, &self.message, &hash[3])?];
        let flags: Vec<_> = hash.iter().map(|flag| Number::of_bits::<CS>([flag])).collect();
        let mut digest = Vec::new();
        for word in 0..8 {
            let option = |n: usize| {
                if word < DIGEST_WORDS[n] {
                    read::<F, CS>(&families[n.div_ceil(2)], 4 * word, 4)
                } else {
                    Number::zero()
                }
            };
            let chosen = bits(cs, flags.iter().enumerate().map(|(n, flag)| flag.value * option(n).value).sum(), 32)?;
            for (n, flag) in flags.iter().enumerate() {
                equal_if(cs, flag, &Number::of_bits::<CS>(&chosen), &option(n));
            }
            digest.extend(chosen.into_iter().rev());
        }
        Ok(digest)
    }
}
