//! Facts, and the terms that a document must meet for all of them to hold.

use crate::calendar::Day;
use crate::circuit::{KINDS, Statement, Version};
use crate::failure::Failure;
use crate::states::{self, COUNTRIES, Code, SIGNED_FOR, all_codes, leaves_nationality_open};
use std::collections::BTreeSet;

pub type Countries = BTreeSet<String>;
const YEAR: u32 = 10_000;
const ANY_BIRTH: (u32, u32) = (0, 99_999_999);

#[derive(Clone, PartialEq)]
pub struct Place {
    pub countries: Countries,
    pub is_inside: bool,
}

#[derive(Clone, PartialEq)]
pub enum Fact {
    AgeOver(u32),
    AgeUnder(u32),
    Nationality(Place),
    Issuer(Place),
    Passport,
    Card,
    Valid,
}

impl Fact {
    pub fn read(name: &str, set: impl Fn(&str) -> Option<Countries>) -> Result<Self, Failure> {
        let years = |text: &str| (1..100).find(|years: &u32| years.to_string() == text);
        let place = |words: &[&str]| match words {
            ["in", name] => set(name).map(|countries| Place { countries, is_inside: true }),
            ["not", "in", name] => set(name).map(|countries| Place { countries, is_inside: false }),
            _ => None,
        };
        let fact = match name.split('_').collect::<Vec<_>>().as_slice() {
            ["age", "over", text] => years(text).map(Self::AgeOver),
            ["age", "under", text] => years(text).map(Self::AgeUnder),
            ["nationality", rest @ ..] => place(rest).map(Self::Nationality),
            ["issuer", rest @ ..] => place(rest).map(Self::Issuer),
            ["document", "passport"] => Some(Self::Passport),
            ["document", "card"] => Some(Self::Card),
            ["document", "valid"] => Some(Self::Valid),
            _ => None,
        };
        fact.ok_or(Failure::Unreadable)
    }
}

impl Place {
    fn admits(&self, code: Code) -> bool {
        let is_listed = |country: &Code| self.countries.contains(*country);
        let is_inside = COUNTRIES.get(code).is_some_and(is_listed);
        // A state's signer can also print the codes of its territories.
        let is_signed_for = || SIGNED_FOR.range((code, "")..=(code, "~")).any(|(_, signer)| is_listed(signer));
        if self.is_inside { is_inside } else { !is_inside && !is_signed_for() }
    }
}

pub struct Terms {
    /// The document must not have expired by then.
    pub valid_on: Day,
    /// The first and last birth date that will do, as the numbers YYYYMMDD.
    pub born: Option<(u32, u32)>,
    pub issuers: BTreeSet<Code>,
    pub nationalities: Option<BTreeSet<Code>>,
    /// By the first letter of the MRZ.
    pub kinds: Option<Vec<u8>>,
}

impl Terms {
    pub fn of(facts: &[Fact], today: Day, accepts_foreign_issuers: bool) -> Self {
        let mut terms = Self { valid_on: today, born: None, issuers: all_codes(), nationalities: None, kinds: None };
        // Some states let those born on 29 February come of age on the 28th.
        let is_leap_birthday = today.number() % YEAR == 228 && today == today.end_of_month();
        let tomorrow = today.number() + 1 + u32::from(is_leap_birthday);
        for fact in facts {
            let (first, last) = terms.born.unwrap_or(ANY_BIRTH);
            match fact {
                Fact::AgeOver(years) => terms.born = Some((first, last.min(today.number() - YEAR * years))),
                Fact::AgeUnder(years) => terms.born = Some((first.max(tomorrow - YEAR * years), last)),
                Fact::Issuer(place) => terms.issuers.retain(|code| place.admits(code)),
                Fact::Nationality(place) => {
                    let admits =
                        |code: &Code| place.admits(code) && (place.is_inside || !leaves_nationality_open(code));
                    terms.nationalities.get_or_insert_with(all_codes).retain(admits);
                    // A nationality is only the issuer's word, and any state can print any.
                    terms.issuers.retain(|code| accepts_foreign_issuers || place.admits(code));
                }
                Fact::Passport | Fact::Card => {
                    let kinds = terms.kinds.get_or_insert_with(|| KINDS.to_vec());
                    kinds.retain(|&letter| (letter == b'P') == (*fact == Fact::Passport));
                }
                Fact::Valid => {}
            }
        }
        terms
    }

    /// Whether meeting these could single a holder out among a site's visitors.
    pub fn is_narrow(&self) -> bool {
        let (first, last) = self.born.unwrap_or(ANY_BIRTH);
        let is_possible = |code: &&Code| self.nationalities.as_ref().is_none_or(|codes| codes.contains(**code));
        let countries: BTreeSet<_> = self.issuers.iter().filter(is_possible).map(|code| COUNTRIES.get(code)).collect();
        last < first + 5 * YEAR || last + 80 * YEAR < self.valid_on.number() || countries.len() <= 2
    }

    pub fn statement(&self, version: Version, commitment: [u8; 32], binding: [u8; 32]) -> Statement {
        let flags = |codes: &BTreeSet<Code>| states::rows(version).map(|(code, _)| codes.contains(code)).collect();
        Statement {
            commitment,
            binding,
            today: self.valid_on.number(),
            born: self.born,
            issuers: flags(&self.issuers),
            nationalities: self.nationalities.as_ref().map(flags),
            kinds: self.kinds.as_ref().map(|kinds| KINDS.iter().map(|letter| kinds.contains(letter)).collect()),
        }
    }
}
