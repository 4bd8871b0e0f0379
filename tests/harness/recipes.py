"""The blocks of docs/recipes.md, with a test's own addresses in them."""

import re

from tests.harness.gates import ROOT


def recipe(title, language, changes):
    section = re.search(
        rf"^## {title}\n(.*?)(?=^## |\Z)", (ROOT / "docs/recipes.md").read_text(), re.MULTILINE | re.DOTALL
    )[1]
    text = re.search(rf"^```{language}\n(.*?)^```", section, re.MULTILINE | re.DOTALL)[1]
    return re.sub("|".join(map(re.escape, changes)), lambda found: str(changes[found[0]]), text)
