//! Facts, taken apart for the app to put into words. What a visitor reads is then what the kernel will prove.

use lethegate_kernel::facts::{Fact, Place};
use lethegate_kernel::failure::Failure;
use lethegate_kernel::states::{COUNTRIES, NAMED_SETS};
use serde_json::{Value, json};

pub fn describe(fact: &Fact) -> Result<Value, Failure> {
    Ok(match fact {
        Fact::AgeOver(years) => json!({"kind": "AGE_OVER", "years": years}),
        Fact::AgeUnder(years) => json!({"kind": "AGE_UNDER", "years": years}),
        Fact::Nationality(place) => describe_place("NATIONALITY", place)?,
        Fact::Issuer(place) => describe_place("ISSUER", place)?,
        Fact::Passport => json!({"kind": "PASSPORT"}),
        Fact::Card => json!({"kind": "CARD"}),
        Fact::Valid => json!({"kind": "VALID"}),
    })
}

/// A set is called by a name only if it is the one that everybody knows by that name.
fn describe_place(subject: &str, place: &Place) -> Result<Value, Failure> {
    let is_country = |code: &String| COUNTRIES.values().any(|each| each == code);
    if place.countries.is_empty() || !place.countries.iter().all(is_country) {
        return Err(Failure::Unreadable);
    }
    let known = NAMED_SETS.iter().find(|(_, members)| place.countries.iter().eq(members.iter()));
    let kind = format!("{subject}_{}", if place.is_inside { "IN" } else { "NOT_IN" });
    Ok(json!({"kind": kind, "countries": place.countries, "set": known.map_or("", |(name, _)| name)}))
}
