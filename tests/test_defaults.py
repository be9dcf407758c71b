"""RFC 6243's basic modes: what edits find, and how the defaults of state are reported."""

import pytest

from support import RpcError

YANG = """module m { yang-version 1.1; namespace urn:m; prefix m;
  container fan {
    leaf name { type string; }
    leaf speed { type uint8; default 4; }
    leaf boost { when "../name = 'big'"; type uint8; default 1; }
    leaf-list step { type uint8; default 1; default 2; }
    choice drive { leaf belt { type uint8; default 5; } leaf gear { type uint8; default 6; } }
    list blade { key id; leaf id { type uint8; } leaf pitch { type uint8; default 3; }
      leaf cracks { config false; type uint8; default 0; } }
    container health { config false; leaf faults { type uint8; default 7; } }
  }
}"""
WITH_DEFAULTS = '<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">%s</with-defaults>'


@pytest.fixture
def start(serve):
    return lambda mode: serve(f"--default-style={mode}", yang={"m": YANG}, modules=["m"]).session()


def fan(content=""):
    return f'<fan xmlns="urn:m">{content}</fan>'


def outcome(session, content):
    try:
        session.edit(fan(content))
    except RpcError as error:
        return error.tag
    return "ok"


def stored(session):
    reply = session.rpc(f"<get-config><source><running/></source>{WITH_DEFAULTS % 'explicit'}</get-config>")
    return [f"{leaf.tag}={leaf.text}" for leaf in reply.all("fan//*[not(*)]")]


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("explicit", ["data-missing", "ok", "ok", "data-exists"]),
        ("trim", ["data-missing", "ok", "ok", "ok"]),
        ("report-all", ["ok", "data-exists", "ok", "data-exists"]),
    ],
)
def test_the_mode_decides_whether_a_default_exists(start, mode, expected):
    session = start(mode)
    steps = [("delete", ""), ("create", 9), ("merge", 4), ("create", 9)]
    assert [outcome(session, f'<speed nc:operation="{how}">{value}</speed>') for how, value in steps] == expected


def test_report_all_counts_only_the_defaults_in_use(start):
    session = start("report-all")
    assert outcome(session, '<boost nc:operation="delete"/>') == "data-missing"
    assert outcome(session, '<belt nc:operation="delete"/>') == "data-missing"
    assert outcome(session, '<step nc:operation="create">2</step>') == "data-exists"
    assert outcome(session, '<step nc:operation="create">3</step>') == "ok"
    assert outcome(session, '<blade><id>1</id><pitch nc:operation="create">9</pitch></blade>') == "ok"
    assert outcome(session, '<blade nc:operation="create"><id>2</id></blade>') == "ok"
    assert outcome(session, '<blade><id>2</id><pitch nc:operation="create">9</pitch></blade>') == "data-exists"
    assert outcome(session, "<name>big</name>") == outcome(session, '<boost nc:operation="delete"/>') == "ok"


def test_trim_stores_no_default_but_one_that_selects_a_case(start):
    session = start("trim")
    session.edit(fan("<speed>9</speed>"))
    content = "<speed>4</speed><step>2</step><step>1</step><gear>6</gear><blade><id>1</id><pitch>3</pitch></blade>"
    session.edit(fan(content))
    assert stored(session) == ["gear=6", "id=1"]
    source = f"<source><config>{fan('<speed>4</speed>')}</config></source>"
    session.rpc(f"<copy-config><target><running/></target>{source}</copy-config>")
    assert stored(session) == []


def test_explicit_reports_the_defaults_of_state_alone(start):
    session = start("explicit")
    assert session.get(fan()).texts("fan//*[not(*)]") == ["7"]
    session.edit(fan("<blade><id>1</id></blade>"))
    by_xpath = '<get><filter type="xpath" xmlns:m="urn:m" select="/m:fan[m:health/m:faults = 7]"/></get>'
    for reply in (session.get(), session.get(fan()), session.rpc(by_xpath)):
        assert [leaf.tag for leaf in reply.all("fan//*[not(*)]")] == ["id", "cracks", "faults"]
    assert session.get(fan("<health><faults/></health>")).text("faults") == "7"
    assert session.rpc(f"<get>{WITH_DEFAULTS % 'trim'}</get>").texts("fan//*[not(*)]") == ["1"]
    assert stored(session) == ["id=1"]
