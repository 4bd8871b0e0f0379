//! A constraint system that keeps everything, so that a witness can be checked without proving.

use crate::circuit::{State, Statement, Version, Witness, synthesize};
use bellpepper_core::{ConstraintSystem, Index, LinearCombination, SynthesisError, Variable};
use ff::PrimeField;

pub type Constraint<F> = [LinearCombination<F>; 3];

pub struct Recorder<F: PrimeField> {
    pub inputs: Vec<F>,
    pub private: Vec<F>,
    pub constraints: Vec<Constraint<F>>,
}

impl<F: PrimeField> Recorder<F> {
    pub fn of(
        version: Version,
        states: &[State],
        statement: &Statement,
        witness: &Witness,
    ) -> Result<Self, SynthesisError> {
        let mut recorder = Self { inputs: vec![F::ONE], private: vec![], constraints: vec![] };
        synthesize(&mut recorder, version, states, statement, witness)?;
        Ok(recorder)
    }

    pub fn holds(&self, constraint: &Constraint<F>) -> bool {
        let [a, b, c] = constraint.each_ref().map(|terms| terms.eval(&self.inputs, &self.private));
        a * b == c
    }

    pub fn is_satisfied(&self) -> bool {
        self.constraints.iter().all(|constraint| self.holds(constraint))
    }
}

impl<F: PrimeField> ConstraintSystem<F> for Recorder<F> {
    type Root = Self;

    fn alloc<V, A, N>(&mut self, _: A, value: V) -> Result<Variable, SynthesisError>
    where
        V: FnOnce() -> Result<F, SynthesisError>,
    {
        self.private.push(value()?);
        Ok(Variable::new_unchecked(Index::Aux(self.private.len() - 1)))
    }

    fn alloc_input<V, A, N>(&mut self, _: A, value: V) -> Result<Variable, SynthesisError>
    where
        V: FnOnce() -> Result<F, SynthesisError>,
    {
        self.inputs.push(value()?);
        Ok(Variable::new_unchecked(Index::Input(self.inputs.len() - 1)))
    }

    fn enforce<A, N, X, Y, Z>(&mut self, _: A, a: X, b: Y, c: Z)
    where
        X: FnOnce(LinearCombination<F>) -> LinearCombination<F>,
        Y: FnOnce(LinearCombination<F>) -> LinearCombination<F>,
        Z: FnOnce(LinearCombination<F>) -> LinearCombination<F>,
    {
        let zero = LinearCombination::zero;
        self.constraints.push([a(zero()), b(zero()), c(zero())]);
    }

    fn push_namespace<N, A>(&mut self, _: A) {}

    fn pop_namespace(&mut self) {}

    fn get_root(&mut self) -> &mut Self {
        self
    }
}
