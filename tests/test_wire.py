"""Clients as they are: the bytes that real ones send, over SSH and through the relay."""

import re
import socket
import subprocess

import pytest

from support import WASIL, Closed, Message, Session, eventually
from support.notes import MODULE, NS, many_notes, notes
from support.session import BASE

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
GET = "<get-config><source><running/></source></get-config>"
LOCK = "<lock><target><running/></target></lock>"
EOM = b"]]>]]>"


def hello(version="1.1", padding=""):
    capability = f"<capability>{padding}urn:ietf:params:netconf:base:{version}{padding}</capability>"
    return f'<hello xmlns="{BASE}"><capabilities>{capability}</capabilities></hello>'.encode()


def rpc(operation, number=1):
    return f'<rpc message-id="{number}" xmlns="{BASE}">{operation}</rpc>'.encode()


def edit(content):
    return f"<edit-config><target><running/></target><config>{content}</config></edit-config>"


def chunked(message, size=1 << 20):
    parts = (message[at : at + size] for at in range(0, len(message), size))
    return b"".join(b"\n#%d\n%s" % (len(part), part) for part in parts) + b"\n##\n"


def replies(output):
    """The messages after the server's hello, in either framing."""
    rest = output.partition(EOM)[2]
    if not rest.startswith(b"\n#"):
        return [Message(message) for message in rest.split(EOM)[:-1]]
    return [Message(re.sub(rb"\n#\d+\n", b"", message)) for message in rest.split(b"\n##\n")[:-1]]


@pytest.fixture
def server(serve):
    return serve(**MODULE)


@pytest.fixture(params=["ssh", "relay"])
def command(request, server):
    return server.ssh_command() if request.param == "ssh" else [WASIL, "netconf-subsystem", "--socket", server.socket]


