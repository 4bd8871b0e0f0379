//! BBS signatures with blind issuance and pseudonyms (IRTF CFRG drafts, BLS12-381-SHA-256), by `zkryptium`.
//!
//! That library indexes into its input, and takes the identity for a point like any other. A proof whose first two
//! points are the identity passes the pairing check with no signature behind it. So everything is checked here first.

use crate::failure::{Failure, guarded};
use zkryptium::bbsplus::commitment::BlindFactor;
use zkryptium::bbsplus::keys::BBSplusPublicKey;
use zkryptium::bbsplus::pseudonym::{BBSplusPseudonym, PseudonymSecret};
use zkryptium::keys::pair::KeyPair;
use zkryptium::schemes::algorithms::BbsBls12381Sha256;
use zkryptium::schemes::generics::{BlindSignature, Commitment, PoKSignature};

pub(crate) type Suite = BbsBls12381Sha256;

pub const KEY_BYTES: usize = 96;
pub const POINT_BYTES: usize = 48;
const SCALAR_BYTES: usize = 32;
/// A point, and the proof that its maker knows one secret and its blinding.
const COMMITMENT_BYTES: usize = POINT_BYTES + 3 * SCALAR_BYTES;

fn unreadable<E>(_: E) -> Failure {
    Failure::Unreadable
}

fn invalid<E>(_: E) -> Failure {
    Failure::Invalid
}

/// Exactly that many bytes, without the flag of the identity.
fn point(bytes: &[u8], length: usize) -> Result<&[u8], Failure> {
    if bytes.len() == length && bytes[0] & 0x40 == 0 { Ok(bytes) } else { Err(Failure::Unreadable) }
}

pub(crate) fn public_key(bytes: &[u8]) -> Result<BBSplusPublicKey, Failure> {
    BBSplusPublicKey::from_bytes(point(bytes, KEY_BYTES)?).map_err(unreadable)
}

pub(crate) fn secret(bytes: &[u8]) -> Result<PseudonymSecret, Failure> {
    PseudonymSecret::from_bytes(bytes.try_into().map_err(unreadable)?).map_err(unreadable)
}

pub(crate) fn blinding(bytes: &[u8]) -> Result<BlindFactor, Failure> {
    BlindFactor::from_bytes(bytes.try_into().map_err(unreadable)?).map_err(unreadable)
}

pub(crate) fn signature(bytes: &[u8]) -> Result<BlindSignature<Suite>, Failure> {
    let whole = bytes.try_into().map_err(unreadable)?;
    point(&bytes[..POINT_BYTES], POINT_BYTES)?;
    BlindSignature::from_bytes(whole).map_err(unreadable)
}

pub(crate) fn proof(bytes: &[u8], hidden: usize) -> Result<PoKSignature<Suite>, Failure> {
    if bytes.len() != 3 * POINT_BYTES + (4 + hidden) * SCALAR_BYTES {
        return Err(Failure::Unreadable);
    }
    bytes.chunks(POINT_BYTES).take(3).try_for_each(|each| point(each, POINT_BYTES).map(drop))?;
    PoKSignature::from_bytes(bytes).map_err(unreadable)
}

/// The library refuses every other spelling of a point, so equal pseudonyms have equal bytes.
pub(crate) fn pseudonym(bytes: &[u8]) -> Result<BBSplusPseudonym, Failure> {
    BBSplusPseudonym::from_bytes(point(bytes, POINT_BYTES)?).map_err(unreadable)
}

pub fn check_key(key: &[u8]) -> Result<(), Failure> {
    public_key(key).map(drop)
}

fn key_pair(seed: &[u8]) -> Result<KeyPair<Suite>, Failure> {
    KeyPair::generate(seed, None, None).map_err(unreadable)
}

pub fn key_of(seed: &[u8]) -> Result<Vec<u8>, Failure> {
    Ok(key_pair(seed)?.public_key().to_bytes().to_vec())
}

/// What only the holder knows.
pub struct Secrets<'a> {
    pub pseudonym_secret: &'a [u8],
    pub blinding: &'a [u8],
}

