//! Proving and verifying with `vega_sc_zkp`, the crate's zero-knowledge Spartan.

use crate::circuit::{State, Statement, Version, Witness, synthesize};
use crate::failure::{Failure, guarded};
use bellpepper_core::{ConstraintSystem, SynthesisError, num::AllocatedNum};
use bincode::Options;
use vega_prover::provider::PallasHyraxEngine;
use vega_prover::traits::{Engine, circuit::VegaCircuit, snark::R1CSSNARKTrait};
use vega_prover::vega_sc_zkp::{VegaProverKey, VegaVerifierKey, VegaZkSNARK};

type Curve = PallasHyraxEngine;
pub type Scalar = <Curve as Engine>::Scalar;
type Snark = VegaZkSNARK<Curve>;

/// About twice a real proof.
pub const MAX_PROOF_BYTES: usize = 256 * 1024;

#[derive(Clone)]
struct Circuit<'a> {
    version: Version,
    states: &'a [State],
    statement: &'a Statement,
    witness: &'a Witness,
}

impl VegaCircuit<Curve> for Circuit<'_> {
    fn public_values(&self) -> Result<Vec<Scalar>, SynthesisError> {
        Ok(public_values(self.states, self.statement))
    }

    fn shared<CS: ConstraintSystem<Scalar>>(&self, _: &mut CS) -> Result<Vec<AllocatedNum<Scalar>>, SynthesisError> {
        Ok(vec![])
    }

    fn precommitted<CS: ConstraintSystem<Scalar>>(
        &self,
        _: &mut CS,
        _: &[AllocatedNum<Scalar>],
    ) -> Result<Vec<AllocatedNum<Scalar>>, SynthesisError> {
        Ok(vec![])
    }

    fn num_challenges(&self) -> usize {
        0
    }

    fn synthesize<CS: ConstraintSystem<Scalar>>(
        &self,
        cs: &mut CS,
        _: &[AllocatedNum<Scalar>],
        _: &[AllocatedNum<Scalar>],
        _: Option<&[Scalar]>,
    ) -> Result<(), SynthesisError> {
        synthesize(cs, self.version, self.states, self.statement, self.witness)
    }
}

fn public_values(states: &[State], statement: &Statement) -> Vec<Scalar> {
    statement.inputs(states.len()).into_iter().map(Scalar::from).collect()
}

fn encoding() -> impl Options {
    bincode::DefaultOptions::new().with_limit(MAX_PROOF_BYTES as u64).reject_trailing_bytes()
}

/// What a proof begins with. One of the first circuit has no mark, and begins with a byte of 0 or 1.
fn mark(version: Version) -> &'static [u8] {
    match version {
        Version::First => b"",
        Version::Second => b"lgp2",
        Version::OneHash(_) => b"lgh1",
    }
}

fn decode(version: Version, proof: &[u8]) -> Result<Snark, Failure> {
    let body = proof.strip_prefix(mark(version)).filter(|_| proof.len() <= MAX_PROOF_BYTES);
    let body = body.ok_or(Failure::Unreadable)?;
    guarded(Failure::Unreadable, || encoding().deserialize(body).map_err(|_| Failure::Unreadable))
}

/// Which circuit a proof claims to be of. This needs no keys, and verifies nothing.
pub fn version_of(proof: &[u8]) -> Result<Version, Failure> {
    if proof.starts_with(mark(Version::Second)) {
        return Ok(Version::Second);
    }
    decode(Version::First, proof).map(|_| Version::First)
}

/// Both keys follow from the circuit and from hashing to the curve. There is no secret to destroy.
pub struct System {
    version: Version,
    states: Vec<State>,
    prover: VegaProverKey<Curve>,
    verifier: VegaVerifierKey<Curve>,
}

impl System {
    pub fn new(version: Version, states: Vec<State>) -> Result<Self, Failure> {
        let blank =
            Circuit { version, states: &states, statement: &Statement::default(), witness: &Witness::default() };
        let (prover, verifier) = guarded(Failure::Internal, || Snark::setup(blank).map_err(|_| Failure::Internal))?;
        Ok(Self { version, states, prover, verifier })
    }

    /// A false witness gives a proof that does not verify, or a failure.
    pub fn prove(&self, statement: &Statement, witness: &Witness) -> Result<Vec<u8>, Failure> {
        let circuit = Circuit { version: self.version, states: &self.states, statement, witness };
        guarded(Failure::Internal, || {
            // `true`: every private variable is a bit.
            let prepared = Snark::prep_prove(&self.prover, circuit.clone(), true).map_err(|_| Failure::Internal)?;
            let (proof, _) = Snark::prove(&self.prover, circuit, prepared, true).map_err(|_| Failure::Invalid)?;
            Ok([mark(self.version), &encoding().serialize(&proof).map_err(|_| Failure::Internal)?].concat())
        })
    }

    pub fn verify(&self, statement: &Statement, proof: &[u8]) -> Result<(), Failure> {
        let proof = decode(self.version, proof)?;
        // The library returns the values that the prover chose. They count only if they are ours.
        let proved = guarded(Failure::Invalid, || proof.verify(&self.verifier).map_err(|_| Failure::Invalid))?;
        if proved == public_values(&self.states, statement) { Ok(()) } else { Err(Failure::AnotherStatement) }
    }
}
