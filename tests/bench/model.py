"""The data of bench.yang: what the server should hold, and the requests that read and change it."""

import io
import random
import xml.etree.ElementTree as ET
from collections.abc import Iterable

from .session import NC, Failure, Session, expect, get_config, write

NS = "urn:wasil:bench"
DELETE = f' xmlns:nc="{NC}" nc:operation="delete"'
DEFAULTS = {"port": {"enabled": "true"}, "service": {}}

Entry = dict[str, str]
Table = dict[str, Entry]


def port(i: int) -> Entry:
    entry = {
        "name": f"eth{i}",
        "description": f"uplink {i} to rack {i // 48}",
        "mac": "02:00:" + i.to_bytes(4, "big").hex(":"),
        "mtu": str(1500 + i % 100),
        "mode": ("access", "trunk", "routed")[i % 3],
    }
    return entry if i % 4 else entry | {"enabled": "false"}


def service(i: int, target: int) -> Entry:
    return {
        "name": f"svc{i}",
        "port": f"eth{target}",
        "tag": str(i),
        "min-rate": str(i % 1000),
        "max-rate": "1000",
    }


def render(tag: str, entries: Iterable[Entry], attributes: str = "") -> str:
    rows = ("".join(f"<{k}>{v}</{k}>" for k, v in entry.items()) for entry in entries)
    body = "".join(f"<{tag}{attributes}>{row}</{tag}>" for row in rows)
    return f'<{tag}s xmlns="{NS}">{body}</{tag}s>'


def by_subtree(name: str) -> str:
    return get_config(render("port", [{"name": name}]))


def by_xpath(name: str) -> str:
    select = f"/b:ports/b:port[b:name='{name}']"
    return get_config("", f'type="xpath" xmlns:b="{NS}" select="{select}"')


def elements(xml: bytes) -> Iterable[ET.Element]:
    """A large reply is read piece by piece, which is slow to set up for a small one."""
    if len(xml) < 1 << 20:
        return list(ET.fromstring(xml).iter())
    return (element for _, element in ET.iterparse(io.BytesIO(xml)))


def expect_data(reply: bytes, ports: Table, services: Table) -> None:
    """Require exactly these entries, leaf for leaf. Defaults may be reported or left out."""
    if b"rpc-error" in reply[:1000]:
        expect(reply, "data")
    unseen = {"port": dict(ports), "service": dict(services)}
    skip = len(f"{{{NS}}}")
    for element in elements(reply.strip()):
        if len(element) and (tag := element.tag[skip:]) in unseen:
            entry = {leaf.tag[skip:]: (leaf.text or "").strip() for leaf in element}
            wanted = unseen[tag].pop(entry.get("name", ""), {})
            if entry != wanted and DEFAULTS[tag] | entry != DEFAULTS[tag] | wanted:
                raise Failure(f"wrong {tag} entry {entry}")
            element.clear()
    for tag, missing in unseen.items():
        if missing:
            raise Failure(f"{len(missing)} {tag} entries are missing")


class Data:
    """N ports, and N/10 services that refer to every tenth.

    Readers take even ports and writers odd ones, so every read has one right answer.
    """

    def __init__(self, size: int) -> None:
        self.size, self.random = size, random.Random(size)
        self.ports = {p["name"]: p for p in map(port, range(size))}
        self.services = {f"svc{i}": service(i, i * 10) for i in range(size // 10)}
        self.verified: bytes | None = None

    def xml(self) -> str:
        return render("port", self.ports.values()) + render("service", self.services.values())

    def pick(self, parity: int) -> str:
        return f"eth{self.random.randrange(parity, self.size, 2)}"

    def read_all(self, session: Session) -> float:
        request = get_config(f'<ports xmlns="{NS}"/><services xmlns="{NS}"/>')
        seconds, (reply,) = session.call(request)
        if reply != self.verified:
            expect_data(reply, self.ports, self.services)
            self.verified = reply
        return seconds

    def read_one(self, session: Session, xpath: bool = False) -> float:
        name = self.pick(0)
        seconds, (reply,) = session.call(by_xpath(name) if xpath else by_subtree(name))
        self.expect_port(reply, name)
        return seconds

    def expect_port(self, reply: bytes, name: str) -> None:
        expect_data(reply, {name: self.ports[name]}, {})

    def change_leaf(self, session: Session) -> float:
        entry, self.verified = self.ports[self.pick(1)], None
        entry["mtu"] = str(2000 + int(entry["mtu"]) % 7000)
        return write(session, render("port", [{"name": entry["name"], "mtu": entry["mtu"]}]))

    def create_service(self, session: Session) -> float:
        entry = service(len(self.services), self.random.randrange(0, self.size, 2))
        self.services[entry["name"]], self.verified = entry, None
        return write(session, render("service", [entry]))

    def delete_port(self, session: Session) -> float:
        """Delete a port that nothing refers to, and put it back off the clock."""
        name = self.pick(1)
        seconds = write(session, render("port", [{"name": name}], DELETE))
        expect_data(session.call(by_subtree(name))[1][0], {}, {})
        write(session, render("port", [self.ports[name]]))
        return seconds


def clear(session: Session) -> None:
    replace = f'xmlns="{NS}" xmlns:nc="{NC}" nc:operation="replace"'
    session.ok("<discard-changes/>")
    write(session, f"<services {replace}/><ports {replace}/>")
    Data(0).read_all(session)
