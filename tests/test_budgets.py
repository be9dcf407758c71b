"""No client can harm another: what a user makes the server hold is charged to that user."""

import os
from contextlib import suppress
from pathlib import Path

import pytest

from support import RpcError, eventually
from support.notes import MODULE, NS, many_notes, notes

IETF = "urn:ietf:params:xml:ns:"
EVERYONE_WRITES = f'<nacm xmlns="{IETF}yang:ietf-netconf-acm"><write-default>permit</write-default></nacm>'
CAP = 128 << 20
TITLE = notes("<title/>")


def tags(count, start=0):
    return notes("".join(f"<tag>{number}</tag>" for number in range(start, start + count)))


def peak_memory(server):
    return int(Path(f"/proc/{server.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) << 10


@pytest.fixture
def server(serve):
    server = serve(f"--max-memory={CAP}", **MODULE)
    server.session().edit(notes("<title>kept</title>") + EVERYONE_WRITES)
    return server


def assert_others_are_served(server):
    assert server.session("bob").get_config(TITLE).text("title") == "kept"
    server.session().edit(notes("<pages>3</pages>"))
    assert peak_memory(server) < CAP


@pytest.mark.parametrize(
    "request_with",
    [
        "<edit-config><target><running/></target><config>{}</config></edit-config>",
        "<edit-config><target><candidate/></target><config>{}</config></edit-config>",
        "<copy-config><target><running/></target><source><config>{}</config></source></copy-config>",
        "<validate><source><config>{}</config></source></validate>",
        "<get><filter>{}</filter></get>",
    ],
)
def test_a_request_that_would_take_too_much_memory_is_refused_and_the_session_goes_on(server, request_with):
    alice = server.session("alice")
    assert alice.refused(request_with.format(tags(600_000))).tag in ("resource-denied", "too-big")
    assert alice.get_config(TITLE).text("title") == "kept"
    assert_others_are_served(server)


def test_a_message_that_is_larger_than_the_users_share_is_skipped(server):
    alice = server.session("alice")
    error = alice.refused(f"<get><filter><!--{'x' * CAP}--></filter></get>")
    assert error.tag == "resource-denied"
    assert alice.get_config(TITLE).text("title") == "kept"
    assert_others_are_served(server)


def test_many_small_edits_cannot_do_what_one_large_edit_may_not(server):
    alice = server.session("alice")
    with pytest.raises(RpcError) as refusal:
        for number in range(CAP >> 20):
            alice.edit(notes(f"<note><id>{number}</id><text>{'x' * (1 << 20)}</text></note>"), "candidate")
    assert refusal.value.tag == "resource-denied"
    server.session().rpc("<discard-changes/>")
    assert_others_are_served(server)


def test_partial_locks_are_charged_to_their_holder_until_they_are_freed(server):
    server.session().edit(many_notes(5_000, 1))
    lock = (
        f'<partial-lock xmlns="{IETF}netconf:partial-lock:1.0"><select xmlns:n="{NS}">//n:text</select></partial-lock>'
    )
    first, second = server.session("alice"), server.session("alice")
    with pytest.raises(RpcError) as refusal:
        for _ in range(1000):
            first.rpc(lock)
    assert refusal.value.tag == "resource-denied"
    assert_others_are_served(server)
    first.rpc("<close-session/>")

    def lock_id():
        # The memory is given back just after the session has ended.
        with suppress(RpcError):
            return second.rpc(lock).text("lock-id")

    assert eventually(lock_id)


def test_the_filters_of_all_of_a_users_subscriptions_share_one_budget(server):
    with pytest.raises(RpcError, match="more than 1 MiB"):
        server.session("alice").subscribe(f"<filter>{tags(100_000)}</filter>")
    wide = f"<filter>{tags(20_000)}</filter>"
    with pytest.raises(RpcError) as refusal:
        for _ in range(20):
            server.session("alice").subscribe(wide)
    assert refusal.value.tag == "resource-denied"
    assert server.session("bob").subscribe(f"<filter>{TITLE}</filter>").all("ok")
    assert_others_are_served(server)


def test_costly_reads_hold_up_neither_other_users_nor_the_shutdown(serve):
    server = serve(wrapper=["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))], **MODULE)
    server.session().edit(many_notes(3_000, 1))
    select = "//n:note[count(//n:note[count(//n:note[n:text = current()]) > 0]) > 0]"
    for _ in range(6):
        server.session("alice").send(f'<get><filter type="xpath" xmlns:n="{NS}" select="{select}"/></get>')
    assert server.session("bob").get_config(notes("<note><id>7</id></note>")).text("text") == "x"
    server.stop()


def test_threads_do_not_use_up_a_limit_on_addresses(serve):
    server = serve(wrapper=["prlimit", f"--as={1 << 30}"], **MODULE)
    server.session().edit(many_notes(200, 1))
    regions = [line.split()[:2] for line in Path(f"/proc/{server.process.pid}/maps").read_text().splitlines()]
    unused = [span.split("-") for span, access in regions if access == "---p"]
    assert sum(int(end, 16) - int(start, 16) for start, end in unused) < 32 << 20
