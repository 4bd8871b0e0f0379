"""Builds one worker's parts, from the lowest folder up, and hands each what it needs."""

from collections.abc import Callable

from lethegate.config.certificates import load_certificates
from lethegate.config.issuers import WalletFiles
from lethegate.config.model import Config
from lethegate.folder.acme import AcmeFolder
from lethegate.folder.layout import Folder
from lethegate.gate.access.admission import Admission
from lethegate.gate.access.asks import ask_seal
from lethegate.gate.access.claims import IdentityHeaders, context_seal
from lethegate.gate.access.environment import Environment
from lethegate.gate.access.precedents import Precedents
from lethegate.gate.access.principals import Principals
from lethegate.gate.access.rulebook import Rulebook
from lethegate.gate.access.step_up import StepUps
from lethegate.gate.access.subjects import Subjects
from lethegate.gate.access.surroundings import Surroundings
from lethegate.gate.console.accounts import AccountDesk
from lethegate.gate.console.clients import ClientDesk
from lethegate.gate.console.decisions import DecisionDesk
from lethegate.gate.console.entry import ConsoleEntry
from lethegate.gate.console.findings import FindingDesk
from lethegate.gate.console.invites import InviteDesk
from lethegate.gate.facts.answering import Answering
from lethegate.gate.facts.asking import Asking
from lethegate.gate.facts.codes import Codes
from lethegate.gate.facts.credentials import CredentialShowings
from lethegate.gate.facts.links import Links
from lethegate.gate.facts.mdocs.answers import MdocAnswers
from lethegate.gate.facts.mdocs.offers import Offers
from lethegate.gate.facts.passports import PassportProofs
from lethegate.gate.facts.receipts import Receipts, receipt_seal
from lethegate.gate.facts.results import Results
from lethegate.gate.fronts.authzen import AuthZen
from lethegate.gate.fronts.forward_auth import ForwardAuth
from lethegate.gate.fronts.proxy import Proxy
from lethegate.gate.fronts.upstream.forwarding import Upstream
from lethegate.gate.oidc.authorization import AuthorizationEndpoint
from lethegate.gate.oidc.device_grant import DeviceGrant
from lethegate.gate.oidc.device_page import DevicePage
from lethegate.gate.oidc.device_requests import DeviceRequests
from lethegate.gate.oidc.grants import GrantSeals
from lethegate.gate.oidc.logout import EndSessionEndpoint
from lethegate.gate.oidc.provider import Provider
from lethegate.gate.oidc.standing import GrantStanding
from lethegate.gate.oidc.token_endpoints import TokenEndpoints
from lethegate.gate.oidc.tokens import Tokens
from lethegate.gate.sessions.cache import VisitorCache
from lethegate.gate.sessions.clients import Clients
from lethegate.gate.sessions.keys import LiveKeys
from lethegate.gate.sessions.lifecycle import Sessions
from lethegate.gate.sessions.storage import Storage
from lethegate.gate.sessions.visitors import Visitors
from lethegate.gate.signin.account import AccountPages
from lethegate.gate.signin.entrance import Entrance
from lethegate.gate.signin.passkeys import PasskeySignIn, ceremony_seal
from lethegate.gate.signin.recovery import Recovery
from lethegate.gate.signin.relying_party import relying_party
from lethegate.gate.signin.sign_out import SignOut
from lethegate.gate.signin.tickets import Tickets, handover_seal
from lethegate.gate.status.discovery import Discovery
from lethegate.gate.status.monitoring import Monitoring
from lethegate.gate.web.metrics import Metrics
from lethegate.gate.web.sites import Sites
from lethegate.identity.pseudonyms import Pseudonyms
from lethegate.identity.sessions import Seals
from lethegate.verifier.client import VerifierClient
from lethegate.verifier.messages import Setup


