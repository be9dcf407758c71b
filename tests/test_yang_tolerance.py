"""Modules and stored data that break a rule, and that the server takes all the same."""

import pytest

from support import wasil

MODULE = """module m { yang-version 1.1; namespace urn:m; prefix m;
  feature f;
  container c {
    choice outer {
      case one { choice inner { leaf a { type string; } leaf b { type string; } } }
      case two { choice inner { leaf x { type string; } leaf y { type string; } } }
    }
    leaf-list vlan { if-feature f; type uint16; }
    leaf-list name { type string; }
    leaf uplink { type union { type leafref { path ../vlan; } type leafref { path ../name; } } }
    leaf head { type instance-identifier; }
  }
  rpc r { output { list empty; } }
}"""
WARNINGS = ["`inner` here already", "lacks its `if-feature", "needs at least one data node"]


def container(content):
    return f'<c xmlns="urn:m" xmlns:m="urn:m">{content}</c>'


@pytest.fixture
def server(new_server):
    return new_server(yang={"m.yang": MODULE}, modules=["m"])


def test_check_and_the_server_warn(server, tmp_path):
    (file := tmp_path / "m.yang").write_text(MODULE)
    report = wasil("yang", "check", file).stderr
    wasil("yang", "check", "--deny-warnings", file, status=1)
    session = server.start().session()
    for warning in WARNINGS:
        assert warning in report and warning in server.log()
    for leaf in "axyb":
        session.edit(container(f"<{leaf}>1</{leaf}>"))
        reply = session.get_config("<c/>")
        assert [name for name in "abxy" if reply.all(name)] == [leaf]


def test_a_leafref_with_no_target_does_not_shape_a_union(server):
    session = server.start().session()
    session.edit(container("<name>007</name><uplink>007</uplink>"))
    assert session.get_config("<c/>").text("uplink") == "007"
    assert server.restart().session().get_config("<c/>").text("uplink") == "007"


@pytest.mark.parametrize("content", ["<name>a</name><head>/m:c/m:name[1]</head>", "<!-- a -- b --><name>a</name>"])
def test_what_an_edit_may_no_longer_say_still_boots(server, content, tmp_path):
    (file := tmp_path / "startup.xml").write_text(f"<config>{container(content)}</config>")
    session = server.start("--startup", file).session()
    assert session.get_config("<c/>").texts("name") == ["a"]
    session.refused(f"<edit-config><target><running/></target><config>{container(content)}</config></edit-config>")
