//! What a gate asks a wallet to prove, read from the gate's JSON.

use crate::calendar::Day;
use crate::facts::{Countries, Fact, Terms};
use crate::failure::Failure;
use crate::text::{Bytes, canonical, hash, parse};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const MAX_FACTS: usize = 16;
/// A showing tells which key signed its credential. The more keys a gate may list, the smaller each one's crowd can be.
pub const MAX_KEYS_OF_A_MEDIATOR: usize = 2;
pub const MAX_CREDENTIAL_KEYS: usize = 8;
/// Wallets of release 0.1 hash these fields, and each mediator's `url` and `keys`, so the list cannot grow.
const HASHED: &str = "version gate app challenge today facts sets accepts_copyable accepts_foreign_issuers wants_tag";

#[derive(Deserialize)]
struct Mediator {
    url: Option<String>,
    keys: Vec<String>,
    #[serde(default)]
    credential_keys: Vec<Bytes>,
}

#[derive(Deserialize)]
struct Fields {
    gate: String,
    today: Day,
    facts: Vec<String>,
    sets: BTreeMap<String, Countries>,
    mediators: Vec<Mediator>,
    accepts_copyable: bool,
    accepts_foreign_issuers: bool,
    wants_tag: bool,
}

pub struct Question {
    pub gate: String,
    pub today: Day,
    pub facts: Vec<Fact>,
    pub accepts_copyable: bool,
    pub wants_tag: bool,
    pub digest: [u8; 32],
    accepts_foreign_issuers: bool,
    /// Each with its mediator's URL.
    credential_keys: Vec<(Option<String>, Bytes)>,
}

impl Question {
    pub fn read(json: &str) -> Result<Self, Failure> {
        let (value, fields): (Value, Fields) = (parse(json)?, parse(json)?);
        if fields.facts.len() > MAX_FACTS {
            return Err(Failure::Unreadable);
        }
        let facts = fields.facts.iter().map(|name| Fact::read(name, |set| fields.sets.get(set).cloned()));
        let mut hashed: Value =
            HASHED.split(' ').map(|name| (name, value.get(name).cloned().unwrap_or_default())).collect();
        hashed["mediators"] = fields.mediators.iter().map(|each| json!({"url": each.url, "keys": each.keys})).collect();
        Ok(Self {
            facts: facts.collect::<Result<_, _>>()?,
            credential_keys: few_credential_keys(fields.mediators)?,
            digest: hash(&[b"lethegate/v1/question\0", canonical(&hashed).as_bytes()]),
            gate: fields.gate,
            today: fields.today,
            accepts_copyable: fields.accepts_copyable,
            wants_tag: fields.wants_tag,
            accepts_foreign_issuers: fields.accepts_foreign_issuers,
        })
    }

    pub fn terms(&self) -> Terms {
        Terms::of(&self.facts, self.today, self.accepts_foreign_issuers)
    }

    /// What the mediator signs. Without the blinding it could guess the gate from the question.
    pub fn blinded(&self, blinding: &[u8]) -> [u8; 32] {
        hash(&[b"lethegate/v1/blinded\0", &self.digest, blinding])
    }

    /// Within which a document's tag stays the same.
    pub fn scope(&self) -> [u8; 32] {
        hash(&[b"lethegate/v1/tag-scope\0", self.gate.as_bytes()])
    }

    /// The URLs of the mediators that are listed with this key.
    pub fn holders_of(&self, key: &[u8]) -> impl Iterator<Item = Option<&str>> {
        self.credential_keys.iter().filter(move |(_, each)| each.0 == key).map(|(url, _)| url.as_deref())
    }
}

fn few_credential_keys(mediators: Vec<Mediator>) -> Result<Vec<(Option<String>, Bytes)>, Failure> {
    let mut keys = Vec::new();
    for Mediator { url, credential_keys, .. } in mediators {
        keys.extend(credential_keys.into_iter().map(|key| (url.clone(), key)));
        let own = keys.iter().filter(|(each, _)| *each == url).count();
        if keys.len() > MAX_CREDENTIAL_KEYS || own > MAX_KEYS_OF_A_MEDIATOR {
            return Err(Failure::TooManyKeys);
        }
    }
    Ok(keys)
}
