// Takes an invite from the link's fragment, and then out of the address bar.
"use strict";

function takeInvite() {
  const code = location.hash.slice(1);
  // Only a code: this text is shown in a command for the visitor to run.
  if (!/^[a-z2-7-]{24,27}$/i.test(code)) return;
  for (const field of document.querySelectorAll("input[name=invite]")) field.value = code;
  for (const place of document.querySelectorAll("[data-invite]")) place.textContent = code;
  history.replaceState(null, "", location.pathname);
}

takeInvite();
addEventListener("hashchange", takeInvite);
