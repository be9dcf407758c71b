"""What the end-to-end tests share: the real binary, a server to start, and a session to talk through."""

from .paths import PLUGINS, PUBLISHED_YANG, ROOT, SHARED, WASIL, wasil
from .server import BootError, Server
from .session import Closed, Message, RpcError, Session
from .waiting import eventually

__all__ = [
    "PLUGINS",
    "PUBLISHED_YANG",
    "ROOT",
    "SHARED",
    "WASIL",
    "BootError",
    "Closed",
    "Message",
    "RpcError",
    "Server",
    "Session",
    "eventually",
    "wasil",
]
