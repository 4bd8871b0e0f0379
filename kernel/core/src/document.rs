//! A DG1 read in the clear, as the circuit reads it, so that a wallet can give a reason before it sends anything.

use crate::circuit::{DIGEST_WORDS, FORMATS, Format, ISSUER, KIND, Witness};
use crate::facts::Terms;
use crate::failure::Failure;
use crate::states::{COUNTRIES, Code, SIGNED_FOR};

const CENTURY: u32 = 1_000_000;

pub struct Document<'a> {
    dg1: &'a [u8],
    format: &'static Format,
    /// The country of the certificate that signed it.
    signer: &'a str,
}

impl<'a> Document<'a> {
    pub fn read(dg1: &'a [u8], signer: &'a str) -> Result<Self, Failure> {
        let format = FORMATS.iter().find(|format| format.length == dg1.len()).ok_or(Failure::Unreadable)?;
        Ok(Self { dg1, format, signer })
    }

    pub fn issuing_country(&self) -> Option<Code> {
        COUNTRIES.get(self.code(ISSUER)).copied()
    }

    pub fn witness(&self, hash: usize, nonce: &[u8]) -> Result<Witness, Failure> {
        Ok(Witness {
            dg1: self.dg1.to_vec(),
            format: FORMATS.iter().position(|each| each.length == self.format.length).ok_or(Failure::Unreadable)?,
            hash: Some(hash).filter(|hash| *hash < DIGEST_WORDS.len()).ok_or(Failure::Unreadable)?,
            signer: self.signer.as_bytes().try_into().map_err(|_| Failure::Unreadable)?,
            nonce: nonce.try_into().map_err(|_| Failure::Unreadable)?,
        })
    }

    pub fn meets(&self, terms: &Terms) -> Result<(), Failure> {
        let require = |holds: bool, failure| if holds { Ok(()) } else { Err(failure) };
        let (issuer, today) = (self.code(ISSUER), terms.valid_on.number());
        require(SIGNED_FOR.iter().any(|&pair| pair == (issuer, self.signer)), Failure::ForeignSigner)?;
        let (earliest, latest) = self.span(self.format.expiry).ok_or(Failure::NoExpiryYear)?;
        require(today <= latest, Failure::Expired)?;
        require(today <= earliest, Failure::VagueExpiry)?;
        if let Some((first, last)) = terms.born {
            // A birth is in this century unless that would be after today. A span that holds today reaches into both.
            let (earliest, latest) = self.span(self.format.birth).ok_or(Failure::Age)?;
            require(first <= earliest - CENTURY * u32::from(latest > today), Failure::Age)?;
            require(latest - CENTURY * u32::from(earliest > today) <= last, Failure::Age)?;
        }
        let nationality = self.code(self.format.nationality);
        require(terms.issuers.contains(issuer), Failure::State)?;
        require(terms.nationalities.as_ref().is_none_or(|codes| codes.contains(nationality)), Failure::State)?;
        require(terms.kinds.as_ref().is_none_or(|kinds| kinds.contains(&self.dg1[KIND])), Failure::Kind)
    }

    fn code(&self, place: usize) -> &str {
        std::str::from_utf8(&self.dg1[place..place + 3]).unwrap_or("").trim_end_matches('<')
    }

    /// The first and last reading of YYMMDD, in this century. An unknown part runs from 00 to 99. None without a year.
    fn span(&self, place: usize) -> Option<(u32, u32)> {
        let text = &self.dg1[place..place + 6];
        // Where 00 stands for the month, it may stand for the year too.
        if text.starts_with(b"0000") || !text.iter().all(|each| b"0123456789<X".contains(each)) {
            return None;
        }
        let part = |n: usize| std::str::from_utf8(&text[n..n + 2]).ok()?.parse::<u32>().ok();
        let (year, month) = (part(0)?, part(2).filter(|month| (1..=12).contains(month)));
        let day = part(4).filter(|day| (1..=31).contains(day));
        let reading = |unknown| 20 * CENTURY + 10_000 * year + 100 * month.unwrap_or(unknown) + day.unwrap_or(unknown);
        Some((reading(0), reading(99)))
    }
}
