//! What the wallet can ask. A question crosses as the text that the gate sent.

use crate::opening::Opening;
use crate::words::describe;
use lethegate_kernel::credential::application::{Applicant, Application};
use lethegate_kernel::credential::{holding::Credential, slots};
use lethegate_kernel::{bbs, calendar::Day, circuit::Version, failure::Failure, question::Question, text::Bytes};
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "snake_case")]
pub enum Call {
    ReadQuestion {
        question: String,
    },
    Blind {
        question: String,
        blinding: Bytes,
    },
    /// Gives the commitment that the mediator must attest.
    RequireMet {
        question: String,
        circuit: u8,
        opening: Opening,
    },
    Prove {
        question: String,
        circuit: u8,
        opening: Opening,
    },
    CheckKey {
        key: Bytes,
    },
    Apply {
        key: Bytes,
        day: Day,
        opening: Opening,
        wanted: Vec<String>,
    },
    ProveApplication {
        application: Application,
        opening: Opening,
    },
    Accept {
        applicant: Applicant,
        mediator: String,
        reply: Bytes,
        is_uncopyable: bool,
    },
    ReadCredential {
        credential: Credential,
    },
    RequireAnswers {
        credential: Credential,
        question: String,
    },
    /// Gives the changed credential too, which must be stored before the showing is sent.
    Show {
        credential: Credential,
        question: String,
    },
}

impl Call {
    pub fn run(self) -> Result<Value, Failure> {
        Ok(match self {
            Self::ReadQuestion { question } => read_question(&Question::read(&question)?)?,
            Self::Blind { question, blinding } => text(Question::read(&question)?.blinded(&blinding.0)),
            Self::RequireMet { question, circuit, opening } => {
                require_met(&Question::read(&question)?, version(circuit)?, &opening)?;
                text(opening.commitment())
            }
            Self::Prove { question, circuit, opening } => {
                let (question, version) = (Question::read(&question)?, version(circuit)?);
                let statement = question.terms().statement(version, opening.commitment(), question.digest);
                json!(opening.prove(version, &statement)?)
            }
            Self::CheckKey { key } => bbs::check_key(&key.0).map(|_| Value::Null)?,
            Self::Apply { key, day, opening, wanted } => {
                let applicant = Applicant::new(&key.0, day, &opening.document()?, opening.hash, &wanted)?;
                let (digest, scope) = (applicant.application.digest(), applicant.application.scope());
                json!({"applicant": applicant, "digest": text(digest), "scope": text(scope)})
            }
            Self::ProveApplication { application, opening } => {
                json!(opening.prove(Version::OneHash(opening.hash), &application.statement(opening.commitment())?)?)
            }
            Self::Accept { applicant, mediator, reply, is_uncopyable } => {
                json!(applicant.accept(&mediator, &reply.0, is_uncopyable)?)
            }
            Self::ReadCredential { credential } => read_credential(&credential)?,
            Self::RequireAnswers { credential, question } => {
                credential.answers(&Question::read(&question)?).map(|()| Value::Null)?
            }
            Self::Show { mut credential, question } => {
                let showing = Bytes(credential.show(&Question::read(&question)?)?);
                json!({"showing": showing, "credential": credential})
            }
        })
    }
}

fn text(digest: [u8; 32]) -> Value {
    json!(Bytes(digest.to_vec()))
}

fn version(circuit: u8) -> Result<Version, Failure> {
    match circuit {
        1 => Ok(Version::First),
        2 => Ok(Version::Second),
        _ => Err(Failure::Unreadable),
    }
}

fn read_question(question: &Question) -> Result<Value, Failure> {
    Ok(json!({
        "gate": question.gate,
        "today": question.today,
        "facts": question.facts.iter().map(describe).collect::<Result<Vec<_>, _>>()?,
        "accepts_copyable": question.accepts_copyable,
        "wants_tag": question.wants_tag,
        "scope": text(question.scope()),
        "is_narrow": question.terms().is_narrow(),
        "fits_a_credential": slots::Slots::asked_by(question).is_ok(),
    }))
}

/// The first circuit cannot read every document that meets the terms. That is `AnotherStatement`.
fn require_met(question: &Question, version: Version, opening: &Opening) -> Result<(), Failure> {
    opening.document()?.meets(&question.terms())?;
    let statement = question.terms().statement(version, opening.commitment(), question.digest);
    let fits = version != Version::First || opening.satisfies(version, &statement)?;
    if fits { Ok(()) } else { Err(Failure::AnotherStatement) }
}

fn read_credential(credential: &Credential) -> Result<Value, Failure> {
    let facts: Result<Vec<_>, _> =
        credential.slots.facts().iter().map(|name| describe(&slots::read_fact(name)?)).collect();
    Ok(json!({
        "mediator": credential.mediator,
        "key": credential.key,
        "facts": facts?,
        "last_month": credential.slots.last_month(),
        "is_uncopyable": credential.slots.is_uncopyable(),
    }))
}