/// A commitment to a fresh secret; then that secret, and its blinding.
pub fn commit() -> Result<[Vec<u8>; 3], Failure> {
    let secret = PseudonymSecret::random();
    let (commitment, blinding) =
        Commitment::<Suite>::commit_with_nym(None, vec![secret.clone()]).map_err(|_| Failure::Internal)?;
    Ok([commitment.to_bytes(), secret.to_bytes().to_vec(), blinding.to_bytes().to_vec()])
}

/// The signer's share of the pseudonym secret, and then the signature.
pub fn sign(seed: &[u8], header: &[u8], messages: &[Vec<u8>], commitment: &[u8]) -> Result<Vec<u8>, Failure> {
    if commitment.len() != COMMITMENT_BYTES {
        return Err(Failure::Unreadable);
    }
    let (pair, share) = (key_pair(seed)?, PseudonymSecret::random());
    guarded(Failure::Invalid, || {
        let (private, public) = (pair.private_key(), pair.public_key());
        BlindSignature::<Suite>::blind_sign_with_nym(
            private,
            public,
            Some(commitment),
            1,
            Some(header),
            &share,
            Some(messages),
        )
        .map(|signed| [&share.to_bytes()[..], &signed.to_bytes()].concat())
        .map_err(invalid)
    })
}

/// What a signature and every proof of it are about.
pub struct Signed<'a> {
    pub key: &'a [u8],
    pub header: &'a [u8],
    /// The verifier reads only those that are opened.
    pub messages: &'a [Vec<u8>],
}

/// What one proof is for.
pub struct Occasion<'a> {
    /// Positions among the messages, rising.
    pub opened: &'a [usize],
    pub presentation_header: &'a [u8],
    /// One credential has one pseudonym in it.
    pub context: &'a [u8],
}

impl Signed<'_> {
    /// Checks what `sign` gave. Returns the signature, and the whole pseudonym secret.
    pub fn accept(&self, reply: &[u8], own: &Secrets) -> Result<[Vec<u8>; 2], Failure> {
        let (share, signed) = reply.split_at_checked(SCALAR_BYTES).ok_or(Failure::Unreadable)?;
        guarded(Failure::Invalid, || {
            let whole = signature(signed)?.verify_finalize_with_nym(
                &public_key(self.key)?,
                Some(self.header),
                Some(self.messages),
                None,
                vec![secret(own.pseudonym_secret)?],
                Some(&secret(share)?),
                Some(&blinding(own.blinding)?),
            );
            Ok([signed.to_vec(), whole.map_err(invalid)?[0].to_bytes().to_vec()])
        })
    }

    /// The pseudonym, and then the proof.
    pub fn prove(&self, signature: &[u8], own: &Secrets, occasion: &Occasion) -> Result<Vec<u8>, Failure> {
        guarded(Failure::Unreadable, || {
            let made = PoKSignature::<Suite>::proof_gen_with_nym(
                &public_key(self.key)?,
                signature,
                Some(self.header),
                Some(occasion.presentation_header),
                &vec![secret(own.pseudonym_secret)?],
                occasion.context,
                Some(self.messages),
                None,
                Some(occasion.opened),
                None,
                Some(&blinding(own.blinding)?),
            );
            made.map(|(proof, pseudonym)| [pseudonym.to_bytes(), proof.to_bytes()].concat()).map_err(unreadable)
        })
    }

    /// Takes what `prove` gave, and returns the pseudonym.
    pub fn verify<'a>(&self, shown: &'a [u8], occasion: &Occasion) -> Result<&'a [u8], Failure> {
        let (name, rest) = shown.split_at_checked(POINT_BYTES).ok_or(Failure::Unreadable)?;
        guarded(Failure::Invalid, || {
            let opened: Vec<_> = occasion.opened.iter().map(|&n| self.messages[n].clone()).collect();
            // The blinding and the pseudonym secret are hidden too. With any more, a holder could pick the secret.
            let hidden = self.messages.len() - opened.len() + 2;
            let checked = proof(rest, hidden)?.proof_verify_with_nym(
                &public_key(self.key)?,
                Some(self.header),
                Some(occasion.presentation_header),
                &pseudonym(name)?,
                occasion.context,
                1,
                Some(self.messages.len()),
                Some(&opened),
                None,
                Some(occasion.opened),
                None,
            );
            checked.map(|()| name).map_err(invalid)
        })
    }
}
