"""SCs text, for sc-machine 0.10."""

import hashlib
import re

from lethegate.ostis.graph import Arc, Implication, Link, Sheet, Statement, Structure, arcs_of, kind_of

_TYPES = {"class": "sc_node_class", "relation": "sc_node_non_role_relation", "role": "sc_node_role_relation"}
# Texts in English. An operator's own are in no stated language.
_ENGLISH = ("nrel_idtf", "nrel_definition", "nrel_learns", "nrel_does_not_learn")


def write(sheet: Sheet, is_english: bool) -> str:
    statements = [*sheet.drawn, *sheet.undrawn]
    nodes = {
        node
        for each in statements
        for arc in arcs_of(each)
        for node in (arc.source, arc.target, arc.label)
        if isinstance(node, str)
    }
    types = [f"{_TYPES[kind_of(node)]} -> {node};;" for node in sorted(nodes) if kind_of(node) in _TYPES]
    return "\n".join([*types, "", *(_sentence(each, is_english) for each in statements), ""])


def escape(text: str) -> str:
    """These are the only escapes that sc-machine undoes."""
    return re.sub(r"[\\\[\]]", r"\\\g<0>", text)


def text_files(sheet: Sheet) -> dict[str, str]:
    """The texts that cannot stand in brackets, by their paths from the sheet's file."""
    targets = (arc.target for each in (*sheet.drawn, *sheet.undrawn) for arc in arcs_of(each))
    return {_path(each): each.text for each in targets if isinstance(each, Link) and not each.fits_brackets}


def _path(link: Link) -> str:
    return f"texts/{hashlib.sha256(link.text.encode()).hexdigest()[:32]}.txt"


def _link(link: Link) -> str:
    return f"[{escape(link.text)}]" if link.fits_brackets else f'"file://{_path(link)}"'


def _sentence(statement: Statement, is_english: bool) -> str:
    if isinstance(statement, Implication):
        pair = f"{{rrel_if: {statement.premise}; rrel_then: {statement.conclusion}}} (* <- nrel_implication;; *)"
        return f"{statement.rule} -> rrel_main_key_sc_element: {pair};;"
    if isinstance(statement, Structure):
        return f"{statement.name} = [* {' '.join(f'{_arc(arc, True)};;' for arc in statement.arcs)} *];;"
    english = statement.label in _ENGLISH or (is_english and statement.label == "nrel_main_idtf")
    return _arc(statement, False) + " (* <- lang_en;; *)" * english + ";;"


def _arc(arc: Arc, variable: bool) -> str:
    label = f"{arc.label}{'::' if variable else ':'} " if arc.label else ""
    target = _link(arc.target) if isinstance(arc.target, Link) else arc.target
    return f"{arc.source} {'_' * variable}{'=>' if arc.is_pair else '->'} {label}{target}"
