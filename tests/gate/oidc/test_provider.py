import hashlib
import json
import secrets
import time
from urllib.parse import parse_qsl, urlsplit

import jwt
import pytest

from lethegate.folder.keyring import Keyring
from lethegate.identity.sessions import COARSE_SECONDS, Seals
from tests.harness.gates import Gate, cli, eventually, web
from tests.harness.visitors import Visitor, b64, submit

BACK = "https://app.example/back?a=1"
CLIENTS = {
    "one": ["--claim", "role", "--claim", "team", "--made-up-names", "--logout-uri", "https://app.example/bye"],
    "two": [],
    "native": ["--public"],
    "old": ["--accept-missing-pkce"],
    "staff": ["--client-credentials"],
    "robot": ["--client-credentials", "--scope", "jobs", "--audience", "https://api.example"],
}
POLICY = """
permit (principal, action, resource);
forbid (principal, action, resource == App::"staff") unless { principal has role };
forbid (principal, action == Action::"disclose", resource == Claim::"team");
"""


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    gate = Gate(tmp_path_factory.mktemp("oidc") / "gate", '[attributes]\nrole = "string"\nteam = "string"').set_policy(
        POLICY
    )
    gate.secrets = {
        name: cli("client", "add", gate.folder, name, "--redirect-uri", BACK, *more) for name, more in CLIENTS.items()
    }
    with gate:
        gate.metadata = web().get(f"{gate.url}/.well-known/openid-configuration").json()
        yield gate


class App:
    def __init__(self, gate, name="one", visitor=None):
        self.gate, self.name, self.verifier = gate, name, secrets.token_urlsafe(32)
        self.visitor = visitor or Visitor(gate)
        self.browser = self.visitor.browser()

    def authorize(self, **changes):
        query = {
            "client_id": self.name,
            "redirect_uri": BACK,
            "response_type": "code",
            "scope": "openid email profile",
            "state": "s &é",
        }
        query |= {
            "nonce": "n",
            "code_challenge": b64(hashlib.sha256(self.verifier.encode()).digest()),
            "code_challenge_method": "S256",
        }
        query = {name: value for name, value in (query | changes).items() if value is not None}
        return self.browser.get(self.gate.metadata["authorization_endpoint"], params=query, follow_redirects=False)

    def answer(self, response=None, **changes):
        location = (response or self.authorize(**changes)).headers["location"]
        assert location.startswith(BACK), location
        fields = dict(parse_qsl(urlsplit(location).query))
        assert (fields["state"], fields["iss"]) == ("s &é", self.gate.url)
        return fields

    def post(self, endpoint, name=None, **fields):
        name = name or self.name
        auth = None if name == "native" else (name, self.gate.secrets.get(name, "wrong"))
        fields = {key: value for key, value in fields.items() if value is not None} | (
            {} if auth else {"client_id": name}
        )
        return web().post(self.gate.metadata[f"{endpoint}_endpoint"], data=fields, auth=auth).json()

    def redeem(self, code, **changes):
        fields = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": BACK,
            "code_verifier": self.verifier,
        }
        return self.post("token", **fields | changes)

    def tokens(self, **changes):
        return self.redeem(self.answer(**changes)["code"])

    def refresh(self, tokens, **more):
        return self.post("token", grant_type="refresh_token", refresh_token=tokens["refresh_token"], **more)

    def userinfo(self, token):
        return web(token).get(self.gate.metadata["userinfo_endpoint"]).json()

    def claims(self, token, audience=None):
        key = jwt.PyJWKClient(self.gate.metadata["jwks_uri"]).get_signing_key_from_jwt(token)
        return jwt.decode(token, key, ["RS256"], audience=audience or self.name, issuer=self.gate.url, leeway=5)


def test_the_code_flow_and_its_claims(gate):
    app = App(gate)
    cli("attribute", "set", gate.folder, app.visitor.subject(), "role=nurse", "team=night")
    tokens = app.tokens()
    claims, access = app.claims(tokens["id_token"]), app.claims(tokens["access_token"], gate.url)
    assert (claims["nonce"], claims["acr"], claims["amr"]) == ("n", "urn:lethegate:certificate", ["pop"])
    assert claims["role"] == "nurse" and "team" not in claims and claims["email"].endswith(".invalid")
    assert jwt.get_unverified_header(tokens["access_token"])["typ"] == "at+jwt"
    assert (access["client_id"], access["sub"], access["scope"]) == (
        "one",
        claims["sub"],
        "openid email profile",
    ) and access["jti"]
    assert app.userinfo(tokens["access_token"]).items() <= claims.items()
    for wrong in (tokens["id_token"], tokens["refresh_token"], tokens["access_token"][:-4] + "AAAA", "x.y.z"):
        assert app.userinfo(wrong)["error"] == "invalid_token"
    assert web(tokens["access_token"]).get(f"{gate.url}/.lethegate/whoami").status_code == 401
    assert "id_token" not in app.tokens(scope="profile")


