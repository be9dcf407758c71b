"""The Python example, twice over: two panels that register the same nodes."""

import subprocess
import sys

import pytest

from support import ROOT, RpcError
from support.subagents import Wire, await_state

EXAMPLE = ROOT / "examples/subagent"
NS = 'xmlns="urn:wasil:example:lamps"'


def lamp(name, watts):
    return f"<lamp {NS}><name>{name}</name><watts>{watts}</watts></lamp>"


def lit(session):
    return sorted(" ".join(entry.itertext()) for entry in session.get(f"<lit {NS}/>").all("lit"))


@pytest.fixture
def server(serve):
    server = serve(modules=[EXAMPLE / "lamps.yang"])
    server.session().edit(lamp("hall", 40))
    panels = [
        subprocess.Popen([sys.executable, EXAMPLE / "lamps.py", server.socket, name]) for name in ("east", "west")
    ]
    await_state(server.session(), "running", "east", "west")
    yield server
    for panel in panels:
        panel.kill()
        panel.wait()


def test_both_get_the_edits_and_their_state_is_merged(server):
    session = server.session()
    assert lit(session) == ["east hall 40", "west hall 40"]
    session.edit(lamp("desk", 25) + f'<lamp {NS} nc:operation="delete"><name>hall</name></lamp>', "candidate")
    assert lit(session) == ["east hall 40", "west hall 40"]
    session.commit()
    assert lit(session) == ["east desk 25", "west desk 25"]

    with pytest.raises(RpcError, match="takes at most 60 W") as refusal:
        session.edit(lamp("desk", 30) + lamp("yard", 100))
    assert "yard" in refusal.value.path

    session = server.restart().session()
    await_state(session, "running", "east", "west")
    assert lit(session) == ["east desk 25", "west desk 25"]


def test_an_rpc_and_a_notification(server):
    session = server.session()
    session.subscribe()
    assert session.rpc(f"<blink {NS}><name>a &amp; b</name></blink>").text("panel") in ("east", "west")
    assert session.notification("blinked").text("name") == "a & b"


def test_a_refusal_in_the_commit_phase_is_undone_by_reverse_edits(server):
    session, third = server.session(), Wire(server.socket).register("lamps", "<path>/lamps:lamp</path>")
    for name in ("start-transaction", "continue-transaction", "continue-transaction"):
        third.expect(name)
    await_state(session, "running", "hand")

    session.send(
        f"<edit-config><target><running/></target><config>{lamp('hall', 1)}{lamp('new', 2)}</config></edit-config>"
    )
    third.expect("start-transaction")
    third.expect("continue-transaction")
    third.expect("continue-transaction", "<error><error-number>1</error-number></error>")
    assert third.expect("continue-transaction").text("phase") == "rollback"
    with pytest.raises(RpcError):
        session.reply()
    assert lit(session) == ["east hall 40", "west hall 40"]