class Parts:
    """Only the application and its table of routes see this. No part does."""

    def __init__(self, folder: Folder, config: Config, metrics: Metrics, current_proxy: Callable[[], Proxy]) -> None:
        self.sites = sites = Sites(config)
        proofs, enrolment, has_passkeys = config.proofs, config.enrolment, config.passkeys.enabled

        # sessions/
        self.keys = keys = LiveKeys(folder, sites.gate.url)
        root, secret = keys.keyring.root, keys.keyring.token_secret
        names, seals, cache, clients = Pseudonyms(root), Seals(secret), VisitorCache(), Clients()
        self.storage = storage = Storage(folder.connect(), cache, clients)
        visitors = Visitors(storage, cache, seals, names)
        sessions = Sessions(visitors, storage, seals, config.session_seconds)

        # access/
        self.rulebook = rulebook = Rulebook(folder, config)
        environment, asks, contexts = (
            Environment(config.policy, config.trusted_proxies),
            ask_seal(secret),
            context_seal(secret),
        )
        surroundings = Surroundings(environment, rulebook)
        principals = Principals(rulebook, rulebook.vocabulary.attributes, proofs.sets)
        step_ups = StepUps(rulebook, asks, config.passkeys, proofs, {app.name: str(app.origin) for app in config.apps})
        admission = Admission(visitors, principals, environment, rulebook, step_ups, metrics)
        identity_headers = IdentityHeaders(keys.signer, clients, contexts)
        precedents = Precedents(visitors, rulebook, clients, metrics)
        subjects = Subjects(names, storage, visitors, principals, environment, contexts)

        # facts/
        links = Links(sites.gate.url, storage, secret)
        receipts = Receipts(receipt_seal(secret), sessions, environment, proofs.valid_seconds)
        wallet_files = WalletFiles.load(proofs)
        offers = Offers(sites.gate.url, proofs, wallet_files, secret)
        self.asking = Asking(
            sessions, admission, principals, environment, asks, links, offers, proofs, enrolment == "proof"
        )
        self.passports, self.codes = PassportProofs(names, proofs), Codes(storage, receipts, secret)
        showings = CredentialShowings(storage, secret)
        self.answering = Answering(links, offers, self.passports, showings, receipts, self.codes, proofs)
        self.verifier = VerifierClient(
            Setup(
                wallet_files.roots, wallet_files.revocation_lists, wallet_files.circuits, proofs.require_zero_knowledge
            )
        )
        self.mdocs = MdocAnswers(offers, self.verifier, links, receipts, storage)
        self.results = Results(receipts, sessions, storage, seals.link, proofs, has_passkeys)

        # signin/
        party, methods = relying_party(config.origin, config.passkeys), ("certificate", *["passkey"] * has_passkeys)
        self.tickets = Tickets(sessions, visitors, storage, seals.ticket, handover_seal(secret))
        self.entrance = Entrance(sessions, self.tickets, asks, methods, enrolment)
        self.recovery = recovery = Recovery(sessions, storage, root)
        self.passkeys = PasskeySignIn(
            party, sessions, storage, receipts, recovery, ceremony_seal(secret), root, enrolment
        )
        self.account = AccountPages(sessions, storage, recovery, seals.link, has_passkeys, enrolment != "external")
        self.sign_out = SignOut(sessions)

        # oidc/
        standing = GrantStanding(storage.database, clients, visitors, principals, environment, rulebook)
        provider = Provider(clients, Tokens(keys.signer, GrantSeals(secret), sites.gate.url), standing)
        self.authorization = AuthorizationEndpoint(provider, sessions, principals, surroundings, rulebook, step_ups)
        self.end_session = EndSessionEndpoint(provider, sessions)
        devices = DeviceRequests(storage.database, secret)
        self.device_page = DevicePage(devices, sessions, standing, surroundings, step_ups)
        self.token_endpoints = TokenEndpoints(provider, DeviceGrant(provider, devices), surroundings)

        # fronts/
        near_gate = config.apps_within_passkey_scope
        self.upstreams = {
            app.name: Upstream(app, app.upstream, app in near_gate) for app in config.apps if app.upstream
        }
        self.proxy = Proxy(sites, admission, identity_headers, precedents, self.upstreams, current_proxy)
        self.forward_auth = ForwardAuth(sites, environment, admission, identity_headers, precedents)
        self.authzen = AuthZen(clients, subjects, rulebook)

        # console/
        self.console = ConsoleEntry(config.has_console, sessions, principals, surroundings, rulebook, step_ups)
        self.invite_desk = InviteDesk(storage, config.origin, enrolment, rulebook.vocabulary.attributes)
        self.account_desk = AccountDesk(storage, names, config.apps, rulebook.vocabulary)
        self.client_desk = ClientDesk(storage, config)
        self.decision_desk = DecisionDesk(rulebook, clients, config)
        self.finding_desk = FindingDesk(folder.path)

        # status/
        self.discovery = Discovery(keys, config.door.origin, enrolment)
        expiry = load_certificates(config.tls.certificate)[0].not_valid_after_utc.timestamp() if config.tls else None
        acme = AcmeFolder(folder.path) if config.acme else None
        self.monitoring = Monitoring(storage, rulebook, keys, metrics, [app.name for app in config.apps], expiry, acme)
