"""State from plugins: who is asked for what, and what is made of the answers."""

import pytest

from support import RpcError
from support.gauges import G, call, history

PLUGINS = '<plugins xmlns="urn:wasil:system"/>'


@pytest.fixture
def session(serve):
    return serve(modules=["gauges"]).session()


def xpath(session, select):
    return session.rpc(f'<get><filter type="xpath" xmlns:g="urn:wasil:test:gauges" select="{select}"/></get>')


def operational(session, options=""):
    nmda = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-nmda"'
    prefixes = " ".join(
        f'xmlns:{p}="urn:ietf:params:xml:ns:yang:ietf-{m}"' for p, m in [("ds", "datastores"), ("or", "origin")]
    )
    datastore = f"<datastore>ds:operational</datastore><subtree-filter><panel {G}/></subtree-filter>"
    return session.rpc(f"<get-data {nmda} {prefixes}>{datastore}{options}</get-data>")


def test_the_subtree_filter_decides_what_is_asked(session):
    cases = [
        ("", ["readings"], ["0", "1", "2"]),
        ("<reading><id>2</id></reading>", ["readings keys=2"], ["2"]),
        (
            "<reading><id>2</id></reading><reading><id>0</id></reading>",
            ["readings keys=0", "readings keys=2"],
            ["0", "2"],
        ),
        ("<reading><id>7</id></reading>", ["readings keys=7"], []),
        ("<reading><id/></reading>", ["readings selected=id keys-only=true"], ["0", "1", "2"]),
        (
            "<reading><even>true</even><square/></reading>",
            ["readings matches=even:true selected=id,even,square"],
            ["0", "2"],
        ),
        ("<reading><id>2</id></reading><reading><even>false</even></reading>", ["readings"], ["1", "2"]),
        ("<colour/>", [], []),
    ]
    for content, asked, found in cases:
        assert session.get(f"<readings {G}>{content}</readings>").texts("id") == found, content
        assert history(session) == asked, content


def test_the_xpath_filter_decides_what_is_asked(session):
    cases = [
        ("/g:readings/g:reading[g:id = 2]", ["readings keys=2"], ["2"]),
        ("/g:readings/g:reading[g:id = '1']/g:square", ["readings keys=1 selected=id,square"], ["1"]),
        ("/g:readings/g:reading[g:square > 1]", ["readings"], ["2"]),
        ("/g:readings/g:reading[2]", ["readings"], ["1"]),
        ("/g:panel/g:slot[g:name = 'big']/g:health", ["health big"], []),
    ]
    for select, asked, found in cases:
        assert xpath(session, select).texts("id") == found, select
        assert history(session) == asked, select
    # These look beyond the entry that they name.
    assert xpath(session, "/g:readings/g:reading[g:id = 0]/../g:reading[g:id = 2]").texts("id") == ["2"]
    assert xpath(session, "/g:readings/g:reading[g:id = 1][../g:reading/g:square = 4]").texts("id") == ["1"]
    assert xpath(session, "/g:readings/g:reading[g:id = count(/g:panel/g:slot)]").texts("id") == ["2"]


def test_configuration_reads_ask_nobody(session):
    session.get_config()
    session.get(PLUGINS)
    assert history(session) == []


def test_a_long_list_comes_in_pages(session):
    call(session, "arrange", count=2500)
    assert session.get(f"<readings {G}/>").texts("id") == [str(n) for n in range(2500)]
    assert history(session) == ["readings", "readings after=999", "readings after=1999"]


def test_state_is_merged_into_configured_and_system_entries(session):
    session.edit(f"<panel {G}><slot><name>a</name></slot><slot><name>big</name><size>5</size></slot></panel>")
    reply = session.get(f"<panel {G}/>")
    assert reply.texts("slot[health/degrees = 40]/name") == ["a", "big", "spare"]
    assert reply.texts("size") == ["5"]
    assert session.get_config(f"<panel {G}/>").texts("name") == ["a", "big"]


def test_operational_has_the_values_in_use_and_their_origins(session):
    session.edit(f"<panel {G}><slot><name>a</name></slot><slot><name>big</name><size>5</size></slot></panel>")

    def origin(reply, path):
        return reply.all(f"{path}/ancestor-or-self::*/@*[local-name() = 'origin']")[-1].split(":")[-1]

    reply = operational(session, "<with-origin/>")
    assert reply.texts("size") == ["4", "9", "4"]
    assert origin(reply, "slot[name = 'a']") == "intended"
    assert origin(reply, "slot[name = 'a']/size") == "default"
    assert origin(reply, "slot[name = 'big']/size") == "system"
    assert origin(reply, "slot[name = 'spare']") == "system"

    only = "<config-filter>true</config-filter>"
    assert operational(session, f"{only}<origin-filter>or:system</origin-filter>").texts("name") == ["big", "spare"]
    assert operational(session, f"{only}<negated-origin-filter>or:system</negated-origin-filter>").texts("size") == [
        "4",
        "4",
    ]
    state = operational(session, "<config-filter>false</config-filter>")
    assert (state.texts("degrees"), state.texts("size")) == (["40"] * 3, [])


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("refuse", "the bus is busy"),
        ("stall", "empty"),
        ("repeat", "same keys"),
        ("keyless", "lacks a key"),
        ("mistyped", "first"),
    ],
)
def test_unusable_state_fails_only_the_reads_that_name_it(session, fault, cause):
    call(session, "arrange", fault=fault)
    for read in (lambda: session.get(f"<readings {G}/>"), lambda: xpath(session, "//g:square")):
        with pytest.raises(RpcError, match=cause):
            read()
    for everything in (session.get(), xpath(session, "/*")):
        assert everything.all("netconf-state")
        assert not everything.all("readings")
        assert cause in everything.text("plugin[name = 'gauges']/last-error")


def test_a_list_that_never_ends_meets_the_limit(serve):
    session = serve(modules=["gauges"], config="[plugin.gauges.limits]\nstate-entries = 2000").session()
    call(session, "arrange", count=4_000_000_000)
    with pytest.raises(RpcError, match="gauges.*more than 2000 entries") as refusal:
        session.get(f"<readings {G}/>")
    assert refusal.value.tag == "resource-denied"


def test_each_page_lengthens_the_deadline_of_its_read(serve):
    session = serve(modules=["gauges"], config="[plugin.gauges.limits]\ndeadline = '2s'").session()
    call(session, "arrange", count=12_000, fault="dawdle")
    assert len(session.get(f"<readings {G}/>").all("reading")) == 12_000

    call(session, "arrange", count=12_000, fault="hang")
    with pytest.raises(RpcError, match=r"gauges.*deadline: 2s "):
        session.get(f"<readings {G}/>")