def test_no_claim_lets_two_apps_match_a_visitor(gate):
    one = App(gate)
    time.sleep(2)
    two, stranger = App(gate, "two", one.visitor), App(gate, "two")
    two.browser = one.browser

    def everything(app):
        tokens = app.tokens(max_age=3600)
        found = app.claims(tokens["id_token"]) | {
            f"access {k}": v for k, v in app.claims(tokens["access_token"], gate.url).items()
        }
        assert found.pop("auth_time") % COARSE_SECONDS == 0
        found |= {f"refresh {k}": v for k, v in app.post("introspection", token=tokens["refresh_token"]).items()}
        return {name: value for name, value in found.items() if not name.endswith(("iat", "exp")) or "refresh" in name}

    mine, also_mine, theirs = everything(one), everything(two), everything(stranger)
    assert "sid" not in mine and "refresh exp" not in mine and "email" not in also_mine
    assert {name for name in mine if mine[name] == also_mine.get(name)} <= {
        name for name in theirs if theirs[name] == also_mine[name]
    }
    assert "auth_time" not in one.claims(one.tokens()["id_token"])


@pytest.mark.parametrize(
    "uri",
    [
        None,
        BACK + "&b=2",
        "https://app.example/back",
        BACK.replace("back", "Back"),
        BACK.replace("example", "example.evil"),
        '"é',
    ],
)
def test_a_redirect_uri_must_match_exactly(gate, uri):
    response = App(gate).authorize(redirect_uri=uri)
    assert response.status_code == 400 and "location" not in response.headers


def test_bad_requests_go_back_to_the_app_as_errors(gate):
    app = App(gate)
    assert app.authorize(client_id="nobody").status_code == 400
    for changes, error in (
        ({"code_challenge": None, "code_challenge_method": None}, "invalid_request"),
        ({"code_challenge": None}, "invalid_request"),
        ({"code_challenge_method": "plain"}, "invalid_request"),
        ({"response_type": 'token"'}, "unsupported_response_type"),
        ({"prompt": "none login"}, "invalid_request"),
        ({"max_age": "-1"}, "invalid_request"),
        ({"request": "x"}, "request_not_supported"),
        ({"prompt": "none", "max_age": "0"}, "login_required"),
        ({"id_token_hint": App(gate).tokens()["id_token"]}, "login_required"),
    ):
        assert app.answer(**changes)["error"] == error
    assert "code" in app.answer(prompt="none")
    app.browser.cookies.clear()
    assert app.answer(prompt="none")["error"] == "login_required"


def test_a_code_needs_its_verifier_client_and_uri_and_works_once(gate):
    app = App(gate)
    code = app.answer()["code"]
    for changes, error in (
        ({"code_verifier": None}, "invalid_request"),
        ({"code_verifier": "x" * 43}, "invalid_grant"),
        ({"redirect_uri": BACK + "x"}, "invalid_grant"),
        ({"name": "two"}, "invalid_grant"),
        ({"name": "nobody"}, "invalid_client"),
        ({"grant_type": "password"}, "unsupported_grant_type"),
    ):
        assert app.redeem(code, **changes)["error"] == error
    without_secret = {
        "grant_type": "authorization_code",
        "client_id": "one",
        "code": code,
        "redirect_uri": BACK,
        "code_verifier": app.verifier,
    }
    assert web().post(gate.metadata["token_endpoint"], data=without_secret).json()["error"] == "invalid_client"
    tokens = app.redeem(code)
    assert "sub" in app.userinfo(tokens["access_token"])
    assert app.redeem(code)["error"] == app.refresh(tokens)["error"] == "invalid_grant"
    assert app.userinfo(tokens["access_token"])["error"] == "invalid_token"


def test_public_and_old_clients(gate):
    native, old = App(gate, "native"), App(gate, "old")
    assert "id_token" in native.refresh(native.tokens())
    code = old.answer(code_challenge=None, code_challenge_method=None)["code"]
    assert old.redeem(code)["error"] == "invalid_request"
    assert "id_token" in old.redeem(code, code_verifier=None)


def test_refresh_tokens_rotate_and_a_reused_one_ends_its_family(gate):
    app = App(gate)
    first, apart = app.tokens(), app.tokens()
    assert app.refresh(first, name="two")["error"] == "invalid_grant"
    assert app.refresh(first, scope="openid admin")["error"] == "invalid_scope"
    second = app.refresh(first, scope="openid")
    assert "email" not in app.userinfo(second["access_token"]) and "email" not in app.claims(second["id_token"])
    assert app.post("introspection", token=first["refresh_token"]) == {"active": False}
    assert app.refresh(first)["error"] == app.refresh(second)["error"] == "invalid_grant"
    assert "access_token" in app.refresh(apart)


