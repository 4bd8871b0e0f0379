//! What only the wallet knows of a document, and the proofs that are made from it.

use lethegate_kernel::circuit::{Statement, Version, Witness, commit};
use lethegate_kernel::proof::{Scalar, System};
use lethegate_kernel::{document::Document, failure::Failure, recorder::Recorder, states, text::Bytes};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Opening {
    dg1: Bytes,
    dg1_hash: Bytes,
    pub hash: usize,
    signer: String,
    nonce: Bytes,
}

impl Opening {
    pub fn document(&self) -> Result<Document<'_>, Failure> {
        Document::read(&self.dg1.0, &self.signer)
    }

    pub fn commitment(&self) -> [u8; 32] {
        commit(&self.dg1_hash.0, self.hash as u8, self.signer.as_bytes(), &self.nonce.0)
    }

    /// Whether the constraints hold, without a proof.
    pub fn satisfies(&self, version: Version, statement: &Statement) -> Result<bool, Failure> {
        let recorded = Recorder::<Scalar>::of(version, &states::table(version), statement, &self.witness()?);
        Ok(recorded.is_ok_and(|each| each.is_satisfied()))
    }

    /// The keys are derived each time: a phone should not hold their hundreds of megabytes between proofs.
    pub fn prove(&self, version: Version, statement: &Statement) -> Result<Bytes, Failure> {
        let witness = self.witness()?;
        System::new(version, states::table(version))?.prove(statement, &witness).map(Bytes)
    }

    fn witness(&self) -> Result<Witness, Failure> {
        self.document()?.witness(self.hash, &self.nonce.0)
    }
}
