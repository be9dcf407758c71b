"""An address plan: refuses subnets that overlap, and reports where each one ends.

`wit_world` is what componentize-py makes of wit/world.wit. Each exported interface is a class of that name, and a
callback refuses by raising `Err`.
"""

from collections.abc import Iterator
from ipaddress import IPv4Network, IPv6Network, ip_network
from itertools import pairwise

from componentize_py_types import Err
from wit_world import exports
from wit_world.exports.state_handler import Page
from wit_world.imports.data import Node
from wit_world.imports.registration import Registrar
from wit_world.imports.requests import GetRequest
from wit_world.imports.transactions import Edit
from wit_world.imports.types import Error, ErrorTag, Item, Value_Text

Network = IPv4Network | IPv6Network

# What has been committed, by name.
plan: dict[str, Network] = {}


def refusal(message: str) -> Err[Error]:
    return Err(Error(ErrorTag.INVALID_VALUE, message, app_tag=None, path=None, info=[]))


def text(leaf: Node | None) -> str | None:
    value = leaf.value() if leaf else None
    return value.value if isinstance(value, Value_Text) else None


def networks(subnets: Node | None) -> Iterator[tuple[str, Network]]:
    """Until the apply phase a mandatory leaf may be missing, so such entries are passed over."""
    if subnets is None:
        return
    entries = subnets.entries("subnet")
    while entry := entries.next():
        name, prefix = text(entry.child("name")), text(entry.child("prefix"))
        if name is not None and prefix is not None:
            try:
                yield name, ip_network(prefix)
            except ValueError as error:
                raise refusal(f"subnet {name}: {error}") from error


def adopt(subnets: Node | None) -> None:
    plan.clear()
    plan.update(networks(subnets))


class Lifecycle(exports.Lifecycle):
    def init(self, registrar: Registrar) -> None:
        registrar.edits("/subnets:subnets", 0)
        registrar.state("/subnets:subnets/subnet/last-address", 0)

    def factory_defaults(self) -> list[Item]:
        return []

    def start(self) -> None:
        pass

    def cleanup(self) -> None:
        pass


class EditHandler(exports.EditHandler):
    def validate(self, handler: int, edit: Edit) -> None:
        # In this order, a network that holds others comes just before the first of them.
        ordered = sorted(networks(edit.proposed()), key=lambda subnet: (subnet[1].version, subnet[1]))
        for (name, network), (next_name, next_network) in pairwise(ordered):
            if network.version == next_network.version and network.overlaps(next_network):
                raise refusal(f"subnet {next_name} overlaps subnet {name}")

    def apply(self, handler: int, edit: Edit) -> None:
        pass

    def commit(self, handler: int, edit: Edit) -> None:
        adopt(edit.proposed())

    def rollback(self, handler: int, edit: Edit) -> None:
        adopt(edit.current())


class StateHandler(exports.StateHandler):
    def get(self, handler: int, request: GetRequest) -> Page:
        (key,) = request.ancestor_keys()
        network = plan.get(key.value.value) if isinstance(key.value, Value_Text) else None
        nodes = [Item(0, "last-address", Value_Text(str(network[-1])))] if network else []
        return Page(nodes, more=False)
