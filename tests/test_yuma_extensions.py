"""The ncx: extensions that are not about access."""

import pytest

from support import RpcError
from support.gauges import G

MODULE = """
module old {
  namespace "urn:old";
  prefix o;
  import yuma-ncx { prefix ncx; }
  typedef vlan { type uint16 { range "1..4094"; } }
  typedef vlans { type string { ncx:xsdlist "o:vlan"; } }
  leaf trunk { type vlans; ncx:no-duplicates; }
  leaf flags { type string; ncx:xsdlist boolean; }
  leaf select { type string; ncx:xpath; }
  leaf target { type string; ncx:schema-instance; }
  leaf element { type string { ncx:qname; } }
  rpc greet {
    input {
      leaf text { type string; ncx:metadata "vlan via"; }
    }
  }
}
"""


@pytest.fixture
def server(serve):
    return serve(modules=["old"], yang={"old": MODULE})


def leaf(name, text):
    return f'<{name} xmlns="urn:old" xmlns:p="urn:elsewhere">{text}</{name}>'


def test_a_string_must_have_its_syntax(server):
    session = server.session()
    cases = [
        ("trunk", "1 4095", "item 2 is not in the range"),
        ("trunk", "7 07", "item 2 repeats"),
        ("flags", "true maybe", "item 2 is neither"),
        ("select", "/p:a[", "is not an XPath"),
        ("target", "count(/p:a)", "is not a path"),
        ("element", "p:a/b", "is not a qualified name"),
        ("element", "q:a", "not declared"),
    ]
    for name, text, cause in cases:
        with pytest.raises(RpcError, match=cause):
            session.edit(leaf(name, text))


def test_lists_are_canonical_and_prefixes_survive_a_restart(server):
    prefixed = {"select": "count(/p:a) = 1", "target": "/p:a/p:b[p:k='1']", "element": "p:a"}
    lists = leaf("trunk", " 10\n 020 ") + leaf("flags", "true true")
    server.session().edit(lists + "".join(leaf(name, text) for name, text in prefixed.items()))
    reply = server.restart().session().get_config()
    assert (reply.text("trunk"), reply.text("flags")) == ("10 20", "true true")
    for name, text in prefixed.items():
        assert (reply.text(name), reply.all(name)[0].nsmap["p"]) == (text, "urn:elsewhere")


def test_metadata_defines_an_attribute(server):
    session = server.session()

    def greet(attribute):
        return f'<greet xmlns="urn:old"><text xmlns:o="urn:old" {attribute}>hi</text></greet>'

    session.rpc(greet('o:via="7"'))
    session.rpc(greet('via="7"'))
    assert session.refused(greet('o:via="0"')).tag == "bad-attribute"
    assert session.refused(greet('o:by="7"')).tag == "unknown-attribute"


def test_a_root_parameter_holds_any_configuration(serve):
    session = serve(modules=["gauges"]).session()
    config = f"<panel {G}><slot><name>a</name><size>7</size></slot></panel>"
    assert session.rpc(f"<quote {G}><config>{config}</config></quote>").text("xml") == config
    assert session.refused(f"<quote {G}><config>{config.replace('7', '700')}</config></quote>").tag == "invalid-value"
