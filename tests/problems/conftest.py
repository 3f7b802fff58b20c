"""The examples of Anderson, Bai and Dongarra, which serve several families."""

import json

import pytest


@pytest.fixture(scope="module")
def examples(shared):
    cases = json.loads((shared / "papers" / "examples.json").read_text())
    return {case["name"]: case for case in cases}
