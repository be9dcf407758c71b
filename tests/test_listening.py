"""The addresses that SSH listens on, and the options of its connections."""

import ctypes
import json
import os
import socket
import subprocess
import tomllib
from pathlib import Path

import pytest

from support import ROOT, eventually
from support.network import Namespace

SYS_PIDFD_GETFD = 438


@pytest.fixture
def net():
    with Namespace() as namespace:
        yield namespace


@pytest.fixture
def serve_on(net, new_server):
    """Starts a server in the namespace, on these addresses alone."""

    def start(*addresses, **options):
        if any(":" in address for address in addresses) and "::1" not in net.ip("address show dev lo"):
            pytest.skip("this machine has no IPv6")
        server = new_server(wrapper=net.wrapper, **options)
        command = server.command()
        at = command.index("--address")
        command[at : at + 2] = (f"--address={address}" for address in addresses)
        server.command = lambda: command
        return server.start()

    return start


def answers(server, address):
    scan = [*server.wrapper, "ssh-keyscan", "-T", "60", "-t", "ed25519", "-p", str(server.port), address]
    return "ssh-ed25519" in subprocess.run(scan, capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    ("addresses", "answering"),
    [
        ("0.0.0.0 ::", "127.0.0.1 127.0.0.2 ::1"),
        (":: 0.0.0.0", "127.0.0.1 127.0.0.2 ::1"),
        ("::", "127.0.0.1 127.0.0.2 ::1"),
        ("::1 ::", "127.0.0.1 127.0.0.2 ::1"),
        (":: 127.0.0.2", "127.0.0.2 ::1"),
        ("127.0.0.1 0.0.0.0", "127.0.0.1 127.0.0.2"),
        ("127.0.0.1 127.0.0.1 ::ffff:127.0.0.1", "127.0.0.1"),
    ],
)
def test_addresses_that_overlap(serve_on, addresses, answering):
    server = serve_on(*addresses.split())
    assert [it for it in ("127.0.0.1", "127.0.0.2", "::1") if answers(server, it)] == answering.split()


@pytest.mark.parametrize("address", ["192.0.2.1", "2001:db8::1"])
def test_an_address_that_comes_after_the_boot(net, serve_on, address):
    server = serve_on(address)
    assert f"no link has the address {address} yet" in server.log()
    net.ip(f"address add {address} dev lo")
    eventually(lambda: answers(server, address))


def test_an_address_that_the_servers_own_plugin_configures(net, serve_on):
    manifest = tomllib.loads((ROOT / "plugins/ietf-interfaces/plugin.toml").read_text())
    programs = manifest["grants"]["programs"] + manifest["optional-grants"]["programs"]
    net.ip("link add name left type veth peer name right")
    config = f"plugin.ietf-interfaces.grants.programs = {json.dumps(programs)}"
    server = serve_on("192.0.2.1", modules=["ietf-interfaces"], config=config)
    server.session().edit(
        """<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface><name>left</name>
        <type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type>
        <ipv4 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
        <address><ip>192.0.2.1</ip><prefix-length>24</prefix-length></address></ipv4></interface></interfaces>"""
    )
    server.stop()
    net.ip("address flush dev left")
    assert answers(server.start(), "192.0.2.1")


def connected_sockets(pid):
    """Copies of a child's TCP connections."""
    libc, process = ctypes.CDLL(None, use_errno=True), os.pidfd_open(pid)
    try:
        for link in Path(f"/proc/{pid}/fd").iterdir():
            if not os.readlink(link).startswith("socket:"):
                continue
            if (copy := libc.syscall(SYS_PIDFD_GETFD, process, int(link.name), 0)) < 0:
                pytest.skip(f"cannot look at a child's sockets: {os.strerror(ctypes.get_errno())}")
            with socket.socket(fileno=copy) as it:
                if it.family == socket.AF_INET and not it.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                    yield it
    finally:
        os.close(process)


def test_the_kernel_is_told_to_drop_a_silent_peer_whether_or_not_data_is_in_flight(serve):
    server = serve()
    server.session("alice")
    options = [(socket.SOL_SOCKET, socket.SO_KEEPALIVE), (socket.SOL_TCP, socket.TCP_USER_TIMEOUT)]
    found = [[it.getsockopt(*option) for option in options] for it in connected_sockets(server.process.pid)]
    assert found == [[1, 90_000]]
