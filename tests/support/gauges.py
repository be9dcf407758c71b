"""Talking to the gauges fixture."""

from .session import Message, Session

G = 'xmlns="urn:wasil:test:gauges"'


def call(session: Session, rpc: str, **parameters: object) -> Message:
    content = "".join(f"<{name}>{value}</{name}>" for name, value in parameters.items())
    return session.rpc(f"<{rpc} {G}>{content}</{rpc}>")


def history(session: Session) -> list[str]:
    return call(session, "history").texts("call")


def reset(slot: str) -> str:
    target = f"<panel {G}><slot><name>{slot}</name><reset/></slot></panel>"
    return f'<action xmlns="urn:ietf:params:xml:ns:yang:1">{target}</action>'
