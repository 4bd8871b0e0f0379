"""The policy in force in one worker: reloading it, and counting its decisions."""

import asyncio
import collections
import functools
import os
import re
from datetime import UTC, datetime

from lethegate.base import files
from lethegate.base.encoding import dump_json
from lethegate.base.logs import log
from lethegate.config.model import App, Config
from lethegate.errors import Refusal
from lethegate.folder.layout import POLICY, Folder
from lethegate.policy.engine import Decision, Policy
from lethegate.policy.guests import decide_entry
from lethegate.policy.model import PAGE, Request
from lethegate.policy.paths import WILDCARD, PathUse, path_use

WATCH_SECONDS = 0.5
# The log holds counts for each minute. A line for each request would show one visitor's path.
LOG_SECONDS = 60
_APPEND = os.O_WRONLY | os.O_APPEND | os.O_CREAT


class Rulebook:
    def __init__(self, folder: Folder, config: Config) -> None:
        self._folder = folder
        self._config = config
        self._settings = config.policy
        self.vocabulary = config.policy.vocabulary
        self._counts: collections.Counter[tuple[str, Decision]] = collections.Counter()
        self.policy: Policy | None = None
        self.is_current = False
        self._path_use = functools.lru_cache(len(config.apps))(self._work_out_path_use)
        self._loaded = self._fingerprint()
        self._load()

    def current(self) -> Policy:
        if self.policy is None:
            raise Refusal("no_policy", "The gate has no valid policy, so it admits nobody. Tell its operator.", 503)
        return self.policy

    def path_use(self, app: App) -> PathUse:
        """Of the policy in force, with the app's routes and public paths."""
        return self._path_use(self.current(), app.name)

    def ignores_paths(self, app: App) -> bool:
        return not self.path_use(app).is_read

    def _work_out_path_use(self, policy: Policy, name: str) -> PathUse:
        app = next(each for each in self._config.apps if each.name == name)
        use = path_use((rule.tree for rule in policy.rules), name, {PAGE, *(each.resource_type for each in app.routes)})
        patterns = {*app.public, *(each.path for each in app.routes)} - {"/*"}
        routes = {re.sub(r"\*|\{\w+\}", WILDCARD, each.path) for each in app.routes}
        return PathUse(use.is_read or bool(patterns), use.named | routes)

    def decide(self, app: str, request: Request) -> Decision:
        return self.count(app, self.current().decide(request))

    def lets_in(self, app: str, request: Request) -> bool:
        return self.count(app, decide_entry(self.current(), request)).allowed

    def count(self, app: str, decision: Decision) -> Decision:
        """For the decision log."""
        if self._settings.decision_log:
            self._counts[app, decision] += 1
        return decision

    async def watch(self) -> None:
        seen = self._loaded
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            # A file that is still changing may be half written, and lack its last `forbid`.
            before, seen = seen, self._fingerprint()
            if seen == before != self._loaded:
                self._loaded = seen
                await asyncio.to_thread(self._load)
                if self.is_current:
                    log.info("the policy was reloaded")

    async def keep_log(self) -> None:
        try:
            while True:
                await asyncio.sleep(LOG_SECONDS - datetime.now(UTC).timestamp() % LOG_SECONDS)
                self._write_log()
        finally:
            self._write_log()

    def _fingerprint(self) -> object:
        return files.fingerprint(self._folder.path / POLICY)

    def _load(self) -> None:
        try:
            self.policy, self.is_current = self._folder.policy(self._config), True
        except Refusal as refusal:
            self.is_current = False
            kept = "the last good one stays in force" if self.policy else "nobody is admitted"
            log.error("the policy file is broken; %s:\n%s", kept, refusal.message)

    def _write_log(self) -> None:
        counts, self._counts = self._counts, collections.Counter()
        if not counts or not self._settings.decision_log:
            return
        until = datetime.now(UTC).strftime("%Y-%m-%dT%H:%MZ")
        lines = sorted(
            dump_json({"until": until, "app": app, "outcome": each.outcome, "rules": each.rules, "count": count})
            for (app, each), count in counts.items()
        )
        try:
            with os.fdopen(os.open(self._settings.decision_log, _APPEND, 0o600), "ab", 0) as file:
                file.write(b"\n".join(lines) + b"\n")
        except OSError as error:
            log.error("cannot write the decision log: %s", error.strerror)
