"""`lethegate demo --check`: every flow, through the real commands."""

import html
import http.cookiejar
import re
import secrets
import shutil
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from urllib.parse import urlencode, urljoin

from lethegate.demo.stage import Stage
from lethegate.errors import Refusal

# The design's bound on how long a ban or a changed attribute takes to be seen.
_SPREAD_SECONDS = 2


class Browser:
    """Enough of a browser to follow redirects, keep cookies and send a page's first form."""

    def __init__(self) -> None:
        jar = urllib.request.HTTPCookieProcessor(http.cookiejar.CookieJar())
        self._opener = urllib.request.build_opener(jar, urllib.request.ProxyHandler({}))
        self._opener.addheaders = [("Accept", "text/html")]
        self.url = self.text = ""

    def open(self, url: str, form: dict[str, str] | None = None) -> int:
        try:
            response = self._opener.open(url, None if form is None else urlencode(form).encode(), 30)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            self.url, self.text = response.url, response.read().decode()
            return int(response.status)

    def submit(self) -> int:
        form = self.text.partition("<form")[2].partition("</form>")[0]
        fields = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form)
        action = html.unescape(form.partition('action="')[2].partition('"')[0])
        return self.open(urljoin(self.url, action), {name: html.unescape(value) for name, value in fields})


class Walk:
    def __init__(self, stage: Stage, say: Callable[[str], None]) -> None:
        self.stage = stage
        self.say = say
        self.wallet = f"check-{secrets.token_hex(4)}"

    def expect(self, holds: bool, claim: str) -> None:
        if not holds:
            raise Refusal("demo_failed", f"This did not hold: {claim}")
        self.say(f"ok  {claim}")

    def visitor(self, command: str, *arguments: str) -> str:
        return self.stage.output(command, self.stage.url, *arguments, wallet=self.wallet)

    def refused(self, cause: str, *arguments: str, wallet: str) -> bool:
        done = self.stage.run(*arguments, wallet=wallet)
        return done.returncode == 1 and cause in done.stderr

    def run(self) -> None:
        subject, browser = self._sign_in()
        self._policy(subject, browser)
        self._proofs(browser)
        self._credentials()
        self._age_app()
        self._accounts(subject, browser)
        self._audit()

    def _sign_in(self) -> tuple[str, Browser]:
        stage, browser = self.stage, Browser()
        self.expect(browser.open(stage.url) == 401, "a stranger is asked to sign in")
        invite = stage.output("invite", stage.gate)
        self.expect("Enrolled" in self.visitor("enrol", "--invite", invite), "an invite buys a certificate")
        again = self.refused("spent", "enrol", stage.url, "--invite", invite, wallet=f"{self.wallet}-late")
        self.expect(again, "the same invite is refused a second time")
        subject = self.visitor("whoami")
        self.expect(self.visitor("whoami") == subject, f"two sign-ins give one subject, {subject[:12]}...")
        link = self.visitor("login", "--no-browser")
        browser.open(link)
        self.expect(browser.submit() == 200 and "Your post" in browser.text, "a ticket signs the browser in")
        self.expect(Browser().open(link) == 403, "the ticket works only once")
        browser.open(f"{stage.url}/posts", {"text": "Hello from nobody in particular."})
        self.expect("Hello from nobody" in browser.text, "the visitor posts on the board")
        browser.open(f"{stage.url}/known")
        self.expect(
            subject in browser.text and ">cookie<" not in browser.text, "the board sees the subject, and no cookie"
        )
        return subject, browser

    def _policy(self, subject: str, browser: Browser) -> None:
        stage, other = self.stage, f"{self.wallet}-other"
        browser.open(stage.url)
        post = stage.url + re.findall(r'action="(/posts/\d+)/edit"', browser.text)[0]
        edited = browser.open(f"{post}/edit", {"text": "Hello again."}) == 200
        self.expect(edited and "Hello again." in browser.text, "the policy lets an owner edit")
        self.expect(browser.open(f"{post}/delete", {}) == 403, "...but not delete")
        invite = stage.output("invite", stage.gate, "--attribute", "role=moderator")
        stage.output("enrol", stage.url, "--invite", invite, wallet=other)
        self.expect(self.refused("403", "fetch", f"{post}/edit", "-d", "text=x", wallet=other), "nobody else may edit")
        self.expect(subject in stage.output("fetch", stage.url, wallet=other), "a moderator sees a hidden field")
        stage.output("fetch", f"{post}/delete", "-X", "POST", wallet=other)
        browser.open(stage.url)
        self.expect("Hello again." not in browser.text, "a moderator, made by an invite, deletes")
        self.expect("FAIL" not in stage.output("policy", "test", stage.gate), "the office keeps its hours in the tests")

    def _proofs(self, browser: Browser) -> None:
        stage = self.stage
        browser.open(f"{stage.url}/adults")
        self.expect("at least 18" in browser.text, "the adults' corner asks for one fact")
        link = re.findall(r"lethegate prove (http[^<]+)", browser.text)[0]
        prove = ("prove", link, "--yes", "--no-browser", "--virtual")
        self.expect(
            self.refused("age that is asked", *prove, stage.passport("minor"), wallet=self.wallet),
            "a minor cannot prove it",
        )
        self.expect(
            self.refused("it is a copy", *prove, stage.passport("copy"), wallet=self.wallet), "nor can a copied chip"
        )
        result = stage.output(*prove, stage.passport("adult"), wallet=self.wallet)
        self.expect(Browser().open(result) == 403, "an adult's proof is worth nothing in another browser")
        browser.open(result)
        self.expect(browser.submit() == 200 and "age_over_18" in browser.text, "in their own, it opens the corner")

    def _asked_guest(self) -> tuple[Browser, str]:
        """A stranger at the adults' corner, and the link that they are given."""
        guest = Browser()
        guest.open(f"{self.stage.url}/adults")
        guest.open(urljoin(guest.url, html.unescape(re.findall(r'href="([^"]*/prove\?[^"]*)"', guest.text)[0])))
        return guest, re.findall(r"lethegate prove (http[^<]+)", guest.text)[0]

    def _age_app(self) -> None:
        (guest, link), phone = self._asked_guest(), Browser()
        phone.open(f"{self.stage.phone}/", {"link": link, "do": "age minor"})
        self.expect("not yet 18" in phone.text, "an age verification app does not get a minor in")
        phone.open(f"{self.stage.phone}/", {"link": link, "do": "age adult"})
        guest.open(html.unescape(re.findall(r'id="back" href="([^"]+)', phone.text)[0]))
        self.expect(guest.submit() == 200 and "age_over_18" in guest.text, "...but an adult, with no mediator")

    def _credentials(self) -> None:
        stage, (guest, link), phone = self.stage, self._asked_guest(), Browser()

        def press(button: str, **more: str) -> str:
            phone.open(f"{stage.phone}/", {"link": link, "do": button, **more})
            return phone.text

        self.expect("has a credential" in press("get adult"), "on the pretend phone, one tap gets a credential")
        self.expect("it is a copy" in press("get copy"), "a copied chip gets none")
        self.expect("has a credential" in press("get minor"), "a minor gets one too")
        self.expect("does not certify" in press("prove minor"), "...which does not answer for an adult")
        shown = press("prove adult", show_code="1")
        self.expect("is not contacted" in shown, "the adult's answers with neither passport nor mediator")
        code, mark = re.findall(r'id="code">([^<]+)', shown)[0], re.findall(r'name="mark" value="(\w+)"', guest.text)[0]
        guest.open(f"{stage.url}/.lethegate/proof-code", {"mark": mark, "code": code})
        self.expect(guest.submit() == 200 and "age_over_18" in guest.text, "its code lets a guest in on another device")

    def _accounts(self, subject: str, browser: Browser) -> None:
        stage, old = self.stage, f"{self.wallet}-old"
        stage.output("ban", stage.gate, subject)
        time.sleep(_SPREAD_SECONDS)
        locked = browser.open(stage.url) == 403 and self.refused("banned", "whoami", stage.url, wallet=self.wallet)
        self.expect(locked, "a ban by subject ends the session and refuses the key")
        stage.output("unban", stage.gate, subject)
        self.visitor("renew")
        self.expect(self.visitor("whoami") == subject, "unbanned and renewed, the subject is the same")
        shutil.copytree(stage.wallet(self.wallet), stage.wallet(old))
        self.visitor("rotate")
        self.expect(self.visitor("whoami") == subject, "a new key keeps the subject")
        self.expect(self.refused("replaced", "whoami", stage.url, wallet=old), "the old key is retired")

    def _audit(self) -> None:
        done = self.stage.run("audit", self.stage.gate, "--json")
        if "cannot_read_memory" in done.stdout:
            self.say("--  not checked: the audit may not read the gate's memory here (it needs root)")
        else:
            self.expect(done.returncode == 0, "the audit finds no trace of a key in the gate's memory or files")
