"""RPCs and actions on their way to a plugin and back."""

import pytest

from support import Closed, RpcError, eventually
from support.gauges import G, call, history, reset


@pytest.fixture
def server(serve):
    return serve(modules=["gauges"])


def test_input_gets_its_defaults_and_post_reply_follows(server):
    session = server.session()
    assert call(session, "echo").text("text") == "nothing"
    eventually(lambda: history(session) == ["post-reply"], "the post-reply callback")


def test_output_is_checked(server):
    session = server.session()
    with pytest.raises(RpcError, match="plugin gauges answered echo with output that is not valid"):
        call(session, "echo", text="forbidden")
    assert history(session) == []


def test_a_deferred_reply_blocks_nothing(server):
    waiting, other = server.session(), server.session()
    waiting.send(f"<hold {G}/>")
    eventually(lambda: "hold" in history(other), "the call to arrive")
    other.edit(f"<panel {G}><slot><name>a</name></slot></panel>")
    assert other.get(f"<readings {G}/>").texts("id") == ["0", "1", "2"]
    assert call(other, "release").text("awaited") == "true"
    assert waiting.reply().all("ok")


def test_a_plugin_learns_that_the_client_has_gone(server):
    waiting, other = server.session(), server.session()
    waiting.send(f"<hold {G}/>")
    eventually(lambda: "hold" in history(other), "the call to arrive")
    other.rpc(f"<kill-session><session-id>{waiting.id}</session-id></kill-session>")
    with pytest.raises(Closed):
        waiting.reply()
    assert call(other, "release").text("awaited") == "false"


def test_an_action_needs_its_node_in_operational(server):
    session = server.session()
    session.edit(f"<panel {G}><slot><name>a</name></slot></panel>")
    assert session.rpc(reset("a")).text("slot") == "a"
    assert session.rpc(reset("spare")).text("slot") == "spare"
    assert session.refused(reset("absent")).tag == "data-missing"


def test_an_unknown_operation_says_where_there_is_one(server):
    error = server.session().refused('<echo xmlns="urn:elsewhere"/>')
    assert error.tag == "operation-not-supported"
    assert "urn:wasil:test:gauges" in error.message


def test_a_module_without_a_plugin_checks_input_and_does_nothing(serve):
    module = (
        "module bare { namespace urn:bare; prefix b; rpc go { input { leaf to { type uint8; mandatory true; } } } }"
    )
    session = serve(modules=["bare"], yang={"bare": module}).session()
    assert session.rpc('<go xmlns="urn:bare"><to>1</to></go>').all("ok")
    assert session.refused('<go xmlns="urn:bare"><to>256</to></go>').tag == "invalid-value"
    assert "to" in session.refused('<go xmlns="urn:bare"/>').message
