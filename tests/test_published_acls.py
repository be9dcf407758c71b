"""ietf-access-control-list as published, whose `when` statements read every ACL."""

import pytest

from support import PUBLISHED_YANG

NAMESPACE = "urn:ietf:params:xml:ns:yang:ietf-access-control-list"
IPV4_MATCH = "<matches><ipv4><protocol>6</protocol></ipv4></matches>"


def acls(*entries):
    return f'<acls xmlns="{NAMESPACE}">{"".join(entries)}</acls>'


def acl(name, family, matches=""):
    rule = f"<ace><name>r</name>{matches}<actions><forwarding>accept</forwarding></actions></ace>"
    return f"<acl><name>{name}</name><type>{family}-acl-type</type><aces>{rule}</aces></acl>"


def deletion(name):
    return f'<acl nc:operation="delete"><name>{name}</name></acl>'


@pytest.fixture
def session(serve):
    return serve(modules=["ietf-access-control-list"], modpath=[PUBLISHED_YANG]).session()


def test_so_many_acls_that_their_square_is_past_the_limit_of_steps_are_accepted(session):
    # Only the last ACL makes the rules' `when` true, so no walk of the list could end early.
    session.edit(acls(*(acl(f"a{n}", "eth", IPV4_MATCH) for n in range(12_000)), acl("z", "ipv4")))
    keys = " or ".join(f"a:name='a{n}'" for n in range(0, 12_000, 10))
    selection = f'<filter type="xpath" xmlns:a="{NAMESPACE}" select="/a:acls/a:acl[{keys}]"/>'
    reply = session.rpc(f"<get-config><source><running/></source>{selection}</get-config>")
    assert reply.xml.count("<protocol>") == 1_200


def test_a_match_lasts_until_the_last_acl_of_its_type_goes(session):
    session.edit(acls(acl("a", "eth", IPV4_MATCH), acl("b", "ipv4"), acl("c", "mixed-eth-ipv4")))
    for name, matches_left in ("b", 1), ("c", 0):
        session.edit(acls(deletion(name)))
        assert session.get_config(acls()).xml.count("<protocol>") == matches_left
