//! The fixed list of messages that a mediator signs. Each slot holds a text, or is blank.

use crate::calendar::Day;
use crate::facts::{Countries, Fact, Place};
use crate::failure::Failure;
use crate::question::Question;
use crate::states::{COUNTRIES, NAMED_SETS};
use serde::{Deserialize, Serialize};

// Slots 0 and 1 hold an even and an odd month, so the one that is opened does not tell when the tap was.
const UNCOPYABLE: usize = 2;
const FIRST_AGE: usize = 3;
const AGES: [u32; 6] = [13, 14, 15, 16, 18, 21];
const FIRST_SET: usize = 9;
const SETS: [&str; 2] = ["EU", "EEA"];
const COUNTRY: usize = 11;
const KIND: usize = 12;
const COUNT: usize = 13;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Slots([String; COUNT]);

impl Slots {
    /// Two facts for one slot, like a fact with none, cannot be held.
    pub fn new(months: &[Day], is_uncopyable: bool, facts: &[Fact]) -> Result<Self, Failure> {
        let mut slots = Self::default();
        for day in months {
            slots.0[day.month_of_year() as usize % 2] = day.month();
        }
        if is_uncopyable {
            slots.0[UNCOPYABLE] = "uncopyable".into();
        }
        // Every credential shows that the document is valid, by its month.
        for fact in facts.iter().filter(|fact| **fact != Fact::Valid) {
            let (place, text) = slot_of(fact).ok_or(Failure::NoSlot)?;
            if ![text.as_str(), ""].contains(&slots.0[place].as_str()) {
                return Err(Failure::NoSlot);
            }
            slots.0[place] = text;
        }
        Ok(slots)
    }

    /// What a showing opens for this question, and no more.
    pub fn asked_by(question: &Question) -> Result<Self, Failure> {
        if question.wants_tag {
            return Err(Failure::NoSlot);
        }
        Self::new(&[question.today], !question.accepts_copyable, &question.facts)
    }

    pub fn filled(&self) -> Vec<usize> {
        (0..COUNT).filter(|&n| !self.0[n].is_empty()).collect()
    }

    pub fn cover(&self, asked: &Self) -> Result<(), Failure> {
        match asked.filled().into_iter().find(|&n| self.0[n] != asked.0[n]) {
            None => Ok(()),
            Some(0 | 1) => Err(Failure::Ended),
            Some(UNCOPYABLE) => Err(Failure::Copyable),
            Some(_) => Err(Failure::NotCertified),
        }
    }

    pub fn messages(&self) -> Vec<Vec<u8>> {
        self.0.iter().map(|text| text.as_bytes().to_vec()).collect()
    }

    pub fn facts(&self) -> Vec<String> {
        self.0[FIRST_AGE..].iter().filter(|text| !text.is_empty()).cloned().collect()
    }

    pub fn last_month(&self) -> &str {
        self.0[0].as_str().max(&self.0[1])
    }

    pub fn is_uncopyable(&self) -> bool {
        !self.0[UNCOPYABLE].is_empty()
    }
}

/// A fact's slot, and its name there. A set counts by its countries, whatever a gate calls it.
fn slot_of(fact: &Fact) -> Option<(usize, String)> {
    match fact {
        Fact::AgeOver(years) => {
            Some((FIRST_AGE + AGES.iter().position(|each| each == years)?, format!("age_over_{years}")))
        }
        Fact::Nationality(Place { countries, is_inside: true }) => {
            let (place, name) = match SETS.iter().position(|name| known_set(name).as_ref() == Some(countries)) {
                Some(n) => (FIRST_SET + n, SETS[n]),
                // EU is also the country code of the Union's own documents.
                None => (COUNTRY, countries.first().filter(|one| countries.len() == 1 && *one != "EU")?.as_str()),
            };
            Some((place, format!("nationality_in_{name}")))
        }
        Fact::Passport => Some((KIND, "document_passport".into())),
        Fact::Card => Some((KIND, "document_card".into())),
        _ => None,
    }
}

fn known_set(name: &str) -> Option<Countries> {
    match NAMED_SETS.get(name) {
        Some(countries) => Some(countries.iter().map(|each| each.to_string()).collect()),
        None => COUNTRIES.values().any(|each| *each == name).then(|| Countries::from([name.into()])),
    }
}

/// A fact by the name that it has in its slot.
pub fn read_fact(name: &str) -> Result<Fact, Failure> {
    Fact::read(name, known_set)
        .ok()
        .filter(|fact| *fact == Fact::Valid || slot_of(fact).is_some())
        .ok_or(Failure::NoSlot)
}

/// The names of all that a document from this country might certify.
pub fn candidates(country: Option<&str>) -> Vec<String> {
    let ages = AGES.iter().map(|years| format!("age_over_{years}"));
    let places = SETS.into_iter().chain(country).map(|name| format!("nationality_in_{name}"));
    ages.chain(places).chain(["document_passport".into(), "document_card".into()]).collect()
}
