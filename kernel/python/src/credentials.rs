//! Getting, issuing and holding credentials. What is sent or stored crosses as JSON.

use crate::proofs::{ONE_HASH, StatementParts, parts};
use crate::questions::PyQuestion;
use crate::raised;
use lethegate_kernel::credential::application::{Applicant, Application};
use lethegate_kernel::credential::{holding::Credential, showing::SHOWINGS_A_DAY, slots};
use lethegate_kernel::{bbs, calendar::Day, conformance, document::Document, failure::Failure};
use pyo3::prelude::*;
use serde_json::json;

#[pyclass(frozen, name = "Application")]
struct PyApplication(Application);

#[pymethods]
impl PyApplication {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        Application::read(json).map(Self).map_err(raised)
    }

    fn to_json(&self) -> String {
        json!(self.0).to_string()
    }

    #[getter]
    fn key(&self) -> &[u8] {
        &self.0.key.0
    }

    #[getter]
    fn day(&self) -> String {
        self.0.day.into()
    }

    #[getter]
    fn digest(&self) -> [u8; 32] {
        self.0.digest()
    }

    #[getter]
    fn scope(&self) -> [u8; 32] {
        self.0.scope()
    }

    #[getter]
    fn circuit(&self) -> usize {
        ONE_HASH + self.0.hash
    }

    fn statement(&self, commitment: [u8; 32]) -> PyResult<StatementParts> {
        self.0.statement(commitment).map(parts).map_err(raised)
    }

    fn sign(&self, py: Python<'_>, seed: &[u8], is_uncopyable: bool) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.sign(seed, is_uncopyable)).map_err(raised)
    }
}

#[pyclass(frozen, name = "Applicant")]
struct PyApplicant(Applicant);

#[pymethods]
impl PyApplicant {
    #[new]
    fn new(key: &[u8], day: String, dg1: &[u8], signer: &str, hash: usize, wanted: Vec<String>) -> PyResult<Self> {
        let day = Day::try_from(day).map_err(|_| raised(Failure::Unreadable))?;
        let document = Document::read(dg1, signer).map_err(raised)?;
        Applicant::new(key, day, &document, hash, &wanted).map(Self).map_err(raised)
    }

    #[getter]
    fn application(&self) -> PyApplication {
        PyApplication(self.0.application.clone())
    }

    fn accept(&self, py: Python<'_>, mediator: &str, reply: &[u8], is_uncopyable: bool) -> PyResult<PyCredential> {
        py.detach(|| self.0.accept(mediator, reply, is_uncopyable)).map(PyCredential).map_err(raised)
    }
}

#[pyclass(name = "Credential")]
struct PyCredential(Credential);

#[pymethods]
impl PyCredential {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        Credential::read(json).map(Self).map_err(raised)
    }

    fn to_json(&self) -> String {
        json!(self.0).to_string()
    }

    #[getter]
    fn mediator(&self) -> &str {
        &self.0.mediator
    }

    #[getter]
    fn key(&self) -> &[u8] {
        &self.0.key.0
    }

    #[getter]
    fn facts(&self) -> Vec<String> {
        self.0.slots.facts()
    }

    #[getter]
    fn last_month(&self) -> &str {
        self.0.slots.last_month()
    }

    #[getter]
    fn is_uncopyable(&self) -> bool {
        self.0.slots.is_uncopyable()
    }

    fn require_answers(&self, question: &PyQuestion) -> PyResult<()> {
        self.0.answers(&question.0).map_err(raised)
    }

    fn show(&mut self, py: Python<'_>, question: &PyQuestion) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.show(&question.0)).map_err(raised)
    }
}

#[pyfunction]
fn credential_key(seed: &[u8]) -> PyResult<Vec<u8>> {
    bbs::key_of(seed).map_err(raised)
}

#[pyfunction]
fn is_credential_key(key: &[u8]) -> bool {
    bbs::check_key(key).is_ok()
}

#[pyfunction]
fn has_slot(fact: &str) -> bool {
    slots::read_fact(fact).is_ok()
}

#[pyfunction]
fn run_bbs_case(operation: &str, json: &str) -> PyResult<Vec<u8>> {
    conformance::run(operation, json).map_err(raised)
}

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("SHOWINGS_A_DAY", SHOWINGS_A_DAY)?;
    module.add_class::<PyApplicant>()?;
    module.add_class::<PyApplication>()?;
    module.add_class::<PyCredential>()?;
    module.add_function(wrap_pyfunction!(credential_key, module)?)?;
    module.add_function(wrap_pyfunction!(has_slot, module)?)?;
    module.add_function(wrap_pyfunction!(is_credential_key, module)?)?;
    module.add_function(wrap_pyfunction!(run_bbs_case, module)?)
}
