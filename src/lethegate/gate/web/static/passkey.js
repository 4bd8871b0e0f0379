// Runs the WebAuthn step of each form marked data-passkey, then sends the form as usual.
"use strict";

const decode = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (c) => c.charCodeAt(0));
const encode = (buffer) =>
  btoa(Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join(""))
    .replace(/\+/g, "-").replace(/\//g, "_").replace(/=+$/, "");

async function ceremony(form) {
  const begun = await fetch("/.lethegate/passkey/begin", { method: "POST", body: new URLSearchParams(new FormData(form)) });
  const { options, state, message } = await begun.json();
  if (!begun.ok) throw new Error(message);
  options.challenge = decode(options.challenge);
  if (options.user) options.user.id = decode(options.user.id);
  const credential = await navigator.credentials[options.user ? "create" : "get"]({ publicKey: options });
  const response = {};
  for (const part of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
    if (credential.response[part]) response[part] = encode(credential.response[part]);
  }
  form.elements.state.value = state;
  form.elements.answer.value = JSON.stringify({ id: credential.id, rawId: credential.id, type: credential.type, response });
  if (form.elements.invite) form.elements.invite.disabled = true;
  form.submit();
}

for (const form of document.querySelectorAll("form[data-passkey]")) {
  const alert = form.querySelector("[role=alert]");
  const show = (text) => Object.assign(alert, { textContent: text, hidden: false });
  if (!window.PublicKeyCredential) show("This browser cannot use passkeys.");
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    alert.hidden = true;
    ceremony(form).catch((error) =>
      show(error instanceof DOMException ? "No passkey was used. It may need a PIN or fingerprint set up. Try again." : error.message));
  });
}