def test_introspection_and_revocation_are_for_the_tokens_own_app(gate):
    app = App(gate)
    tokens = app.tokens()
    assert app.post("introspection", name="two", token=tokens["access_token"]) == {"active": False}
    assert app.post("revocation", name="two", token=tokens["refresh_token"])["error"] == "invalid_grant"
    assert app.post("introspection", token=tokens["access_token"])["active"] is True
    assert app.post("revocation", token=tokens["refresh_token"]) == app.post("revocation", token="unknown") == {}
    assert app.post("introspection", token=tokens["access_token"]) == {"active": False}


def test_a_ban_by_the_oidc_subject_ends_refresh_tokens(gate):
    app = App(gate)
    tokens = app.tokens()
    cli("ban", gate.folder, app.claims(tokens["id_token"])["sub"])
    assert app.refresh(tokens)["error"] == "invalid_grant"
    assert app.userinfo(tokens["access_token"])["error"] == "invalid_token"


def test_the_policy_decides_each_grant(gate):
    app = App(gate, "staff")
    assert app.answer()["error"] == "access_denied"
    cli("attribute", "set", gate.folder, app.visitor.subject(), "role=nurse")
    tokens = app.redeem(eventually(lambda: app.answer().get("code")))
    cli("attribute", "unset", gate.folder, app.visitor.subject(), "role")
    assert "policy" in app.refresh(tokens)["error_description"]
    for name in ("staff", "one"):
        assert app.post("token", name=name, grant_type="client_credentials")["error"] == "unauthorized_client"
    token = app.post("token", name="robot", grant_type="client_credentials", scope="jobs openid")
    claims = app.claims(token["access_token"], "https://api.example")
    assert (claims["sub"], claims["scope"], "refresh_token" in token) == ("robot", "jobs", False)
    assert app.userinfo(token["access_token"])["error"] == "invalid_token"


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": "0"}])
def test_an_app_can_demand_a_new_sign_in(gate, demand):
    app = App(gate)
    asked, location = int(time.time()), app.authorize(**demand).headers["location"]
    resume = gate.url + dict(parse_qsl(urlsplit(location).query))["next"]
    assert "sign-in" in app.browser.get(resume, follow_redirects=False).headers["location"]
    submit(app.browser, app.browser.get(app.visitor.sign_in()["ticket"]))
    code = app.answer(app.browser.get(resume, follow_redirects=False))["code"]
    assert app.claims(app.redeem(code)["id_token"])["auth_time"] >= asked


def pending(app, **demand):
    """Where the sign-in page would send the browser back to."""
    return app.gate.url + dict(parse_qsl(urlsplit(app.authorize(**demand).headers["location"]).query))["next"]


def signed_in_at(app, started):
    """Backdate the browser's session."""
    seal, name = (
        Seals(Keyring.load(app.gate.folder / "keyring.json").token_secret).cookie.envelope,
        f"lethegate-session-{app.gate.port}",
    )
    session = seal.open(app.browser.cookies[name], 0) | {"started": started}
    next(each for each in app.browser.cookies.jar if each.name == name).value = seal.close(session, session["expires"])
    return session


def test_p9_silent_requests_find_only_the_coarse_time(gate):
    app, step = App(gate), int(time.time()) // COARSE_SECONDS * COARSE_SECONDS - 2 * COARSE_SECONDS
    for started in (step + 100, step + 700):
        assert signed_in_at(app, started)["expires"] % COARSE_SECONDS == 0
        refused, accepted = 0, 1 << 16
        while accepted - refused > 1:
            middle = (refused + accepted) // 2
            refused, accepted = (
                (refused, middle) if "code" in app.answer(prompt="none", max_age=middle) else (middle, accepted)
            )
        assert abs(time.time() - accepted + 60 - step) < 50
        told = [app.claims(app.tokens(max_age=age)["id_token"])["auth_time"] for age in (15000, 10000)]
        assert told == [step, step]


def test_a_cookies_length_does_not_show_what_it_holds(gate):
    app, name = App(gate), f"lethegate-session-{gate.port}"
    before, resume = app.browser.cookies[name], pending(app, prompt="login")
    submit(app.browser, app.browser.get(app.visitor.sign_in()["ticket"]))
    app.browser.get(resume, follow_redirects=False)
    assert len(app.browser.cookies[name]) == len(before) and signed_in_at(app, 0)["signed_in_for"] == "one"


