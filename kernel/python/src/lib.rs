//! `lethegate._kernel`. All work is done with the interpreter's lock released.

use lethegate_kernel::circuit::{NONCE_BYTES, State, Statement, Version, Witness};
use lethegate_kernel::proof::{Failure, MAX_PROOF_BYTES, Scalar, System, version_of};
use lethegate_kernel::recorder::Recorder;
use pyo3::{exceptions::PyValueError, prelude::*, types::PyBytes};

type States = Vec<([u8; 3], [u8; 2])>;
type Flags = Vec<bool>;
type StatementParts = ([u8; 32], [u8; 32], u32, Option<(u32, u32)>, Flags, Option<Flags>, Option<Flags>);
type WitnessParts = (Vec<u8>, usize, usize, [u8; 2], [u8; NONCE_BYTES]);

fn version(circuit: u8) -> PyResult<Version> {
    match circuit {
        1 => Ok(Version::First),
        2 => Ok(Version::Second),
        _ => Err(PyValueError::new_err("UnknownCircuit")),
    }
}

fn states(rows: States) -> Vec<State> {
    rows.into_iter().map(|(code, signer)| State { code, signer }).collect()
}

fn statement((commitment, binding, today, born, issuers, nationalities, kinds): StatementParts) -> Statement {
    Statement { commitment, binding, today, born, issuers, nationalities, kinds }
}

fn witness((dg1, format, hash, signer, nonce): WitnessParts) -> Witness {
    Witness { dg1, format, hash, signer, nonce }
}

fn raised(failure: Failure) -> PyErr {
    PyValueError::new_err(format!("{failure:?}"))
}

#[pyclass(frozen, name = "System")]
struct PySystem(System);

#[pymethods]
impl PySystem {
    #[new]
    #[pyo3(signature = (rows, circuit = 2))]
    fn new(py: Python<'_>, rows: States, circuit: u8) -> PyResult<Self> {
        let version = version(circuit)?;
        Ok(Self(py.detach(|| System::new(version, states(rows))).map_err(raised)?))
    }

    fn prove<'py>(
        &self,
        py: Python<'py>,
        public: StatementParts,
        private: WitnessParts,
    ) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &py.detach(|| self.0.prove(&statement(public), &witness(private))).map_err(raised)?))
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
    circuit: u8,
) -> PyResult<bool> {
    let version = version(circuit)?;
    Ok(py.detach(|| {
        Recorder::<Scalar>::of(version, &states(rows), &statement(public), &witness(private))
            .is_ok_and(|each| each.is_satisfied())
    }))
}

#[pyfunction]
fn circuit_of(py: Python<'_>, proof: &[u8]) -> PyResult<u8> {
    Ok(match py.detach(|| version_of(proof)).map_err(raised)? {
        Version::First => 1,
        Version::Second => 2,
    })
}

#[pymodule]
fn _kernel(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // A caught panic must not print: its message could quote a proof.
    std::panic::set_hook(Box::new(|_| {}));
    module.add("MAX_PROOF_BYTES", MAX_PROOF_BYTES)?;
    module.add_class::<PySystem>()?;
    module.add_function(wrap_pyfunction!(circuit_of, module)?)?;
    module.add_function(wrap_pyfunction!(satisfies, module)?)
}
