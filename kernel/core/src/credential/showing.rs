//! What a gate gets: a mark, the mediator's key, the question's digest, a counter, the pseudonym and the proof.

use crate::bbs::{KEY_BYTES, Occasion, Signed};
use crate::credential::HEADER;
use crate::credential::slots::Slots;
use crate::failure::Failure;
use crate::question::Question;

/// At one gate, for all copies of a credential together.
pub const SHOWINGS_A_DAY: u8 = 16;
/// The longest, which opens only the month, has 901.
pub const MAX_SHOWING_BYTES: usize = 1024;
const MARK: &[u8] = b"lgs1";

pub(super) fn context(question: &Question, counter: u8) -> Vec<u8> {
    let day = String::from(question.today);
    [b"lethegate/v1/showing\0", question.gate.as_bytes(), b"\0", day.as_bytes(), &[counter]].concat()
}

pub(super) fn front(key: &[u8], digest: &[u8], counter: u8) -> Vec<u8> {
    [MARK, key, digest, &[counter]].concat()
}

pub struct Showing<'a> {
    question: &'a Question,
    asked: Slots,
    key: &'a [u8],
    counter: u8,
    proved: &'a [u8],
}

impl<'a> Showing<'a> {
    /// The checks that cost nothing.
    pub fn read(question: &'a Question, bytes: &'a [u8]) -> Result<Self, Failure> {
        let rest = bytes.strip_prefix(MARK).filter(|_| bytes.len() <= MAX_SHOWING_BYTES).ok_or(Failure::Unreadable)?;
        let (key, rest) = rest.split_at_checked(KEY_BYTES).ok_or(Failure::Unreadable)?;
        let (digest, rest) = rest.split_at_checked(32).ok_or(Failure::Unreadable)?;
        let (&counter, proved) = rest.split_first().ok_or(Failure::Unreadable)?;
        let asked = Slots::asked_by(question)?;
        if question.holders_of(key).next().is_none() {
            Err(Failure::UnlistedKey)
        } else if digest != question.digest {
            Err(Failure::AnotherStatement)
        } else if counter >= SHOWINGS_A_DAY {
            Err(Failure::BadCounter)
        } else {
            Ok(Self { question, asked, key, counter, proved })
        }
    }

    /// Returns the pseudonym, which the gate must spend. The messages and the context are the gate's own.
    pub fn verify(&self) -> Result<&'a [u8], Failure> {
        let (opened, context) = (self.asked.filled(), context(self.question, self.counter));
        let occasion = Occasion { opened: &opened, presentation_header: &self.question.digest, context: &context };
        Signed { key: self.key, header: HEADER, messages: &self.asked.messages() }.verify(self.proved, &occasion)
    }
}
