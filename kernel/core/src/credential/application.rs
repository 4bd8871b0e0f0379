//! Getting a credential: what the wallet asks for, and proves, and what the mediator then signs.

use crate::bbs::{self, Secrets, Signed};
use crate::calendar::Day;
use crate::circuit::{DIGEST_WORDS, Statement, Version};
use crate::credential::HEADER;
use crate::credential::holding::Credential;
use crate::credential::slots::{Slots, candidates, read_fact};
use crate::document::Document;
use crate::facts::{Fact, Terms};
use crate::failure::Failure;
use crate::text::{Bytes, canonical, hash, parse};
use serde::{Deserialize, Serialize};
use serde_json::json;

const MAX_FACTS: usize = 16;

/// All of this goes to the mediator.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Application {
    pub key: Bytes,
    /// Ages are those of this day, and the first month is its month.
    pub day: Day,
    /// One, for a document that expires within the next month; otherwise two.
    pub months: usize,
    pub facts: Vec<String>,
    /// The number of the document's hash.
    pub hash: usize,
    /// To the wallet's share of the pseudonym secret.
    pub commitment: Bytes,
}

impl Application {
    pub fn read(json: &str) -> Result<Self, Failure> {
        let read: Self = parse(json)?;
        if !(1..=2).contains(&read.months) || read.hash >= DIGEST_WORDS.len() || read.facts.len() > MAX_FACTS {
            return Err(Failure::Unreadable);
        }
        read.slots(false).map(|_| read)
    }

    /// The chip's live test and the proof are both bound to this.
    pub fn digest(&self) -> [u8; 32] {
        hash(&[b"lethegate/v1/application\0", canonical(&json!(self)).as_bytes()])
    }

    /// The mediator counts a document's credentials by its tag in this scope, which changes each month.
    pub fn scope(&self) -> [u8; 32] {
        hash(&[b"lethegate/v1/credential-scope\0", self.day.month().as_bytes()])
    }

    pub fn statement(&self, commitment: [u8; 32]) -> Result<Statement, Failure> {
        Ok(self.terms(&self.facts)?.statement(Version::OneHash(self.hash), commitment, self.digest()))
    }

    /// Only after the statement has been proved, for a chip that has passed its test or has none.
    pub fn sign(&self, seed: &[u8], is_uncopyable: bool) -> Result<Vec<u8>, Failure> {
        bbs::sign(seed, HEADER, &self.slots(is_uncopyable)?.messages(), &self.commitment.0)
    }

    fn month_ends(&self) -> Vec<Day> {
        let first = self.day.end_of_month();
        [first, first.next().end_of_month()].into_iter().take(self.months).collect()
    }

    fn slots(&self, is_uncopyable: bool) -> Result<Slots, Failure> {
        Slots::new(&self.month_ends(), is_uncopyable, &read_facts(&self.facts)?)
    }

    /// The circuit also picks a birth's century by `valid_on`. A later day can only make the holder look younger.
    fn terms(&self, facts: &[String]) -> Result<Terms, Failure> {
        let valid_on = *self.month_ends().last().ok_or(Failure::Unreadable)?;
        Ok(Terms { valid_on, ..Terms::of(&read_facts(facts)?, self.day, false) })
    }
}

fn read_facts(names: &[String]) -> Result<Vec<Fact>, Failure> {
    names.iter().map(|name| read_fact(name)).collect()
}

/// A wallet between its application and the mediator's reply.
#[derive(Serialize, Deserialize)]
pub struct Applicant {
    pub application: Application,
    pseudonym_secret: Vec<u8>,
    blinding: Vec<u8>,
}

impl Applicant {
    /// Applies for the wanted facts, which must hold; or, if none is named, for all that hold.
    pub fn new(key: &[u8], day: Day, document: &Document, hash: usize, wanted: &[String]) -> Result<Self, Failure> {
        bbs::check_key(key)?;
        document.meets(&Terms::of(&read_facts(wanted)?, day, false))?;
        let [commitment, pseudonym_secret, blinding] = bbs::commit()?;
        let (key, commitment) = (Bytes(key.to_vec()), Bytes(commitment));
        let mut asked = Application { key, day, months: 2, facts: wanted.to_vec(), hash, commitment };
        while document.meets(&asked.terms(&[])?).is_err() {
            asked.months -= 1;
            if asked.months == 0 {
                return Err(Failure::ExpiresThisMonth);
            }
        }
        if wanted.is_empty() {
            let holds =
                |name: &String| asked.terms(std::slice::from_ref(name)).and_then(|terms| document.meets(&terms));
            asked.facts =
                candidates(document.issuing_country()).into_iter().filter(|name| holds(name).is_ok()).collect();
        }
        document.meets(&asked.terms(&asked.facts)?)?;
        Ok(Self { application: asked, pseudonym_secret, blinding })
    }

    /// The wallet works out every slot itself, so a signature on any other slots, or by another key, is refused.
    pub fn accept(&self, mediator: &str, reply: &[u8], is_uncopyable: bool) -> Result<Credential, Failure> {
        let (key, slots) = (self.application.key.clone(), self.application.slots(is_uncopyable)?);
        let own = Secrets { pseudonym_secret: &self.pseudonym_secret, blinding: &self.blinding };
        let signed = Signed { key: &key.0, header: HEADER, messages: &slots.messages() };
        let [signature, pseudonym_secret] = signed.accept(reply, &own)?.map(Bytes);
        let blinding = Bytes(self.blinding.clone());
        Ok(Credential { mediator: mediator.into(), key, slots, signature, pseudonym_secret, blinding, used: vec![] })
    }
}
