"""Workloads on the published OpenConfig models, which need the YANG corpus."""

import random
import re
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .figures import Figure, Key
from .floors import run
from .servers import Lab, Wasil
from .session import Failure, Session, get_config, write

OC = "http://openconfig.net/yang"
MODULES = ("openconfig-interfaces", "openconfig-vlan", "openconfig-if-ip", "iana-if-type")


def interfaces(content: str) -> str:
    types = 'xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type"'
    return f'<interfaces xmlns="{OC}/interfaces" {types}>{content}</interfaces>'


def interface(i: int) -> str:
    ip = f"10.{i >> 8}.{i & 255}.1"
    return (
        f"<interface><name>eth{i}</name>"
        f"<config><name>eth{i}</name><type>t:ethernetCsmacd</type><mtu>1500</mtu></config>"
        f'<ethernet xmlns="{OC}/interfaces/ethernet"><switched-vlan xmlns="{OC}/vlan"><config>'
        f"<interface-mode>ACCESS</interface-mode><access-vlan>{1 + i % 4000}</access-vlan>"
        "</config></switched-vlan></ethernet>"
        "<subinterfaces><subinterface><index>0</index><config><index>0</index></config>"
        f'<ipv4 xmlns="{OC}/interfaces/ip"><addresses><address><ip>{ip}</ip>'
        f"<config><ip>{ip}</ip><prefix-length>24</prefix-length></config>"
        "</address></addresses></ipv4></subinterface></subinterfaces></interface>"
    )


def mtu_changer(session: Session, count: int) -> Callable[[], float]:
    write(session, interfaces("".join(map(interface, range(count)))))
    chance = random.Random(count)

    def change() -> float:
        name, mtu = f"<name>eth{chance.randrange(count)}</name>", chance.randrange(1501, 9000)
        config = f"<config><mtu>{mtu}</mtu></config>"
        seconds = write(session, interfaces(f"<interface>{name}{config}</interface>"))
        _, (reply,) = session.call(get_config(interfaces(f"<interface>{name}</interface>")))
        if f"<mtu>{mtu}</mtu>".encode() not in reply:
            raise Failure(f"the new mtu was not stored: {reply[:300]!r}")
        return seconds

    return change


def folders(lab: Lab, key: Key) -> list[Path]:
    if not (lab.corpus / "openconfig").is_dir():
        lab.figures[key] = Figure(note=f"skipped: no corpus in {lab.corpus}")
        return []
    return [lab.corpus / "openconfig", lab.corpus / "ietf"]


def openconfig_commit(lab: Lab, _: int) -> None:
    """A one-leaf commit among 10,000 interfaces, against one among 100."""
    key = Key("openconfig_commit")
    if not (search := folders(lab, key)):
        return
    flags = [f"--module={name}" for name in (*MODULES, "openconfig-if-ethernet")]
    with ExitStack() as stack:
        changers = []
        for count in (10_000, 100):
            server = Wasil(lab, "--modpath", ":".join(map(str, search)), *flags)
            session = stack.enter_context(stack.enter_context(server).connect())
            changers.append(mtu_changer(session, count))
        lab.figures.compare(key, changers[0], changers[1])


def openconfig_compile(lab: Lab, _: int) -> None:
    """The time to compile all of OpenConfig together, against yanglint's."""
    key = Key("openconfig_compile")
    if not (search := folders(lab, key)):
        return
    if not shutil.which("yanglint"):
        lab.figures[key] = Figure(note="skipped: yanglint is not installed")
        return
    files = sorted(search[0].glob("*.yang"))
    files = [file for file in files if re.search(r"(?m)^\s*module\s+\S+\s*\{", file.read_text())]
    commands: dict[str, list[str | Path]] = {
        "wasil": [lab.wasil, "yang", "check", "--modpath", ":".join(map(str, search)), *files],
        # Without -i it rejects defaults that name an identity of a module not yet loaded.
        "base": ["yanglint", "-i", *(f"--path={folder}" for folder in search), *files],
    }
    for subject, command in commands.items():
        lab.figures[Key(key.name, 0, subject)] = Figure.median([run(command) for _ in range(2)])
