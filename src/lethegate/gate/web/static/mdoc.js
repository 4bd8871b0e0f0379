// Asks the phone's own wallet through the Digital Credentials API. Without that, the page's link and QR code remain.
"use strict";

{
  const button = document.querySelector("[data-requests]");
  const alert = document.getElementById("mdoc-alert");
  const isAllowed = (protocol) => window.DigitalCredential && (DigitalCredential.userAgentAllowsProtocol?.(protocol) ?? true);
  const requests = JSON.parse(button.dataset.requests).filter((each) => isAllowed(each.protocol));

  async function ask() {
    const { protocol, data } = await navigator.credentials.get({ mediation: "required", digital: { requests } });
    button.textContent = "Checking…";
    const reply = await fetch(`${button.dataset.action}&${new URLSearchParams({ protocol })}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: typeof data === "string" ? data : JSON.stringify(data),
    });
    const { redirect_uri, message } = await reply.json();
    if (!reply.ok) throw new Error(message);
    location.assign(redirect_uri);
  }

  function explain(error) {
    if (error instanceof DOMException) return "No wallet answered. Try again, or choose another way.";
    return error.name === "Error" ? error.message : "The answer did not reach this site. Check your connection, and try again.";
  }

  if (requests.length) {
    button.hidden = false;
    for (const each of document.querySelectorAll("[data-without-api]")) each.hidden = true;
    document.getElementById("mdoc-fallback")?.removeAttribute("open");
    const label = button.textContent;
    button.addEventListener("click", () => {
      Object.assign(alert, { hidden: true });
      button.disabled = true;
      ask()
        .catch((error) => Object.assign(alert, { textContent: explain(error), hidden: false }))
        .finally(() => Object.assign(button, { textContent: label, disabled: false }));
    });
  }
}
