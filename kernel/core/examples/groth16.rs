//! The kernel beside Groth16 (bellperson, BLS12-381) on the same circuit. Prints median seconds.

use bellpepper_core::Index;
use bellperson::{Circuit, ConstraintSystem, LinearCombination, SynthesisError, groth16};
use blstrs::{Bls12, Scalar};
use lethegate_kernel::circuit::{State, Statement, Version, Witness};
use lethegate_kernel::proof::System;
use lethegate_kernel::recorder::Recorder;
use rand::rngs::OsRng;
use sha2::{Digest, Sha256};
use std::time::Instant;

include!("../src/specimen.rs");

/// bellperson is on an older bellpepper, so it is given the recorded constraints and witness. That
/// spares it the work of computing the witness.
#[derive(Clone, Copy)]
struct Same<'a>(&'a Recorder<Scalar>);

impl Circuit<Scalar> for Same<'_> {
    fn synthesize<CS: ConstraintSystem<Scalar>>(self, cs: &mut CS) -> Result<(), SynthesisError> {
        let (mut inputs, mut private) = (vec![CS::one()], vec![]);
        for value in &self.0.inputs[1..] {
            inputs.push(cs.alloc_input(|| "", || Ok(*value))?);
        }
        for value in &self.0.private {
            private.push(cs.alloc(|| "", || Ok(*value))?);
        }
        for constraint in &self.0.constraints {
            let [a, b, c] = constraint.each_ref().map(|terms| {
                terms.iter().fold(LinearCombination::zero(), |sum, (variable, factor)| match variable.get_unchecked() {
                    Index::Input(n) => sum + (*factor, inputs[n]),
                    Index::Aux(n) => sum + (*factor, private[n]),
                })
            });
            cs.enforce(|| "", |_| a, |_| b, |_| c);
        }
        Ok(())
    }
}

fn timed<T>(seconds: &mut Vec<f64>, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    seconds.push(start.elapsed().as_secs_f64());
    result
}

fn main() {
    let (statement, witness) = specimen();
    let recorded = Recorder::of(Version::Second, &states(), &statement, &witness).unwrap();
    let system = System::new(Version::Second, states()).unwrap();
    let parameters = groth16::generate_random_parameters::<Bls12, _, _>(Same(&recorded), &mut OsRng).unwrap();
    let key = groth16::prepare_verifying_key(&parameters.vk);
    let inputs: Vec<Scalar> = statement.inputs(states().len()).into_iter().map(Scalar::from).collect();
    let (mut ours, mut theirs) = (vec![], vec![]);
    for _ in 0..3 {
        let proof = timed(&mut ours, || system.prove(&statement, &witness).unwrap());
        system.verify(&statement, &proof).unwrap();
        let proof =
            timed(&mut theirs, || groth16::create_random_proof(Same(&recorded), &parameters, &mut OsRng).unwrap());
        assert!(groth16::verify_proof(&key, &proof, &inputs).unwrap());
    }
    for mut seconds in [ours, theirs] {
        seconds.sort_by(f64::total_cmp);
        println!("{}", seconds[1]);
    }
}
