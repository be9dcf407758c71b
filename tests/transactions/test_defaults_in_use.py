"""`configure` is told of the defaults that are in use, and no other handler is."""

import pytest

from support import RpcError
from support.recorder import Recorder

HEAD = 'yang-version 1.1; namespace "urn:wasil:{0}"; prefix {0};'
M = f"""module m {{ {HEAD.format("m")} revision 2026-01-01;
  container ssh {{ leaf value {{ type uint8; default 22; }} }}
  container bare {{ leaf value {{ type uint8; }} }}
  leaf level {{ type uint8; default 3; }}
  list item {{
    key name;
    leaf name {{ type string; }}
    leaf value {{ type string; }}
    container options {{ when "not(../value = 'plain')"; leaf value {{ type uint8; default 64; }} }}
  }}
}}"""
EXTRA = f"""module extra {{ {HEAD.format("extra")} import m {{ prefix m; }} revision 2026-01-01;
  augment /m:item {{ leaf cost {{ type uint8; default 10; }} }}
}}"""


def told(rig):
    return [call.split(maxsplit=2)[2] for call in rig.calls() if call.split()[1] == "configure"]


def test_at_a_load_and_after_a_delete(rig):
    m = Recorder("m", M).register("configure", "ssh").register("configure", "bare").register("configure-leaf", "level")
    rig = rig(m.register("edits", "ssh"))
    rig.restart()
    rig.settle()
    assert [call for call in rig.calls() if "ssh" in call or "configure" in call] == [
        "m configure ssh 22",
        "m configure level 3",
    ]
    rig.session.edit(m.xml("ssh", "<value>1</value>") + m.xml("bare", "<value>1</value>") + m.xml("level", "1"))
    assert told(rig) == ["ssh 1", "bare 1", "level 1"]
    rig.session.edit("".join(m.xml(node, operation="delete") for node in ("ssh", "bare", "level")))
    assert told(rig) == ["level 3", "bare nothing", "ssh 22"]

    m.on("configure level 1", "refuse")
    with pytest.raises(RpcError):
        rig.session.edit(m.xml("level", "1"))
    assert told(rig) == ["level 1", "level 3"]


def test_in_a_list_entry_as_it_comes_changes_and_goes(rig):
    m = Recorder("m", M).register("configure", "item/options")
    extra = Recorder("extra", EXTRA, augment=["m"]).register("configure-leaf", "/m:item/extra:cost")
    rig = rig(m, extra)
    for content, expected in [
        (m.item("x"), ["cost 10", "options 64"]),
        (m.item("x", "other"), []),
        (m.item("x", "plain"), ["options nothing"]),
        (m.item("x", "other"), ["options 64"]),
        (m.item("x", operation="delete"), ["cost nothing", "options nothing"]),
    ]:
        rig.session.edit(content)
        assert sorted(told(rig)) == expected, content
