use crate::circuit::{State, Statement, Version, Witness};
use crate::failure::Failure;
use crate::proof::{Scalar, System};
use crate::recorder::Recorder;
use bellpepper_core::Index;
use sha2::{Digest, Sha256};

include!("specimen.rs");

/// For each variable, the constraints that mention it.
fn uses(recorder: &Recorder<Scalar>, wanted: fn(Index) -> Option<usize>, count: usize) -> Vec<Vec<usize>> {
    let mut uses = vec![vec![]; count];
    for (number, constraint) in recorder.constraints.iter().enumerate() {
        for (variable, _) in constraint.iter().flat_map(|terms| terms.iter()) {
            if let Some(index) = wanted(variable.get_unchecked()) {
                uses[index].push(number);
            }
        }
    }
    uses
}

#[test]
fn no_private_variable_can_change_alone() {
    let (mut statement, witness) = specimen();
    for (version, asks_everything) in [(Version::OneHash(2), true), (Version::Second, true), (Version::Second, false)] {
        if !asks_everything {
            (statement.born, statement.nationalities, statement.kinds) = (None, None, None);
        }
        let mut recorder = Recorder::<Scalar>::of(version, &states(), &statement, &witness).unwrap();
        assert!(recorder.is_satisfied());
        println!("{} constraints, {} private variables", recorder.constraints.len(), recorder.private.len());
        let private = |index| if let Index::Aux(n) = index { Some(n) } else { None };
        for (variable, uses) in uses(&recorder, private, recorder.private.len()).iter().enumerate() {
            let honest = recorder.private[variable];
            assert!(honest == Scalar::from(0) || honest == Scalar::from(1), "the prover assumes bits");
            // The other bit, and two values that are no bits.
            for lie in [Scalar::from(1) - honest, Scalar::from(2), -Scalar::from(1)] {
                recorder.private[variable] = lie;
                assert!(uses.iter().any(|&n| !recorder.holds(&recorder.constraints[n])), "variable {variable} is free");
            }
            recorder.private[variable] = honest;
        }
    }
}

#[test]
fn only_the_binding_is_unconstrained() {
    let (statement, witness) = specimen();
    let mut recorder = Recorder::<Scalar>::of(Version::Second, &states(), &statement, &witness).unwrap();
    let public = |index| if let Index::Input(n) = index { Some(n) } else { None };
    let mut free = vec![];
    for (input, uses) in uses(&recorder, public, recorder.inputs.len()).iter().enumerate().skip(1) {
        recorder.inputs[input] += Scalar::from(1);
        if uses.iter().all(|&n| recorder.holds(&recorder.constraints[n])) {
            free.push(input);
        }
        recorder.inputs[input] -= Scalar::from(1);
    }
    assert_eq!(free, (1..=8).collect::<Vec<_>>());
}

#[test]
fn a_proof_cannot_be_moved_to_another_binding() {
    let (system, (statement, witness)) = (System::new(Version::Second, states()).unwrap(), specimen());
    let mut proof = system.prove(&statement, &witness).unwrap();
    assert_eq!(system.verify(&statement, &proof), Ok(()));
    let mut other = statement.clone();
    other.binding[3] = 2;
    assert_eq!(system.verify(&other, &proof), Err(Failure::AnotherStatement));
    // Nor by editing the copy of the public values that the proof carries.
    let first_limb = [&[1; 4][..], &[0; 28]].concat();
    let place = proof.windows(32).position(|window| window == first_limb).unwrap();
    proof[place] = 2;
    assert_eq!(system.verify(&other, &proof), Err(Failure::Invalid));
}