def test_only_the_app_that_caused_a_sign_in_knows_its_time(gate):
    one = App(gate)
    two = App(gate, "two", one.visitor)
    two.browser = one.browser
    one.browser.cookies.clear()
    asked, resumes = int(time.time()), [pending(app, max_age=15000) for app in (one, two)]
    submit(one.browser, one.browser.get(one.visitor.sign_in()["ticket"]))
    exact, other = (
        app.claims(app.redeem(app.answer(app.browser.get(url, follow_redirects=False))["code"])["id_token"])[
            "auth_time"
        ]
        for app, url in zip((one, two), resumes, strict=True)
    )
    assert asked <= exact <= time.time() and other == exact - exact % COARSE_SECONDS
    again = one.tokens(max_age=10000)
    assert (
        one.claims(again["id_token"])["auth_time"] == one.claims(one.refresh(again)["id_token"])["auth_time"] == exact
    )


def test_logout_needs_the_visitors_own_hint_or_a_click(gate):
    app, other = App(gate), App(gate)
    tokens, endpoint = app.tokens(), gate.metadata["end_session_endpoint"]
    query = {
        "id_token_hint": other.tokens()["id_token"],
        "post_logout_redirect_uri": "https://app.example/bye",
        "state": "s",
    }
    assert app.browser.get(endpoint, params=query | {"post_logout_redirect_uri": BACK}).status_code == 400
    page = app.browser.get(endpoint, params=query)
    assert "Sign out?" in page.text and "sub" in app.userinfo(tokens["access_token"])
    app.browser.follow_redirects = False
    done = app.browser.get(gate.url + submit(app.browser, page).headers["location"])
    assert done.headers["location"] == "https://app.example/bye?state=s"
    assert app.refresh(tokens)["error"] == "invalid_grant"


def test_signing_keys_are_published_before_they_sign_and_kept_after(gate):
    app = App(gate)

    def rotate(*options):
        before = web().get(gate.metadata["jwks_uri"]).text
        cli("keys", "rotate", gate.folder, *options)
        eventually(lambda: web().get(gate.metadata["jwks_uri"]).text != before)
        return jwt.get_unverified_header(app.tokens()["id_token"])["kid"]

    old = app.tokens()
    assert rotate() == jwt.get_unverified_header(old["id_token"])["kid"] != rotate("--after-minutes", 0)
    assert app.claims(old["id_token"]) and "sub" in app.userinfo(old["access_token"])
    rotate("--drop-old")
    assert app.userinfo(old["access_token"])["error"] == "invalid_token"
    assert not any("d" in key for key in json.loads(web().get(gate.metadata["jwks_uri"]).text)["keys"])


@pytest.mark.parametrize("uri", ["http://app.example/", "https://*.example/", "https://a.example/#x", "javascript:1"])
def test_an_unsafe_redirect_uri_is_not_registered(gate, uri):
    assert "URI" in cli("client", "add", gate.folder, "x", "--redirect-uri", uri, status=1).replace("URL", "URI")


def test_an_empty_parameter_counts_as_omitted(gate):
    app, old = App(gate), App(gate, "old")
    empty = dict.fromkeys(
        ("request", "request_uri", "id_token_hint", "response_mode", "prompt", "max_age", "nonce"), ""
    )
    tokens = app.redeem(app.answer(**empty)["code"], client_secret="", scope="")
    assert not {"nonce", "auth_time"} & set(app.claims(tokens["id_token"]))
    assert app.refresh(tokens, scope="")["scope"] == tokens["scope"]
    assert app.post("revocation", token=tokens["access_token"], token_type_hint="") == {}
    assert "state" not in app.authorize(state="").headers["location"]
    assert "id_token" in old.redeem(old.answer(code_challenge="", code_challenge_method="")["code"], code_verifier="")
    assert app.answer(code_challenge="")["error"] == app.answer(response_type="")["error"] == "invalid_request"
    assert app.redeem(app.answer()["code"], code_verifier="")["error"] == "invalid_request"


@pytest.mark.parametrize("signed_in", [True, False])
def test_no_redirect_follows_an_invalid_hint_at_logout(gate, signed_in):
    app = App(gate)
    tokens, browser = app.tokens(), app.browser if signed_in else web(html=True)
    query = {"client_id": "one", "post_logout_redirect_uri": "https://app.example/bye"}
    for hint in ("junk", tokens["id_token"][:-6] + "AAAAAA", tokens["access_token"]):
        page = browser.get(gate.metadata["end_session_endpoint"], params=query | {"id_token_hint": hint})
        assert page.url.path == "/.lethegate/sign-out" and "app.example" not in page.text
    assert "sub" in app.userinfo(tokens["access_token"])
