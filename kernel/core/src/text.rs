//! The one spelling of JSON that is hashed, and binary values inside JSON.

use crate::failure::Failure;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

/// In JSON, base64url without padding.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Bytes(pub Vec<u8>);

impl TryFrom<String> for Bytes {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        URL_SAFE_NO_PAD.decode(text).map(Self)
    }
}

impl From<Bytes> for String {
    fn from(bytes: Bytes) -> Self {
        URL_SAFE_NO_PAD.encode(bytes.0)
    }
}

/// Well above the largest question, which has 16 facts that each list every country.
const MAX_JSON_BYTES: usize = 256 * 1024;

pub fn parse<T: for<'a> Deserialize<'a>>(json: &str) -> Result<T, Failure> {
    (json.len() <= MAX_JSON_BYTES).then(|| serde_json::from_str(json).ok()).flatten().ok_or(Failure::Unreadable)
}

pub fn hash(parts: &[&[u8]]) -> [u8; 32] {
    Sha256::digest(parts.concat()).into()
}

/// ASCII, with sorted keys, and a space after each comma and colon.
pub fn canonical(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Array(items) => format!("[{}]", items.iter().map(canonical).collect::<Vec<_>>().join(", ")),
        Value::Object(fields) => {
            let mut sorted: Vec<_> = fields.iter().collect();
            sorted.sort_by_key(|(name, _)| *name);
            let pairs: Vec<_> =
                sorted.iter().map(|(name, each)| format!("{}: {}", quoted(name), canonical(each))).collect();
            format!("{{{}}}", pairs.join(", "))
        }
        plain => plain.to_string(),
    }
}

fn quoted(text: &str) -> String {
    let escape = |unit: u16| if unit < 0x7f { char::from(unit as u8).to_string() } else { format!("\\u{unit:04x}") };
    Value::from(text).to_string().encode_utf16().map(escape).collect()
}
