<?xml version="1.0" encoding="utf-8"?>
<resources>
  <!-- Everywhere -->
  <string name="app_name">Lethegate</string>
  <string name="back">Back</string>
  <string name="cancel">Cancel</string>
  <string name="done">Done</string>
  <string name="go_on">Continue</string>
  <string name="save">Save</string>
  <!-- Home -->
  <string name="home_intro">When a site asks you to prove your age or nationality, choose “Open in the app” on its page.</string>
  <string name="home_empty">You have no credential yet. With one, you can prove common facts for weeks without your passport.</string>
  <string name="credential_until">Credential, until the end of %1$s</string>
  <string name="credential_ended">Credential, ended with %1$s</string>
  <string name="credential_from">From %1$s. A visit just after you got it can be matched to that tap by its time.</string>
  <string name="credential_from_copyable">From %1$s, and from a chip of a kind that can be copied. Some sites refuse those.</string>
  <string name="forget">Forget</string>
  <string name="forget_which">Forget the credential from %1$s, until %2$s</string>
  <string name="forget_title">Forget it for good?</string>
  <string name="forget_one">A new credential needs a new tap, and a document gets only 4 a month.</string>
  <!-- Settings -->
  <string name="settings">Settings</string>
  <string name="proxy_intro">Sites and mediators see this phone’s network address. To hide it, install Orbot, and send this app through it.</string>
  <string name="proxy_use">Use a SOCKS proxy</string>
  <string name="proxy_address">The proxy’s address</string>
  <string name="forget_all">Forget everything</string>
  <string name="forget_all_warning">This removes every credential, the proxy setting, and the mediators’ keys that this wallet remembers. It then takes any key that a mediator gives it.</string>
  <string name="licences">Lethegate is free software, under the MIT licence. It uses JMRTD and SCUBA (LGPL), Bouncy Castle (MIT) and Gson (Apache 2.0).</string>
  <!-- Consent to a proof. %1$s is an address. -->
  <string name="consent_title">This site asks you to prove</string>
  <string name="consent_app">It says that this is for “%1$s”.</string>
  <string name="consent_other_screen">Go on only if you opened this site on another screen, and scanned its code there. If someone sent you this, they want your proof for themselves.</string>
  <string name="consent_site_learns">It will learn that, and that a genuine document took part. Not your name, number, birthday or photo.</string>
  <string name="consent_uncopyable">It takes only chips that cannot be copied, so it will learn that yours is one. Not all states issue them.</string>
  <string name="consent_copyable">It will also learn whether your chip is of a kind that can be copied, which hints at the issuing state.</string>
  <string name="consent_mediator">A mediator, %1$s, checks the chip. It learns the issuing state, and can recognise the document if it comes back.</string>
  <string name="consent_by_credential">Your credential answers this. The site learns that it is from %1$s, which is not contacted.</string>
  <string name="consent_tag">One document, one account: the site will recognise this document too, and the mediator can tell which site asks.</string>
  <string name="consent_narrow">This question is so narrow that the answer may identify you.</string>
  <string name="consent_accept_narrow">Answer it anyway</string>
  <string name="consent_code">Show a code to type into the browser. Choose this for a private tab or Tor Browser.</string>
  <string name="unanswered_ended">Your credential has ended, so this needs your document.</string>
  <string name="unanswered_used_up">Your credential has been shown at this site as often as it may today, so this needs your document.</string>
  <string name="unanswered_mediator">This site does not take your credential’s mediator or key, so this needs your document.</string>
  <string name="unanswered_facts">Your credential does not answer this, so it needs your document.</string>
  <string name="prove_by_tap">Prove it with my document</string>
  <string name="prove_by_credential">Prove it</string>
  <string name="decline">No, thanks</string>
  <!-- Facts. %1$s is one of the places below, or a country. -->
  <plurals name="fact_age_over">
    <item quantity="one">You are at least %1$d year old</item>
    <item quantity="other">You are at least %1$d years old</item>
  </plurals>
  <plurals name="fact_age_under">
    <item quantity="one">You are under %1$d year old</item>
    <item quantity="other">You are under %1$d years old</item>
  </plurals>
  <string name="fact_nationality_in">Your document names you a national of %1$s</string>
  <string name="fact_nationality_not_in">Your document does not name you a national of %1$s</string>
  <string name="fact_issuer_in">Your document is from %1$s</string>
  <string name="fact_issuer_not_in">Your document is not from %1$s</string>
  <string name="fact_passport">You hold a valid passport</string>
  <string name="fact_card">You hold a valid identity card, residence permit or other official card</string>
  <string name="fact_valid">You hold a valid official document</string>
  <string name="place_eu">a state of the EU</string>
  <string name="place_eea">a state of the EEA</string>
  <string name="place_one_of">one of these: %1$s</string>
  <!-- Getting a credential -->
  <string name="get_credential">Get a credential</string>
  <string name="credential_intro">A credential answers common questions without your document, until the end of next month. A mediator signs it.</string>
  <string name="mediator_address">The mediator’s address</string>
  <string name="mediator_hint">The site’s operator can tell you. The app also offers a credential after a proof.</string>
  <string name="credential_mediator_learns">The mediator learns the issuing state, whether the document expires by then, and can recognise it if it comes back. It also learns which of the ages 13, 14, 15, 16, 18 and 21 you have reached; whether you are a national of that state, the EU and the EEA; and whether it is a passport or a card.</string>
  <string name="credential_adult_only">Of those last facts, certify only that I am at least 18</string>
  <string name="credential_not_learned">It will not learn your name, number, birthday or photo, nor where you show the credential.</string>
  <string name="agree">Agree and continue</string>
  <!-- The document -->
  <string name="document_title">Your passport or ID card</string>
  <string name="document_intro">The chip opens only for what is printed on the photo page. This stays on your phone, and is not saved.</string>
  <string name="document_number">Document number</string>
  <string name="birth">Date of birth</string>
  <string name="expiry">Date of expiry</string>
  <string name="day">Day</string>
  <string name="month">Month</string>
  <string name="year">Year</string>
  <string name="part_of_date">%1$s: %2$s</string>
  <string name="can">Card access number (CAN): six digits on the front</string>
  <string name="use_can">Use the card access number instead</string>
  <string name="use_dates">Use the number and dates instead</string>
  <!-- The tap -->
  <string name="tap_title">Hold it to your phone</string>
  <string name="tap_hold_still">Keep it still</string>
  <string name="tap_picture">A phone that lies flat on a passport, with its upper half over the middle.</string>
  <string name="tap_hint">Take off any case. Lay the upper half of the phone’s back on the closed passport. If nothing happens, slide it slowly, or try the photo page or the back cover.</string>
  <string name="tap_opening">Opening the chip…</string>
  <string name="tap_reading">Reading the chip…</string>
  <string name="tap_testing">The mediator is testing the chip…</string>
  <string name="nfc_off">NFC is turned off. Turn it on, and come back.</string>
  <string name="nfc_settings">Open NFC settings</string>
  <string name="nfc_missing">This phone has no NFC, so it cannot read a chip. On the site’s page, choose “Use another device”.</string>
  <!-- Waiting -->
  <string name="working_title">One moment</string>
  <string name="working_wallet">Opening your wallet…</string>
  <string name="working_question">Fetching the site’s question…</string>
  <string name="working_mediator">Getting ready…</string>
  <string name="working_proof">Making the proof…</string>
  <string name="working_after_tap">You can put the document away. Making the proof can take half a minute…</string>
  <string name="working_send">Sending the proof…</string>
  <!-- The result. %1$s is the site’s address. -->
  <string name="result_title">Proved</string>
  <string name="result_browser">Finish at %1$s within five minutes.</string>
  <string name="back_to_browser">Back to the browser</string>
  <string name="no_browser">No browser could be opened. Start again, and choose “Show a code”.</string>
  <string name="result_code">Within five minutes, type this into the page of %1$s that you opened yourself, under “Use another device”.</string>
  <string name="result_code_warning">Give it to nobody, and type it nowhere else. Whoever sent you a link or QR code would get your proof.</string>
  <string name="result_offer">Afterwards, one more tap gets you a credential, so that you need no document next time.</string>
  <!-- Refusals. %1$s is an address, a date, or a server’s own words. -->
  <string name="problem_title">That did not work</string>
  <string name="try_again">Try again</string>
  <string name="another_document">Use another document</string>
  <string name="give_up">Stop</string>
  <string name="short_of_age">This document does not show the age that is asked. Nothing was sent to anyone. Ask the site whether it has another way in for you.</string>
  <string name="short_of_state">This document’s state or nationality is not among those asked. Nothing was sent to anyone.</string>
  <string name="short_of_kind">The site asks for another kind of document. Nothing was sent to anyone.</string>
  <string name="short_of_expired">This document has expired. Nothing was sent to anyone.</string>
  <string name="short_of_month">This document expires before the end of the month, so it can get no credential. Until then it can prove with a tap.</string>
  <string name="short_of_other">This document’s dates or state are not written in a way that can be proved. Nothing was sent to anyone.</string>
  <string name="refused_number">Type the document number as it is printed, with letters and digits only.</string>
  <string name="refused_date">Check both dates. Each needs a day, a month and a year, in digits.</string>
  <string name="refused_can">The card access number is the six digits on the front. Type it again.</string>
  <string name="refused_access_key">The chip did not accept what you typed. Compare it with the document, and mind O and 0.</string>
  <string name="refused_needs_mrz">This chip takes no card access number. Use the number and dates instead.</string>
  <string name="refused_lifted">The phone lost the chip. Take the document away, hold it to the phone again, and keep both still.</string>
  <string name="refused_no_passport">That chip is no passport or identity card. Take other cards away, and hold the document to the phone again.</string>
  <string name="refused_unreadable_chip">This chip’s data cannot be read by this app. Use another document.</string>
  <string name="refused_copy">This chip could not show that it is the original, so it is taken for a copy. Hold it still and try again, or use another document.</string>
  <string name="refused_copyable">This kind of chip cannot show that it is no copy, which this site needs. Use another document.</string>
  <string name="refused_state">The mediator does not know the state that signed this document. Use another document, or tell the site’s operator.</string>
  <string name="refused_network">%1$s cannot be reached. Check that you are online, and try again.</string>
  <string name="refused_proxy_down">The proxy does not answer, so nothing was sent. Start Orbot, or change the settings.</string>
  <string name="refused_needs_proxy">This is an onion address, which needs Tor. Start Orbot, and turn the proxy on in the settings.</string>
  <string name="refused_proxy">Write the proxy’s address like 127.0.0.1:9050.</string>
  <string name="refused_untrusted">%1$s could not show that it is genuine, so nothing was sent. Try another network.</string>
  <string name="refused_plain_http">Anyone on the way to %1$s could read and change the traffic, so nothing was sent. Ask its operator for an https address.</string>
  <string name="refused_address">Write the mediator’s address like mediator.example.net.</string>
  <string name="refused_link">This link cannot be read. Reload the site’s page, and open it again.</string>
  <string name="refused_expired">This took too long. If another try does not help, reload the site’s page for a new link.</string>
  <string name="refused_not_a_gate">The server did not answer as Lethegate does. Check the address, and try again.</string>
  <string name="refused_newer">This was made by a newer Lethegate. Update this app.</string>
  <string name="refused_old_gate">This site’s Lethegate is too old for that. Ask its operator to update it.</string>
  <string name="refused_origin">This link passes on another site’s request, and would get someone else in there. Do not use it.</string>
  <string name="refused_moved_date">This request is not dated today, which could be a way to guess your birthday. If your phone’s clock is right, do not use it.</string>
  <string name="refused_clock">The mediator’s answer seems to have expired. Check your phone’s clock, and try again.</string>
  <string name="refused_singled_out">The site or its mediator tried something that could single you out, and was stopped. Avoid it.</string>
  <string name="refused_changed_key">This mediator has a key that the wallet has not known for a month, which could single you out. Your document was not shown. Try again after %1$s; until then, prove with a tap.</string>
  <string name="refused_overreach">The mediator asked the chip for more than it may, and was stopped. Avoid it.</string>
  <string name="refused_attestation">The mediator’s answer is not one that the site would accept, so it was not sent. Tell the site’s operator.</string>
  <string name="refused_no_mediator">This site names no mediator that the app can reach. Ask its operator.</string>
  <string name="refused_no_credentials">This mediator issues no credentials. You can still prove with a tap.</string>
  <string name="refused_too_many">A document gets only 4 credentials a month. Until the next, prove with a tap.</string>
  <string name="refused_busy">The server is busy. Try again in a moment.</string>
  <string name="refused_remotely">The server refused, and said: “%1$s”</string>
  <string name="refused_wallet">Your wallet cannot be opened. Unlock or restart the phone, and try again. If that does not help, forget everything and start afresh.</string>
  <string name="refused_save">Your wallet cannot be saved, so nothing was changed. Free some storage, and try again.</string>
  <string name="refused_fault">The app failed at this. Close other apps to free memory, and try again.</string>
</resources>
