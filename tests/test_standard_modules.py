"""The modules built into the server state the same facts as the published ones."""

import pytest
from pyang import context, repository, yang_parser

from support import PUBLISHED_YANG, ROOT, SHARED, wasil

PUBLISHED = [
    PUBLISHED_YANG,
    SHARED / "reference/yuma-yang",
    SHARED / "yang-corpus/ietf",
    SHARED / "yang-corpus/yuma",
]
OURS = sorted(
    file
    for pattern in ("modules/*.yang", "plugins/yuma-*/yang/*.yang")
    for file in ROOT.glob(pattern)
    if not file.name.startswith("wasil-")
)

PROSE = {"description", "reference", "contact", "organization", "revision", ("ncx", "metadata")}
# Top-level statements in which a module differs on purpose. Its description says why.
DIFFERENCES = {
    "notifications": {("import", "yuma-ncx")},
    "yuma-nacm": {
        ("container", "nacm"),
        ("import", "ietf-yang-types"),
        ("import", "yuma-ncx"),
        ("import", "yuma-types"),
    },
    "yuma-ncx": {
        ("extension", "secure"),
        ("extension", "very-secure"),
        ("grouping", "reference"),
        ("import", "ietf-yang-types"),
        ("uses", "reference"),
    },
    "yuma-system": {("typedef", "Language2")},
}
# RFC 5277's XML schema has this leaf, which Yuma's translation of it to YANG left out.
AGED_TIME = "leaf replayLogAgedTime { type yang:date-and-time; }"


def as_published(file, folder):
    copy = folder / file.name
    copy.write_text(file.read_text().replace(AGED_TIME, ""))
    return copy


def parse(file):
    text = file.read_text(encoding="latin-1")
    return yang_parser.YangParser().parse(context.Context(repository.FileRepository("")), "", text)


def revision(module):
    return max(statement.arg for statement in module.search("revision"))


def published(ours):
    for folder in PUBLISHED:
        for name in (f"{ours.arg}.yang", f"{ours.arg}@{revision(ours)}.yang"):
            file = folder / name
            if file.exists() and revision(parse(file)) == revision(ours):
                return file
    assert not SHARED.exists(), f"no published {ours.arg}@{revision(ours)} to compare with"
    pytest.skip(f"the published {ours.arg} is in {SHARED}, which does not exist")


def facts(statement, but=frozenset()):
    """Every substatement that a compiler acts on, in order."""
    return [
        (child.keyword, argument(child), facts(child))
        for child in statement.substmts
        if child.keyword not in PROSE
        and (child.keyword, child.arg) not in but
        and not child.search(("ncx", "abstract"))
    ]


def argument(statement):
    if statement.arg is None or statement.keyword == "presence":
        return None
    if statement.keyword == "pattern":
        return statement.arg
    return " ".join(statement.arg.split()).replace(" .. ", "..")


@pytest.mark.parametrize("file", OURS, ids=lambda file: file.stem)
def test_states_the_published_facts(file, tmp_path):
    ours = parse(as_published(file, tmp_path))
    differences = DIFFERENCES.get(ours.arg, frozenset())
    assert facts(ours, differences) == facts(parse(published(ours)), differences)


@pytest.mark.parametrize(
    "file",
    [file for file in OURS if file.name.split("@")[0] not in DIFFERENCES],
    ids=lambda file: file.stem,
)
def test_compiles_to_the_published_schema(file, tmp_path):
    def paths(module):
        return wasil("yang", "paths", "--modpath", ROOT / "modules", module).stdout

    assert paths(as_published(file, tmp_path)) == paths(published(parse(file)))
