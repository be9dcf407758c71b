"""What the stream of notifications says of itself, and what it carries."""

from datetime import datetime

import pytest

from support.notes import MODULE, notes

STREAMS = '<netconf xmlns="urn:ietf:params:xml:ns:netmod:notification"/>'


def test_the_stream_says_from_when_its_replay_is_complete(serve):
    session = serve("--eventlog-size=6", **MODULE).session()
    assert session.get(STREAMS).text("replayLogAgedTime") is None
    session.subscribe()
    times = []
    for number in range(8):
        session.edit(notes(f"<title>{number}</title>"))
        times.append(datetime.fromisoformat(session.notification("netconf-config-change").text("eventTime")))
    assert times[0] <= datetime.fromisoformat(session.get(STREAMS).text("replayLogAgedTime")) < times[-1]


@pytest.mark.parametrize(("flags", "twins"), [([], ["sysConfigChange"]), (["--with-yuma-events=false"], [])])
def test_yumas_twins_can_be_left_out(serve, flags, twins):
    session = serve(*flags, **MODULE).session()
    session.subscribe()
    for title in "abc":
        session.edit(notes(f"<title>{title}</title>"))
    expected = ["netconf-config-change", *twins, "netconf-config-change"]
    assert [session.notification().root[1].tag for _ in expected] == expected
