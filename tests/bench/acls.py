"""Workloads on the published models of access control lists, whose constraints read whole lists."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count

from .figures import Key
from .openconfig import OC, folders
from .servers import ROOT, Lab, Wasil
from .session import NC, Failure, Session, edit, get_config, write

IETF_ACL = "urn:ietf:params:xml:ns:yang:ietf-access-control-list"
RULES_IN_AN_ACL = 10


def ietf_acls(numbers: Iterable[int], rule_count: int) -> str:
    matches = "<matches><ipv4><protocol>6</protocol></ipv4></matches>"
    action = "<actions><forwarding>accept</forwarding></actions>"
    rules = "".join(f"<ace><name>rule{i}</name>{matches}{action}</ace>" for i in range(rule_count))
    entries = (f"<acl><name>acl{i}</name><type>ipv4-acl-type</type><aces>{rules}</aces></acl>" for i in numbers)
    return f'<acls xmlns="{IETF_ACL}">{"".join(entries)}</acls>'


def openconfig_acls(acl_count: int) -> str:
    """Each ACL is bound to an interface of its own."""

    def entry(name: str, keys: str, content: str = "") -> str:
        return f"<{name}>{keys}<config>{keys}</config>{content}</{name}>"

    def interface(i: int) -> str:
        binding = entry("ingress-acl-set", f"<set-name>acl{i}</set-name><type>ACL_IPV4</type>")
        return entry("interface", f"<id>eth{i}</id>", f"<ingress-acl-sets>{binding}</ingress-acl-sets>")

    sets = "".join(entry("acl-set", f"<name>acl{i}</name><type>ACL_IPV4</type>") for i in range(acl_count))
    interfaces = "".join(map(interface, range(acl_count)))
    return f'<acl xmlns="{OC}/acl"><acl-sets>{sets}</acl-sets><interfaces>{interfaces}</interfaces></acl>'


@contextmanager
def ietf_session(lab: Lab) -> Iterator[Session]:
    flags = ("--modpath", str(ROOT / "target/yang"), "--module", "ietf-access-control-list")
    with Wasil(lab, *flags) as server, server.connect() as session:
        yield session


def expect_entries(reply: bytes, tag: str, wanted: int) -> None:
    if (found := reply.count(f"<{tag}>".encode())) != wanted:
        raise Failure(f"expected {wanted} of <{tag}>, got {found}: {reply[:300]!r}")


def acl_add_one(lab: Lab, size: int) -> None:
    """Adding one ACL among `size` rules, against one among 100 ACLs."""

    def adder(session: Session, acl_count: int) -> Callable[[], float]:
        write(session, ietf_acls(range(acl_count), RULES_IN_AN_ACL))
        name = f"<name>acl{acl_count}</name>"

        def add() -> float:
            seconds = write(session, ietf_acls([acl_count], RULES_IN_AN_ACL))
            # It would be refused if the ACL had not been stored.
            deletion = f'<acl xmlns:nc="{NC}" nc:operation="delete">{name}</acl>'
            write(session, f'<acls xmlns="{IETF_ACL}">{deletion}</acls>')
            return seconds

        return add

    with ietf_session(lab) as large, ietf_session(lab) as small:
        lab.figures.compare(Key("acl_add_one", size), adder(large, size // RULES_IN_AN_ACL), adder(small, 100))


def openconfig_acl_load(lab: Lab, _: int) -> None:
    """Loading 3,000 ACLs with their bindings, against 300."""
    key = Key("openconfig_acl_load")
    if not (search := folders(lab, key)):
        return

    def loader(acl_count: int) -> Callable[[], float]:
        content = openconfig_acls(acl_count)

        def load() -> float:
            seconds = write(session, content)
            _, (reply,) = session.call(get_config(f'<acl xmlns="{OC}/acl"/>'))
            expect_entries(reply, "ingress-acl-set", acl_count)
            write(session, f'<acl xmlns="{OC}/acl" xmlns:nc="{NC}" nc:operation="delete"/>')
            return seconds

        return load

    flags = ("--modpath", ":".join(map(str, search)), "--module", "openconfig-acl")
    with Wasil(lab, *flags) as server, server.connect() as session:
        lab.figures.compare(key, loader(3_000), loader(300), limit=20)


def edit_large_candidate(lab: Lab, size: int) -> None:
    """Adding one ACL to a candidate that has `size` uncommitted ones, against a clean candidate."""
    numbers = count(size)

    def add(session: Session) -> float:
        return session.ok(edit(ietf_acls([next(numbers)], 1)))

    def add_to_clean() -> float:
        clean.ok("<discard-changes/>")
        return add(clean)

    with ietf_session(lab) as large, ietf_session(lab) as clean:
        large.ok(edit(ietf_acls(range(size), 1)))
        lab.figures.compare(Key("edit_large_candidate", size), lambda: add(large), add_to_clean)
        large.ok("<commit/>")


def keys_joined_by_or(lab: Lab, size: int) -> None:
    """Reading 100 of `size` ACLs by keys that are joined with `or`, against the same joined with `|`."""
    tests = [f"a:name='acl{i * size // 100}'" for i in range(100)]

    def reader(joint: str) -> Callable[[], float]:
        request = get_config("", f'type="xpath" xmlns:a="{IETF_ACL}" select="/a:acls/a:acl[{joint.join(tests)}]"')

        def read() -> float:
            seconds, (reply,) = session.call(request)
            expect_entries(reply, "acl", len(set(tests)))
            return seconds

        return read

    with ietf_session(lab) as session:
        write(session, ietf_acls(range(size), 1))
        lab.figures.compare(Key("keys_joined_by_or", size), reader(" or "), reader("] | /a:acls/a:acl["))


ALL: list[Callable[[Lab, int], None]] = [acl_add_one, openconfig_acl_load, edit_large_candidate, keys_joined_by_or]
