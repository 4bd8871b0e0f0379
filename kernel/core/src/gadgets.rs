//! Small numbers in a constraint system. Every variable made here is a bit or fits 64 bits.

use bellpepper_core::boolean::{AllocatedBit, Boolean};
use bellpepper_core::{ConstraintSystem, LinearCombination, SynthesisError};
use ff::PrimeField;

pub type Outcome<T> = Result<T, SynthesisError>;

/// A linear combination and its value. The value is meaningless in a witness that does not satisfy.
#[derive(Clone)]
pub struct Number<F: PrimeField> {
    terms: LinearCombination<F>,
    pub value: i128,
}

fn scalar<F: PrimeField>(value: i128) -> F {
    let magnitude = u64::try_from(value.unsigned_abs()).map_or_else(|_| F::from_u128(value.unsigned_abs()), F::from);
    if value < 0 { -magnitude } else { magnitude }
}

impl<F: PrimeField> Number<F> {
    pub fn zero() -> Self {
        Self { terms: LinearCombination::zero(), value: 0 }
    }

    pub fn constant<CS: ConstraintSystem<F>>(value: i128) -> Self {
        Self { terms: LinearCombination::zero() + (scalar::<F>(value), CS::one()), value }
    }

    pub fn input<CS: ConstraintSystem<F>>(cs: &mut CS, value: u64) -> Outcome<Self> {
        let variable = cs.alloc_input(|| "input", || Ok(F::from(value)))?;
        Ok(Self { terms: LinearCombination::zero() + variable, value: value.into() })
    }

    /// Least significant bit first.
    pub fn of_bits<'a, CS: ConstraintSystem<F>>(bits: impl IntoIterator<Item = &'a Boolean>) -> Self {
        Self::zero().plus_bits::<CS>(bits)
    }

    pub fn plus_bits<'a, CS: ConstraintSystem<F>>(mut self, bits: impl IntoIterator<Item = &'a Boolean>) -> Self {
        let mut weight = F::ONE;
        for (position, bit) in bits.into_iter().enumerate() {
            self.terms = match bit {
                Boolean::Constant(false) => self.terms,
                Boolean::Constant(true) => self.terms + (weight, CS::one()),
                Boolean::Is(bit) => self.terms + (weight, bit.get_variable()),
                Boolean::Not(bit) => self.terms + (weight, CS::one()) - (weight, bit.get_variable()),
            };
            self.value += i128::from(bit.get_value() == Some(true)) << position;
            weight = weight.double();
        }
        self
    }

    /// `self + factor * other`.
    pub fn plus(self, factor: i128, other: &Self) -> Self {
        Self { terms: self.terms + (scalar::<F>(factor), &other.terms), value: self.value + factor * other.value }
    }

    /// The sum of each bit times its weight.
    pub fn weighted<CS: ConstraintSystem<F>>(bits: &[Boolean], weights: impl IntoIterator<Item = i128>) -> Self {
        let pairs = bits.iter().zip(weights);
        pairs.fold(Self::zero(), |sum, (bit, weight)| sum.plus(weight, &Self::of_bits::<CS>([bit])))
    }

    pub fn count<CS: ConstraintSystem<F>>(bits: &[Boolean]) -> Self {
        Self::weighted::<CS>(bits, std::iter::repeat(1))
    }
}

pub fn bit<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, value: bool) -> Outcome<Boolean> {
    Ok(AllocatedBit::alloc(cs, Some(value))?.into())
}

/// Free bits, least significant first.
pub fn bits<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, value: i128, count: usize) -> Outcome<Vec<Boolean>> {
    (0..count).map(|position| bit(cs, value >> position & 1 == 1)).collect()
}

/// `condition * (a - b) = 0`.
pub fn equal_if<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    condition: &Number<F>,
    a: &Number<F>,
    b: &Number<F>,
) {
    cs.enforce(|| "equal if", |_| condition.terms.clone(), |_| a.terms.clone() - &b.terms, |zero| zero);
}

pub fn equal<F: PrimeField, CS: ConstraintSystem<F>>(cs: &mut CS, a: &Number<F>, b: &Number<F>) {
    cs.enforce(|| "equal", |_| a.terms.clone(), |zero| zero + CS::one(), |_| b.terms.clone());
}

/// The bits of a number, which must lie from 0 to below `2^count`.
pub fn split<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    number: &Number<F>,
    count: usize,
) -> Outcome<Vec<Boolean>> {
    let parts = bits(cs, number.value, count)?;
    equal(cs, number, &Number::of_bits::<CS>(&parts));
    Ok(parts)
}

/// `count` bits of which exactly `total` (0 or 1) is set.
pub fn choose<F: PrimeField, CS: ConstraintSystem<F>>(
    cs: &mut CS,
    chosen: Option<usize>,
    count: usize,
    total: &Number<F>,
) -> Outcome<Vec<Boolean>> {
    let chosen = chosen.filter(|_| total.value != 0);
    let choice = (0..count).map(|position| bit(cs, chosen == Some(position))).collect::<Outcome<Vec<_>>>()?;
    equal(cs, &Number::count::<CS>(&choice), total);
    Ok(choice)
}
