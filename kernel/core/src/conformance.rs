//! Runs cases in the format of the BBS drafts' vectors through this build, behind the checks of `bbs`.

use crate::bbs::{self, Suite};
use crate::failure::{Failure, guarded};
use crate::text::parse;
use serde_json::Value;
use zkryptium::bbsplus::keys::BBSplusSecretKey;
use zkryptium::schemes::generics::{PoKSignature, Signature};

fn bytes(value: &Value) -> Vec<u8> {
    value.as_str().and_then(|text| hex::decode(text).ok()).unwrap_or_default()
}

fn list(value: &Value) -> Vec<Vec<u8>> {
    value.as_array().into_iter().flatten().map(bytes).collect()
}

/// From an object whose keys are positions.
fn opened(value: &Value) -> (Vec<usize>, Vec<Vec<u8>>) {
    (0..64).filter_map(|n: usize| Some((n, bytes(value.get(n.to_string())?)))).unzip()
}

/// Verifies the case, or makes the signature or proof that the operation names.
pub fn run(operation: &str, json: &str) -> Result<Vec<u8>, Failure> {
    let case: Value = parse(json)?;
    guarded(Failure::Invalid, || {
        let field = |name: &str| bytes(&case[name]);
        let key = bbs::public_key(&bytes(case.get("signerPublicKey").unwrap_or(&case["signerKeyPair"]["publicKey"])))?;
        let (header, presented, signed) = (field("header"), field("presentationHeader"), field("signature"));
        let (header, presented) = (Some(&header[..]), Some(&presented[..]));
        let (messages, committed) = (list(&case["messages"]), list(&case["committedMessages"]));
        let positions: Vec<usize> = serde_json::from_value(case["disclosedIndexes"].clone()).unwrap_or_default();
        let (own_places, own) = opened(&case["revealedCommittedMessages"]);
        let (places, revealed) = opened(&case["revealedMessages"]);
        let (count, secrets) = (case["L"].as_u64().map(|n| n as usize), list(&case["proverNyms"]));
        let proof = || bbs::proof(&field("proof"), field("proof").len().saturating_sub(272) / 32);
        let blinding = bbs::blinding(&field("proverBlind")).ok();
        let verified = match operation {
            "sign" => {
                let private = BBSplusSecretKey::from_bytes(&bytes(&case["signerKeyPair"]["secretKey"]));
                let made =
                    private.and_then(|private| Signature::<Suite>::sign(Some(&messages), &private, &key, header));
                return made.map(|each| each.to_bytes().to_vec()).map_err(|_| Failure::Invalid);
            }
            "prove" => {
                let made = PoKSignature::<Suite>::proof_gen(
                    &key,
                    &signed,
                    header,
                    presented,
                    Some(&messages),
                    Some(&positions),
                );
                return made.map(|each| each.to_bytes()).map_err(|_| Failure::Invalid);
            }
            "core/signature" => {
                let signature = Signature::<Suite>::BBSplus(bbs::signature(&signed)?.bbsPlusBlindSignature().clone());
                signature.verify(&key, Some(&messages), header)
            }
            "core/proof" => {
                let shown: Vec<_> = positions.iter().map(|&n| messages[n].clone()).collect();
                proof()?.proof_verify(&key, Some(&shown), Some(&positions), header, presented)
            }
            "blind/signature" => bbs::signature(&signed)?.verify_blind_sign(
                &key,
                header,
                Some(&messages),
                Some(&committed),
                blinding.as_ref(),
            ),
            "blind/proof" => proof()?.blind_proof_verify(
                &key,
                header,
                presented,
                count,
                Some(&revealed),
                Some(&own),
                Some(&places),
                Some(&own_places),
            ),
            "pseudonyms/nymSignature" => {
                let secrets = secrets.iter().map(|each| bbs::secret(each)).collect::<Result<_, _>>()?;
                let share = bbs::secret(&field("signer_nym_entropy"))?;
                let (messages, committed) = (Some(&messages[..]), Some(&committed[..]));
                bbs::signature(&signed)?
                    .verify_finalize_with_nym(
                        &key,
                        header,
                        messages,
                        committed,
                        secrets,
                        Some(&share),
                        blinding.as_ref(),
                    )
                    .map(drop)
            }
            "pseudonyms/nymProof" => proof()?.proof_verify_with_nym(
                &key,
                header,
                presented,
                &bbs::pseudonym(&field("pseudonym"))?,
                &field("context_id"),
                secrets.len(),
                count,
                Some(&revealed),
                Some(&own),
                Some(&places),
                Some(&own_places),
            ),
            _ => return Err(Failure::Unreadable),
        };
        verified.map(|()| Vec::new()).map_err(|_| Failure::Invalid)
    })
}
