"""The released API keeps working. It may gain names, attributes and optional parameters."""

import inspect
from inspect import Parameter
from operator import attrgetter

import pytest

import neardup

RESULT_FIELDS = (
    "output, documents, kept, removed, removed_against, contaminated, clusters, bad_rows, "
    "already_done, seconds, warnings"
)
SIGNATURES = {
    "run": "inputs, output, *, progress=None, **flags",
    "deduplicate": "data, *, progress=None, **flags",
    "NeardupWarning": "message, code=''",
    "Result": RESULT_FIELDS,
    "Result.cluster_table": "self, columns=None",
    "Result.contaminated_table": "self, columns=None",
}


def test_public_names():
    names = {"NeardupError", "NeardupWarning", "Result", "deduplicate", "run"}
    assert names <= set(neardup.__all__) & set(dir(neardup))
    assert issubclass(neardup.NeardupError, RuntimeError)
    assert issubclass(neardup.NeardupWarning, UserWarning)


@pytest.mark.parametrize("name", SIGNATURES)
def test_parameters(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    now = inspect.signature(attrgetter(name)(neardup)).parameters
    for position, old in enumerate(released.values()):
        assert now[old.name].kind == old.kind
        assert old.default is Parameter.empty or now[old.name].default == old.default
        assert old.kind != Parameter.POSITIONAL_OR_KEYWORD or list(now)[position] == old.name
    assert [added for added in now.keys() - released.keys() if now[added].default is Parameter.empty] == []


def test_attributes(corpus, tmp_path):
    result = neardup.run(corpus, tmp_path / "out")
    assert [name for name in RESULT_FIELDS.split(", ") if not hasattr(result, name)] == []
    assert result.report == f"{result.output}/report.html"
    warning = neardup.NeardupWarning("a message", "a_code")
    assert (warning.message, warning.code) == ("a message", "a_code")
