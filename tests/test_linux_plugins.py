"""The plugins that do real work, on real links in a network namespace that the test makes."""

import functools
import json
import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest

from support import ROOT, RpcError, eventually

IF = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"'
IP = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-ip"'


def grants(plugin, *sections):
    """Configuration that grants what these sections of the plugin's manifest ask for."""
    manifest = tomllib.loads((ROOT / "plugins" / plugin / "plugin.toml").read_text())
    kind = next(iter(manifest["grants"]))
    granted = [it for section in ("grants", *sections) for it in manifest[section][kind]]
    return f"[plugin.{plugin}.grants]\n{kind} = {json.dumps(granted)}\n"


class Namespace:
    """It lasts as long as its holder's standard input is open, and has the veth pair left and right."""

    def __init__(self):
        script = "echo ready; read -r _"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.holder = subprocess.Popen(["unshare", "--net", "sh", "-c", script], **pipes)
        if self.holder.stdout.readline() != b"ready\n":
            pytest.skip("this user cannot make a network namespace")
        self.enter = ["nsenter", f"--net=/proc/{self.holder.pid}/ns/net"]
        self.ip("link set dev lo up")
        self.ip("link add name left type veth peer name right")

    def ip(self, arguments):
        return subprocess.run([*self.enter, "ip", *arguments.split()], check=True, capture_output=True).stdout

    def link(self, name):
        """Whether it is up, its MTU, and its addresses but for the link-local one."""
        [link] = json.loads(self.ip(f"-json address show dev {name}"))
        addresses = {f"{it['local']}/{it['prefixlen']}" for it in link["addr_info"] if it["scope"] != "link"}
        return "UP" in link["flags"], link["mtu"], addresses

    def routes(self):
        """Those that the kernel did not make."""
        lines = self.ip("route show table all").decode().replace(" linkdown", "").splitlines()
        return {line.strip() for line in lines if "proto kernel" not in line}

    def furnish(self):
        """Gives the link left the addresses and routes that an operator might."""
        for command in (
            "link set dev left up",
            "link set dev right up",
            "address add 198.51.100.1/24 dev left",
            "address add 2001:db8::9/64 dev left nodad",
            "route add 203.0.113.9 dev left",
            "route add default via 198.51.100.254 src 198.51.100.1 metric 7 proto static",
            "route add 10.1.0.0/16 via 203.0.113.9 table 5",
            "route add 10.2.0.0/16 via 10.9.9.9 dev left onlink",
            "route add default via 2001:db8::1",
            "route add 2001:db8:1::/48 dev left",
        ):
            self.ip(command)


@pytest.fixture
def net():
    namespace = Namespace()
    yield namespace
    namespace.holder.communicate()


@pytest.fixture
def server(net, serve):
    return serve(modules=["ietf-interfaces"], config=grants("ietf-interfaces", "optional-grants"), wrapper=net.enter)


def interface(name, content="", kind="ethernetCsmacd", operation="merge"):
    kind = f'<type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:{kind}</type>'
    entry = f'<interface nc:operation="{operation}"><name>{name}</name>{kind}{content}</interface>'
    return f"<interfaces {IF}>{entry}</interfaces>"


def both(first, second):
    return first.removesuffix("</interfaces>") + second.removeprefix(f"<interfaces {IF}>")


def ip(version, *addresses, mtu=None):
    pairs = (address.split("/") for address in addresses)
    content = "".join(
        f"<address><ip>{it}</ip><prefix-length>{length}</prefix-length></address>" for it, length in pairs
    )
    return f"<ipv{version} {IP}>{f'<mtu>{mtu}</mtu>' if mtu else ''}{content}</ipv{version}>"


def test_it_reports_real_links_and_counters(net, server):
    net.ip("link add name br0 type bridge")
    net.ip("link set dev right master br0")
    net.ip("address add 192.0.2.7/24 dev left")
    session = server.session()
    for tree in ("interfaces", "interfaces-state"):
        reply = session.get(f"<{tree} {IF}/>")
        assert {"br0", "left", "lo", "right"} <= set(reply.texts("interface/name"))
        assert reply.text("interface[name = 'lo']/type").endswith(":softwareLoopback")
        assert reply.texts("interface[name = 'lo' or name = 'left']/oper-status") == ["down", "up"]
        assert reply.text("interface[name = 'left']/ipv4/address[ip = '192.0.2.7']/prefix-length") == "24"
        assert reply.texts("interface[name = 'br0']/lower-layer-if") == ["right"]

    def octets():
        one = f"<interfaces {IF}><interface><name>lo</name><statistics/></interface></interfaces>"
        return int(session.get(one).text("in-octets"))

    before = octets()
    subprocess.run([*net.enter, "bash", "-c", "printf '%1000s' > /dev/udp/127.0.0.1/9"], check=True)
    assert octets() >= before + 1000
    assert not session.get(f"<interfaces {IF}><interface><name>absent</name></interface></interfaces>").all("name")


