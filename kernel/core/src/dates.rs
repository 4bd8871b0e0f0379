//! Dates of the MRZ, as the span of days that they may mean. An unknown part counts against the holder.

use crate::circuit::Version;
use crate::gadgets::{Number, Outcome, bits, choose, equal_if, split};
use bellpepper_core::{ConstraintSystem, boolean::Boolean};
use ff::PrimeField;

/// Dates are the numbers YYYYMMDD.
const DATE_BITS: usize = 27;
const CENTURY: i128 = 1_000_000;
/// The digits, then the fillers that mark an unknown one.
const CHARACTERS: &[u8] = b"0123456789<X";
/// What a filler counts as, so that a month or day with one is out of range.
const FILLER: i128 = 99;
/// Enough for two fillers.
const PART_BITS: usize = 11;

/// The first and the last reading of a date, as if it were in this century.
pub struct Span<F: PrimeField> {
    pub earliest: Number<F>,
    pub latest: Number<F>,
}

impl<F: PrimeField> Span<F> {
    /// Reads YYMMDD, whose year must be known. If `asked` is 0, the characters are ignored.
    pub fn read<CS: ConstraintSystem<F>>(
        cs: &mut CS,
        version: Version,
        character: impl Fn(&mut CS, usize) -> Outcome<Number<F>>,
        asked: &Number<F>,
    ) -> Outcome<Self> {
        let fillers = if version == Version::First { 1 } else { 2 };
        let mut choices = Vec::new();
        for n in 0..6 {
            let character = character(cs, n)?;
            let allowed = &CHARACTERS[..if n < 2 { 10 } else { 10 + fillers }];
            let spelled = || allowed.iter().map(|&each| i128::from(each));
            let choice = choose(cs, spelled().position(|each| each == character.value), allowed.len(), asked)?;
            equal_if(cs, asked, &character, &Number::weighted::<CS>(&choice, spelled()));
            choices.push(choice);
        }
        let Self { earliest, latest } = match version {
            Version::First => Self { earliest: decimal::<F, CS>(&choices, 0), latest: decimal::<F, CS>(&choices, 9) },
            Version::Second | Version::OneHash(_) => Self::by_parts(cs, &choices, asked)?,
        };
        let century = Number::constant::<CS>(20 * CENTURY);
        Ok(Self { earliest: earliest.plus(1, &century), latest: latest.plus(1, &century) })
    }

    /// A month or day that no calendar has is unknown, however it is spelled, and runs from 00 to 99.
    fn by_parts<CS: ConstraintSystem<F>>(cs: &mut CS, choices: &[Vec<Boolean>], asked: &Number<F>) -> Outcome<Self> {
        let [year, month, day] = [0, 2, 4].map(|n| decimal::<F, CS>(&choices[n..n + 2], FILLER));
        // Where 00 stands for the month, it may stand for the year too.
        split(cs, &year.clone().plus(1, &month).plus(-1, asked), PART_BITS)?;
        let mut span =
            Self { earliest: Number::zero().plus(10_000, &year), latest: Number::zero().plus(10_000, &year) };
        for (part, highest, weight) in [(month, 12, 100), (day, 31, 1)] {
            // At most one of the two holds, so their sum is a bit.
            let too_low = exceeds(cs, &Number::constant::<CS>(1), &part, PART_BITS)?;
            let too_high = exceeds(cs, &part, &Number::constant::<CS>(highest), PART_BITS)?;
            let unknown = too_low.plus(1, &too_high);
            let known = Number::constant::<CS>(1).plus(-1, &unknown);
            let value = Number::of_bits::<CS>(&bits(cs, known.value * part.value, 5)?);
            equal_if(cs, &known, &value, &part);
            equal_if(cs, &unknown, &value, &Number::zero());
            span.earliest = span.earliest.plus(weight, &value);
            span.latest = span.latest.plus(weight, &value).plus(99 * weight, &unknown);
        }
        Ok(span)
    }

    /// A birth is in this century unless that would be after today. A span that holds today reaches into both.
    pub fn into_birth<CS: ConstraintSystem<F>>(
        self,
        cs: &mut CS,
        version: Version,
        today: &Number<F>,
    ) -> Outcome<Self> {
        let all_in_future = exceeds(cs, &self.earliest, today, DATE_BITS)?;
        let any_in_future = match version {
            Version::First => all_in_future.clone(),
            Version::Second | Version::OneHash(_) => exceeds(cs, &self.latest, today, DATE_BITS)?,
        };
        Ok(Self {
            earliest: self.earliest.plus(-CENTURY, &any_in_future),
            latest: self.latest.plus(-CENTURY, &all_in_future),
        })
    }
}

pub fn at_most<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, low: &Number<F>, high: &Number<F>) -> Outcome<()> {
    split(cs, &high.clone().plus(-1, low), DATE_BITS).map(drop)
}

/// 1 if `a > b`, else 0. Both are below `2^width`.
fn exceeds<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    a: &Number<F>,
    b: &Number<F>,
    width: usize,
) -> Outcome<Number<F>> {
    let margin = Number::constant::<CS>(1 << width).plus(1, b).plus(-1, a);
    Ok(Number::of_bits::<CS>([&split(cs, &margin, width + 1)?[width].not()]))
}

/// The number that the chosen characters spell, with `filler` for each that is no digit.
fn decimal<F: PrimeField, CS: ConstraintSystem<F>>(choices: &[Vec<Boolean>], filler: i128) -> Number<F> {
    let digit = |choice| Number::weighted::<CS>(choice, (0..10).chain([filler; 2]));
    choices.iter().fold(Number::zero(), |higher, choice| digit(choice).plus(10, &higher))
}
