//! Questions, and the tables of states that they refer to.

use crate::proofs::{StatementParts, parts, version};
use crate::raised;
use lethegate_kernel::credential::{showing::Showing, slots::Slots};
use lethegate_kernel::question::{MAX_CREDENTIAL_KEYS, MAX_KEYS_OF_A_MEDIATOR, Question};
use lethegate_kernel::{document::Document, states};
use pyo3::prelude::*;

#[pyclass(frozen, name = "Question")]
pub struct PyQuestion(pub Question);

#[pymethods]
impl PyQuestion {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        Question::read(json).map(Self).map_err(raised)
    }

    #[getter]
    fn digest(&self) -> [u8; 32] {
        self.0.digest
    }

    #[getter]
    fn scope(&self) -> [u8; 32] {
        self.0.scope()
    }

    #[getter]
    fn is_narrow(&self) -> bool {
        self.0.terms().is_narrow()
    }

    #[getter]
    fn fits_a_credential(&self) -> bool {
        Slots::asked_by(&self.0).is_ok()
    }

    fn blinded(&self, blinding: &[u8]) -> [u8; 32] {
        self.0.blinded(blinding)
    }

    fn statement(&self, circuit: usize, commitment: [u8; 32]) -> PyResult<StatementParts> {
        Ok(parts(self.0.terms().statement(version(circuit)?, commitment, self.0.digest)))
    }

    fn require_met_by(&self, dg1: &[u8], signer: &str) -> PyResult<()> {
        Document::read(dg1, signer).and_then(|document| document.meets(&self.0.terms())).map_err(raised)
    }

    fn screen_showing(&self, showing: &[u8]) -> PyResult<()> {
        Showing::read(&self.0, showing).map(drop).map_err(raised)
    }

    fn verify_showing(&self, py: Python<'_>, showing: &[u8]) -> PyResult<Vec<u8>> {
        py.detach(|| Showing::read(&self.0, showing)?.verify().map(<[u8]>::to_vec)).map_err(raised)
    }
}

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("COUNTRIES", states::COUNTRIES.clone())?;
    module.add("SIGNED_FOR", states::SIGNED_FOR.clone())?;
    module.add("NAMED_SETS", states::NAMED_SETS.clone())?;
    module.add("MAX_CREDENTIAL_KEYS", MAX_CREDENTIAL_KEYS)?;
    module.add("MAX_KEYS_OF_A_MEDIATOR", MAX_KEYS_OF_A_MEDIATOR)?;
    module.add_class::<PyQuestion>()
}
