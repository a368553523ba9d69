"""The catalogue and the source agree: each code has a sentence, each sentence a use, and each use its arguments."""

import ast
from collections.abc import Iterator
from pathlib import Path

import pytest
from fluent.syntax import FluentParser, visitor
from fluent.syntax import ast as ftl

import shunter
import shunter_models
from shunter.formats.schemas.json_schema import standalone
from shunter_models.messages import ENGLISH

MODELS = Path(shunter_models.__file__).parent
ENTRIES = FluentParser().parse((MODELS / "messages" / "en.ftl").read_text(encoding="utf-8")).body
PLACE_OF_THE_CODE = {"Message": 0, "sentence": 0}


def literals(node: ast.expr) -> list[str]:
    if isinstance(node, ast.IfExp):
        return literals(node.body) + literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def uses() -> Iterator[tuple[str, str, set[str | None]]]:
    """Where a code is written out in a call, the code, and the names of its arguments; None stands for `**`."""
    for path in [*MODELS.rglob("*.py"), *Path(shunter.__file__).parent.rglob("*.py")]:
        for call in (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)):
            name = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
            if (place := PLACE_OF_THE_CODE.get(name, len(call.args))) < len(call.args):
                given = {None} if name == "sentence" else {keyword.arg for keyword in call.keywords}
                yield from ((f"{path.name}:{call.lineno}", code, given) for code in literals(call.args[place]))


class References(visitor.Visitor):
    def __init__(self, entry: ftl.Message) -> None:
        self.variables, self.messages = set(), set()
        self.visit(entry)

    def visit_VariableReference(self, node):
        self.variables.add(node.id.name)

    def visit_MessageReference(self, node):
        self.messages.add(node.id.name)


SENTENCES = {entry.id.name: References(entry) for entry in ENTRIES if isinstance(entry, ftl.Message)}


def needed(code: str) -> set[str]:
    """Less those that the code which passes a refusal on adds to it."""
    added = {"time", "today", "later"} if code in ("not_closed", "not_out_of_service") else {"value", "hint"}
    return SENTENCES[code].variables - added


@pytest.fixture(scope="module")
def used():
    return list(uses())


def test_the_catalogue_is_sound_fluent_with_each_code_once():
    assert [entry.content for entry in ENTRIES if isinstance(entry, ftl.Junk | ftl.Term)] == []
    assert [entry.id.name for entry in ENTRIES if isinstance(entry, ftl.Message)] == list(ENGLISH.sources)
    assert [code for code, references in SENTENCES.items() if references.messages] == []
    assert [code for code, references in SENTENCES.items() if "field" in references.variables] == []


def test_each_code_has_a_sentence(used):
    assert [(where, code) for where, code, _ in used if code not in SENTENCES] == []


def test_each_sentence_is_used(used):
    assert SENTENCES.keys() - {code for _, code, _ in used} == set()


def test_each_use_gives_the_arguments_that_its_sentence_needs(used):
    known = [(where, code, given) for where, code, given in used if code in SENTENCES and None not in given]
    assert [(where, code, lack) for where, code, given in known if (lack := needed(code) - given)] == []


def test_the_schema_of_a_receipt_lists_every_code():
    assert standalone("receipt")["$defs"]["Code"]["enum"] == list(SENTENCES)