def test_operational_has_only_what_is_in_use(net, server):
    session = server.session()
    left = interface("left", "<description>uplink</description>" + ip(4, "192.0.2.1/24", "198.51.100.1/24"))
    session.edit(both(left, interface("absent", ip(4, "203.0.113.1/24"))))
    net.ip("address delete 198.51.100.1/24 dev left")

    def operational(content):
        ietf = "urn:ietf:params:xml:ns:yang:ietf-"
        source = f'<datastore xmlns:ds="{ietf}datastores">ds:operational</datastore>'
        selection = f"<subtree-filter><interfaces {IF}>{content}</interfaces></subtree-filter>"
        return session.rpc(f'<get-data xmlns="{ietf}netconf-nmda">{source}{selection}</get-data>')

    for content in ("", "<interface><name>left</name></interface><interface><name>absent</name></interface>"):
        reply = operational(content)
        assert "absent" not in reply.texts("name")
        assert reply.texts("interface[name = 'left']/ipv4/address/ip") == ["192.0.2.1"]
        assert (reply.texts("description"), reply.texts("forwarding")) == (["uplink"], [])
    assert "absent" not in operational("<interface><name/></interface>").texts("name")
    assert "absent" in session.get(f"<interfaces {IF}/>").texts("name")


def test_odd_bytes_in_names_and_aliases_hide_no_other_link(net, server):
    net.ip("link set dev left alias it's\x01\\\"\udcff")
    net.ip("link add name a\x01 type veth peer name a\x02")
    session = server.session()
    session.edit(interface("left", ip(4, "192.0.2.1/24")))
    names = set(session.get(f"<interfaces-state {IF}/>").texts("name"))
    assert {"left", "lo", "right"} <= names and not any(name.startswith("a") for name in names)


def test_it_sets_a_link_up_and_gives_it_back(net, server):
    net.ip("address add 198.51.100.1/24 dev left")
    session = server.session()
    session.edit(interface("left", ip(4, "192.0.2.1/24", "192.0.2.2/24", mtu=1400) + ip(6, "2001:db8::1/64")))
    assert net.link("left") == (True, 1400, {"198.51.100.1/24", "192.0.2.1/24", "192.0.2.2/24", "2001:db8::1/64"})

    # The kernel drops 192.0.2.2 with its primary, and the IPv6 address with the link.
    changed = "<enabled>false</enabled>" + ip(4, "192.0.2.2/24") + ip(6, "2001:db8::1/64")
    session.edit(interface("left", changed, operation="replace"))
    assert net.link("left") == (False, 1500, {"198.51.100.1/24", "192.0.2.2/24", "2001:db8::1/64"})

    session.edit(interface("left", "<enabled>true</enabled>"))
    session.edit(interface("left", operation="delete"))
    assert net.link("left") == (False, 1500, {"198.51.100.1/24"})


def test_a_failed_commit_leaves_every_link_as_it_was(net, server):
    net.ip("link set dev left up")
    net.ip("address add 2001:db8::9/64 dev left")
    session = server.session()
    session.edit(interface("left", ip(4, "192.0.2.1/24")))
    before = net.link("left"), net.link("right"), session.get_config().xml.partition("<data")[2]

    good = interface("left", "<enabled>false</enabled>" + ip(4, "192.0.2.5/25", mtu=1300), operation="replace")
    # The kernel refuses a multicast address, after the plugin has brought the link up.
    bad = interface("right", ip(4, "203.0.113.1/24") + ip(6, "ff05::1/64"))
    with pytest.raises(RpcError, match="ip"):
        session.edit(both(good, bad))
    assert (net.link("left"), net.link("right"), session.get_config().xml.partition("<data")[2]) == before


def test_a_cancelled_commit_brings_the_link_back(net, server):
    net.ip("link set dev left up")
    session = server.session()
    session.edit(interface("left", "<enabled>false</enabled>" + ip(4, mtu=1300)), target="candidate")
    assert net.link("left") == (True, 1500, set())
    session.commit("<confirmed/>")
    assert net.link("left") == (False, 1300, set())
    session.rpc("<cancel-commit/>")
    assert net.link("left") == (True, 1500, set())


@pytest.mark.parametrize("ending", ["failure", "cancellation"])
def test_a_link_that_was_taken_down_gets_back_what_the_kernel_dropped(net, server, ending):
    net.furnish()
    session, before = server.session(), (net.link("left"), net.routes())
    down = interface("left", "<enabled>false</enabled>")
    if ending == "failure":
        with pytest.raises(RpcError, match="ff05::1"):
            session.edit(both(down, interface("right", ip(6, "ff05::1/64"))))
    else:
        for config in (down, interface("left", ip(4, mtu=1400))):
            session.edit(config, target="candidate")
            session.commit("<confirmed/>")
        assert not net.routes()
        session.rpc("<cancel-commit/>")
    assert (net.link("left"), net.routes()) == before


