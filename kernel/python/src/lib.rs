//! `lethegate._kernel`. Slow work is done with the interpreter's lock released. A failure is a ValueError with its name.

mod credentials;
mod proofs;
mod questions;

use lethegate_kernel::failure::Failure;
use pyo3::{exceptions::PyValueError, prelude::*};

fn raised(failure: Failure) -> PyErr {
    PyValueError::new_err(format!("{failure:?}"))
}

#[pymodule]
fn _kernel(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // A caught panic must not print: its message could quote a proof.
    std::panic::set_hook(Box::new(|_| {}));
    credentials::add_to(module)?;
    proofs::add_to(module)?;
    questions::add_to(module)
}
