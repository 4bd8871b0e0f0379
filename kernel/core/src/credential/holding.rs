//! A credential in a wallet.

use crate::bbs::{Occasion, Secrets, Signed};
use crate::calendar::Day;
use crate::credential::HEADER;
use crate::credential::showing::{SHOWINGS_A_DAY, context, front};
use crate::credential::slots::Slots;
use crate::failure::Failure;
use crate::question::Question;
use crate::text::{Bytes, hash, parse};
use rand::seq::IteratorRandom;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Credential {
    /// Its URL.
    pub mediator: String,
    pub slots: Slots,
    pub key: Bytes,
    pub(super) signature: Bytes,
    pub(super) pseudonym_secret: Bytes,
    pub(super) blinding: Bytes,
    /// Contexts of the last days, hashed, so that the wallet holds no plain list of the gates that it visited.
    pub(super) used: Vec<(Day, Bytes)>,
}

impl Credential {
    pub fn read(json: &str) -> Result<Self, Failure> {
        parse(json)
    }

    pub fn answers(&self, question: &Question) -> Result<(), Failure> {
        let asked = Slots::asked_by(question)?;
        if !question.holders_of(&self.key.0).any(|url| url == Some(&self.mediator)) {
            return Err(Failure::UnlistedKey);
        }
        self.slots.cover(&asked)?;
        self.unused_counters(question).next().map(drop).ok_or(Failure::UsedUp)
    }

    /// The wallet must store the changed credential before it sends this: one pseudonym, shown twice, links two visits.
    pub fn show(&mut self, question: &Question) -> Result<Vec<u8>, Failure> {
        self.answers(question)?;
        // At random, since a count would tell how often the holder has been here today.
        let counter = self.unused_counters(question).choose(&mut rand::thread_rng()).ok_or(Failure::UsedUp)?;
        let (opened, context) = (Slots::asked_by(question)?.filled(), context(question, counter));
        let signed = Signed { key: &self.key.0, header: HEADER, messages: &self.slots.messages() };
        let own = Secrets { pseudonym_secret: &self.pseudonym_secret.0, blinding: &self.blinding.0 };
        let occasion = Occasion { opened: &opened, presentation_header: &question.digest, context: &context };
        let proved = signed.prove(&self.signature.0, &own, &occasion)?;
        // A wallet takes questions of yesterday and of tomorrow, so two that it takes can be two days apart.
        self.used.retain(|(day, _)| question.today <= day.next().next());
        self.used.push((question.today, self.trace(&context)));
        Ok([front(&self.key.0, &question.digest, counter), proved].concat())
    }

    fn unused_counters(&self, question: &Question) -> impl Iterator<Item = u8> {
        (0..SHOWINGS_A_DAY).filter(|&counter| {
            let trace = self.trace(&context(question, counter));
            self.used.iter().all(|(_, each)| *each != trace)
        })
    }

    fn trace(&self, context: &[u8]) -> Bytes {
        Bytes(hash(&[b"lethegate/v1/used-context\0", &self.blinding.0, context])[..8].to_vec())
    }
}