def converse(command, data):
    """Sends everything at once, then the end of input."""
    done = subprocess.run(command, input=data, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return replies(done.stdout)


def test_the_ways_that_clients_frame_their_messages(command):
    first, second = rpc(edit(notes("<title>żółw</title>"))), rpc(GET, 2)
    gap = f"\r\n\n{DECLARATION}\n".encode()
    spellings = {
        "all in one packet": hello() + EOM + chunked(first) + chunked(second),
        "base 1.0": hello("1.0") + EOM + first + EOM + second + EOM,
        "a chunked hello": chunked(hello()) + chunked(first) + chunked(second),
        "chunks that split characters": hello() + EOM + chunked(first, 1) + chunked(second, 3),
        "gaps in 1.0": gap + hello("1.0") + EOM + gap + first + EOM + gap + gap + second + EOM + gap,
        "gaps in 1.1": gap + hello() + EOM + gap + chunked(gap + first) + b"\n\n" + chunked(second) + b"\n",
        "a padded capability": hello(padding="\n  ") + EOM + chunked(first) + chunked(second),
    }
    for name, data in spellings.items():
        edited, read = converse(command, data)
        assert edited.all("ok"), name
        assert read.text("title") == "żółw", name
        assert read.xml.count(f'<rpc-reply xmlns="{BASE}" message-id="2">') == 1, name


def test_requests_may_run_far_ahead_of_large_replies(server, command):
    server.session().edit(many_notes(300, 1000))
    padded = GET + f"<!--{' ' * 300_000}-->"
    requests = b"".join(chunked(rpc(padded, number)) for number in range(30))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        # Nine megabytes each way, which is more than every window and pipe between the two holds.
        client.stdin.write(hello() + EOM + requests)
        client.stdin.close()
        answers = replies(client.stdout.read())
    assert [(m.root.get("message-id"), len(m.all("note"))) for m in answers] == [(str(n), 300) for n in range(30)]


def test_a_dropped_connection_frees_its_locks_and_reverts_its_commit(server, command):
    other = server.session()
    with Session.through(command) as doomed:
        doomed.rpc(LOCK)
        doomed.edit(notes("<title>draft</title>"), "candidate")
        doomed.commit("<confirmed/>")
        assert other.get_config().text("title") == "draft"
    eventually(lambda: other.get_config().text("title") is None, "the revert")
    eventually(lambda: not other.get("<netconf-state xmlns=''><datastores/></netconf-state>").all("global-lock"))
    other.rpc(LOCK)


@pytest.mark.parametrize("user", [None, "alice"])
def test_a_client_that_stops_reading_delays_nobody_and_can_be_killed(server, user):
    admin, stalled = server.session(), server.session(user)
    admin.edit(many_notes(1000, 1000))
    stalled.rpc("<lock><target><candidate/></target></lock>")
    for _ in range(20):
        stalled.send(GET)
    admin.edit(notes("<title>still here</title>"))
    assert admin.get_config(notes("<title/>")).text("title") == "still here"
    admin.rpc(f"<kill-session><session-id>{stalled.id}</session-id></kill-session>")
    admin.rpc("<lock><target><candidate/></target></lock>")
    with pytest.raises(Closed):
        for _ in range(20):
            stalled.reply()


def test_white_space_is_dropped_from_all_but_strings(server):
    session = server.session()
    content = notes("<title> a\n b </title><pages>\n  7\n</pages><colour> red </colour>")
    session.edit(content, options="<default-operation>\n merge\n</default-operation>")
    read = session.get_config()
    assert [read.text(leaf) for leaf in ("title", "pages", "colour")] == [" a\n b ", "7", "red"]


def test_parameters_need_no_namespace(server):
    """ncclient prefixes its own elements and passes its user's through as they are."""
    prefixed = f'<nc:rpc xmlns:nc="{BASE}" message-id="1">%s</nc:rpc>'
    write = f"<nc:target><nc:running/></nc:target><config>{notes('<title>t</title><pages>2</pages>')}</config>"
    read = '<nc:source><nc:running/></nc:source><filter type="subtree"><notes><title/></notes></filter>'
    xpath = f'<nc:filter xmlns:x="{NS}" nc:type="xpath" nc:select="/x:notes/x:pages"/>'
    operations = [f"<nc:edit-config>{write}</nc:edit-config>", f"<nc:get-config>{read}</nc:get-config>"]
    operations.append(f"<nc:get>{xpath}</nc:get>")
    data = hello() + EOM + b"".join(chunked((prefixed % operation).encode()) for operation in operations)
    edited, titles, pages = converse(server.ssh_command(), data)
    assert "<rpc-reply" in edited.xml and "<ok/>" in edited.xml
    assert (titles.texts("notes/*"), pages.texts("notes/*")) == (["t"], ["2"])


def test_a_bad_message_is_refused_and_changes_nothing(server):
    title = edit(notes("<title>t</title>"))
    faults = [
        ("malformed-message", rpc(title)[:-3]),
        ("malformed-message", rpc(title) + b"<rpc/>"),
        ("malformed-message", b'<!DOCTYPE rpc [<!ENTITY t "t">]>' + rpc(title)),
        ("malformed-message", rpc(title).replace(b">t<", b">\xff<")),
        ("malformed-message", rpc(title).replace(b">t<", b">&#0;<")),
        ("malformed-message", b"words"),
        ("unknown-element", hello()),
        ("unknown-element", rpc(title + "<commit/>")),
        ("unknown-namespace", rpc(title).replace(BASE.encode(), b"urn:other")),
        ("missing-element", rpc("")),
        ("missing-attribute", rpc(title).replace(b'message-id="1"', b"")),
        ("too-big", rpc(f"<get><filter>{'<a>' * 5000}{'</a>' * 5000}</filter></get>")),
    ]
    data = hello() + EOM + b"".join(chunked(message) for _, message in faults) + chunked(rpc(GET))
    *errors, read = converse(server.ssh_command(), data)
    assert [error.text("error-tag") for error in errors] == [tag for tag, _ in faults]
    assert read.all("data") and not read.all("title")


def test_a_message_with_a_bad_character_still_gets_its_message_id_back(server):
    message = DECLARATION.encode() + rpc(edit(notes("<title>\x01</title>")), 7)
    (error,) = converse(server.ssh_command(), hello() + EOM + chunked(message))
    assert (error.text("error-tag"), error.root.get("message-id")) == ("malformed-message", "7")


def test_a_base_1_0_client_is_never_told_malformed_message(server):
    """RFC 6241 appendix A."""
    (error,) = converse(server.ssh_command(), hello("1.0") + EOM + b"<rpc" + EOM)
    assert error.text("error-tag") == "operation-failed"


def test_an_oversized_message_is_refused_by_its_header(serve):
    server = serve("--max-message-size=2000")
    (error,) = converse(server.ssh_command(), hello() + EOM + b"\n#2001\n")
    assert (error.text("error-tag"), "2000" in error.text("error-message")) == ("too-big", True)


def test_broken_framing_is_named_before_the_session_ends(server):
    (error,) = converse(server.ssh_command(), hello() + EOM + rpc(GET) + EOM + chunked(rpc(GET)))
    assert "chunk header" in error.text("error-message")


def test_the_wait_for_a_hello_is_limited(serve):
    server = serve("--hello-timeout=1")
    with socket.socket(socket.AF_UNIX) as silent:
        silent.connect(str(server.socket))
        assert silent.makefile("rb").read().endswith(EOM)
    server.wait_for_log("no hello")


def test_an_idle_session_ends_but_a_subscriber_stays(serve):
    server = serve("--idle-timeout=2")
    subscriber = server.session()
    subscriber.subscribe()
    idle = server.session()
    ended = subscriber.notification("netconf-session-end")
    assert (ended.text("session-id"), ended.text("termination-reason")) == (str(idle.id), "timeout")
    subscriber.rpc(GET)


def test_a_client_that_stops_reading_counts_as_idle(serve):
    server = serve("--idle-timeout=2", **MODULE)
    subscriber = server.session()
    subscriber.subscribe()
    subscriber.edit(many_notes(1000, 1000))
    stalled = server.session()
    for _ in range(20):
        stalled.send(GET)
    assert subscriber.notification("netconf-session-end").text("session-id") == str(stalled.id)


def test_sessions_are_limited(serve):
    server = serve("--max-sessions=2")
    first, _second = server.session(), server.session()
    with socket.socket(socket.AF_UNIX) as third:
        third.connect(str(server.socket))
        refusal = Message(third.makefile("rb").read().removesuffix(EOM))
    assert refusal.text("error-tag") == "resource-denied"
    first.rpc("<close-session/>")
    assert server.session().rpc(GET).all("data")
