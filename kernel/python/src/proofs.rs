//! The passport circuit. Statements and witnesses cross as tuples.

use crate::raised;
use lethegate_kernel::circuit::{self, NONCE_BYTES, State, Statement, Version, Witness};
use lethegate_kernel::proof::{MAX_PROOF_BYTES, Scalar, System, version_of};
use lethegate_kernel::{recorder::Recorder, states};
use pyo3::{exceptions::PyValueError, prelude::*};

type States = Vec<([u8; 3], [u8; 2])>;
type Flags = Vec<bool>;
pub type StatementParts = ([u8; 32], [u8; 32], u32, Option<(u32, u32)>, Flags, Option<Flags>, Option<Flags>);
type WitnessParts = (Vec<u8>, usize, usize, [u8; 2], [u8; NONCE_BYTES]);

/// This, plus a hash's number, names the circuit for that hash alone.
pub const ONE_HASH: usize = 100;

pub fn version(circuit: usize) -> PyResult<Version> {
    match circuit {
        1 => Ok(Version::First),
        2 => Ok(Version::Second),
        ONE_HASH..105 => Ok(Version::OneHash(circuit - ONE_HASH)),
        _ => Err(PyValueError::new_err("UnknownCircuit")),
    }
}

fn table(rows: States) -> Vec<State> {
    rows.into_iter().map(|(code, signer)| State { code, signer }).collect()
}

fn statement((commitment, binding, today, born, issuers, nationalities, kinds): StatementParts) -> Statement {
    Statement { commitment, binding, today, born, issuers, nationalities, kinds }
}

pub fn parts(
    Statement { commitment, binding, today, born, issuers, nationalities, kinds }: Statement,
) -> StatementParts {
    (commitment, binding, today, born, issuers, nationalities, kinds)
}

fn witness((dg1, format, hash, signer, nonce): WitnessParts) -> Witness {
    Witness { dg1, format, hash, signer, nonce }
}

#[pyclass(frozen, name = "System")]
struct PySystem(System);

#[pymethods]
impl PySystem {
    #[new]
    #[pyo3(signature = (rows, circuit = 2))]
    fn new(py: Python<'_>, rows: States, circuit: usize) -> PyResult<Self> {
        let version = version(circuit)?;
        py.detach(|| System::new(version, table(rows))).map(Self).map_err(raised)
    }

    fn prove(&self, py: Python<'_>, public: StatementParts, private: WitnessParts) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.prove(&statement(public), &witness(private))).map_err(raised)
    }

    fn verify(&self, py: Python<'_>, public: StatementParts, proof: &[u8]) -> PyResult<()> {
        py.detach(|| self.0.verify(&statement(public), proof)).map_err(raised)
    }
}

/// Whether the constraints hold, without a proof.
#[pyfunction]
#[pyo3(signature = (rows, public, private, circuit = 2))]
fn satisfies(
    py: Python<'_>,
    rows: States,
    public: StatementParts,
    private: WitnessParts,
    circuit: usize,
) -> PyResult<bool> {
    let version = version(circuit)?;
    Ok(py.detach(|| {
        Recorder::<Scalar>::of(version, &table(rows), &statement(public), &witness(private))
            .is_ok_and(|each| each.is_satisfied())
    }))
}

#[pyfunction]
fn circuit_of(py: Python<'_>, proof: &[u8]) -> PyResult<usize> {
    Ok(match py.detach(|| version_of(proof)).map_err(raised)? {
        Version::First => 1,
        Version::Second => 2,
        Version::OneHash(hash) => ONE_HASH + hash,
    })
}

#[pyfunction]
fn rows(circuit: usize) -> PyResult<States> {
    Ok(states::table(version(circuit)?).into_iter().map(|state| (state.code, state.signer)).collect())
}

#[pyfunction]
fn commit(dg1_hash: &[u8], hash: u8, signer: &[u8], nonce: &[u8]) -> [u8; 32] {
    circuit::commit(dg1_hash, hash, signer, nonce)
}

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_PROOF_BYTES", MAX_PROOF_BYTES)?;
    module.add_class::<PySystem>()?;
    module.add_function(wrap_pyfunction!(circuit_of, module)?)?;
    module.add_function(wrap_pyfunction!(commit, module)?)?;
    module.add_function(wrap_pyfunction!(rows, module)?)?;
    module.add_function(wrap_pyfunction!(satisfies, module)?)
}
