"""Talking to the plugins that test the sandbox, and making plugin files."""

from pathlib import Path
from xml.sax.saxutils import escape

from .paths import PLUGINS, wasil
from .session import WASIL_SYSTEM, Message, Session
from .waiting import eventually


def misbehave(how: str) -> str:
    return f'<misbehave xmlns="urn:wasil:rogue"><how>{how}</how></misbehave>'


def attempt(what: str, *arguments: object) -> str:
    """The request that has the probe fixture do one thing."""
    listed = "".join(f"<argument>{escape(str(argument))}</argument>" for argument in arguments)
    return f'<try xmlns="urn:wasil:test:probe"><what>{what}</what>{listed}</try>'


def status(session: Session, plugin: str) -> Message:
    return session.get(f'<plugins xmlns="{WASIL_SYSTEM}"><plugin><name>{plugin}</name></plugin></plugins>')


def wait_for_state(session: Session, plugin: str, state: str) -> None:
    eventually(lambda: status(session, plugin).text("plugin/state") == state, f"{plugin} to be {state}")


def repack(plugin: str, folder: Path, manifest: str, yang: str) -> Path:
    """A built plugin's code with another manifest and one other YANG file, written into `folder`."""
    (folder / "plugin.toml").write_text(manifest)
    (folder / "carried.yang").write_text(yang)
    packed = wasil("plugin", "pack", PLUGINS / f"{plugin}.wasm", "--yang", "carried.yang", cwd=folder)
    return folder / packed.stdout.strip()