def test_deleting_an_address_takes_nothing_with_it(net, serve):
    no_routes = re.sub(r', "ip (-json )?route [^"]*"', "", grants("ietf-interfaces", "optional-grants"))
    session = serve(modules=["ietf-interfaces"], config=no_routes, wrapper=net.enter).session()
    for scope in ("all", "left"):
        setting = f"echo 0 > /proc/sys/net/ipv4/conf/{scope}/promote_secondaries"
        subprocess.run([*net.enter, "sh", "-c", setting], check=True)
    session.edit(interface("left", ip(4, "192.0.2.1/24")))
    net.ip("route add default via 192.0.2.254")
    before = net.routes()
    session.edit(interface("left", ip(4, "192.0.2.5/24"), operation="replace"))
    assert (net.link("left")[2], net.routes()) == ({"192.0.2.5/24"}, before)

    net.ip("address add 192.0.2.2/24 dev left")
    net.ip("route add 10.1.0.0/16 via 192.0.2.254 src 192.0.2.2")
    before = net.routes()
    session.edit(interface("left", operation="replace"))
    assert (net.link("left")[2], net.routes()) == ({"192.0.2.2/24"}, before)


def test_a_reverted_deletion_of_the_last_address_gives_the_routes_back(net, server):
    session = server.session()
    session.edit(interface("left", ip(4, "192.0.2.1/24")))
    net.ip("route add 10.1.0.0/16 dev left")
    kept = net.routes()
    net.ip("route add default via 192.0.2.254")
    before = net.routes()
    session.edit(interface("left", operation="replace"), target="candidate")
    session.commit("<confirmed/>")
    assert net.routes() == kept
    session.rpc("<cancel-commit/>")
    assert net.routes() == before


def test_many_links_are_set_up_taken_back_and_booted_with(net, server):
    def configured():
        return len(re.findall(rb"inet 10\.", net.ip("address show up")))

    for number in range(0, 60, 2):
        net.ip(f"link add name e{number} type veth peer name e{number + 1}")
    many = functools.reduce(both, (interface(f"e{it}", ip(4, f"10.0.{it}.1/24")) for it in range(61)))
    session = server.session()
    with pytest.raises(RpcError, match="ff05::1"):
        session.edit(both(many, interface("right", ip(6, "ff05::1/64"))))
    assert b"inet 10." not in net.ip("address show") and b": e" not in net.ip("link show up")
    session.edit(many)
    assert configured() == 60
    server.stop()
    net.ip("address flush to 10.0.0.0/8")
    server.start()
    assert configured() == 60


def test_a_boot_and_a_new_link_get_the_configuration(net, server):
    server.session().edit(both(interface("left", ip(4, "192.0.2.1/24")), interface("later", ip(4, mtu=1280))))
    server.stop()
    net.ip("address flush dev left")
    server.start()
    assert net.link("left") == (True, 1500, {"192.0.2.1/24"})
    net.ip("link add name later type veth peer name sooner")
    eventually(lambda: net.link("later") == (True, 1280, set()), "the new link to be set up")


def test_what_it_cannot_do_is_refused(server):
    session = server.session()
    cases = [
        (interface("lo"), "softwareLoopback"),
        (interface("left; reboot"), "a link's name"),
        (interface("left", f"<ipv4 {IP}><forwarding>true</forwarding></ipv4>"), "forwarding"),
        (interface("left", ip(4, mtu=1400) + ip(6, mtu=1500)), "one MTU"),
        (interface("left", f"<ipv4 {IP}><neighbor><ip>192.0.2.9</ip></neighbor></ipv4>"), "neighbor"),
    ]
    for config, cause in cases:
        with pytest.raises(RpcError) as refusal:
            session.edit(config)
        assert cause in refusal.value.message


def test_with_reading_alone_it_changes_nothing(net, serve):
    session = serve(modules=["ietf-interfaces"], config=grants("ietf-interfaces"), wrapper=net.enter).session()
    assert "left" in session.get(f"<interfaces {IF}/>").texts("name")
    with pytest.raises(RpcError, match="grant"):
        session.edit(interface("left"))
    assert net.link("left") == (False, 1500, set())


def test_yuma_interfaces_shows_the_namespace_s_links(net, serve):
    session = serve(modules=["yuma-interfaces"], config=grants("yuma-interfaces"), wrapper=net.enter).session()
    reply = session.get('<interfaces xmlns="http://netconfcentral.org/ns/yuma-interfaces"/>')
    assert {"left", "lo", "right"} <= set(reply.texts("name"))
    assert reply.texts("interface[name = 'left']/counters/*") == ["0"] * 16


def test_yuma_proc_shows_this_machine(serve):
    session = serve(modules=["yuma-proc"], config=grants("yuma-proc")).session()
    reply = session.get('<proc xmlns="http://netconfcentral.org/ns/yuma-proc"/>')
    assert len(reply.all("cpu")) == os.cpu_count()
    assert reply.text("MemTotal") == Path("/proc/meminfo").read_text().splitlines()[0].split(":")[1].strip()
