//! The kernel for the Android wallet: one function, JSON in and JSON out. It keeps nothing between calls.

mod calls;
mod opening;
mod words;

use jni::JNIEnv;
use jni::objects::{JByteArray, JClass};
use lethegate_kernel::failure::Failure;
use serde_json::json;
use std::panic::catch_unwind;

/// `{"value": …}`, or `{"failure": NAME}`.
fn reply(request: &[u8]) -> Vec<u8> {
    // A caught panic must not print: its message could quote a document.
    std::panic::set_hook(Box::new(|_| {}));
    let outcome =
        catch_unwind(|| serde_json::from_slice::<calls::Call>(request).map_err(|_| Failure::Unreadable)?.run());
    let value = match outcome.unwrap_or(Err(Failure::Internal)) {
        Ok(value) => json!({"value": value}),
        Err(failure) => json!({"failure": format!("{failure:?}")}),
    };
    value.to_string().into_bytes()
}

/// Null only when the JVM has an exception pending.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub extern "system" fn Java_org_lethegate_core_Kernel_exchange<'local>(
    env: JNIEnv<'local>,
    _class: JClass<'local>,
    request: JByteArray<'local>,
) -> JByteArray<'local> {
    env.convert_byte_array(request).and_then(|bytes| env.byte_array_from_slice(&reply(&bytes))).unwrap_or_default()
}
