"""Workloads that only wasil can run. Each starts its own servers.

A row that is held against another workload samples that one again, in turn with its own.
"""

import re
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import count
from time import perf_counter as now

from .figures import Figure, Key
from .model import NS, Data
from .servers import BENCH_YANG, HERE, MODELS, Lab, Wasil, memory, stop
from .session import Failure, Session, expect, get_config, write
from .workloads import load_all, read_until

IETF = "urn:ietf:params:xml:ns:"
LOAD = "urn:wasil:bench-load"
ORDER = "urn:wasil:bench-order"
PLAIN = ("--module", BENCH_YANG)


@contextmanager
def loaded(
    lab: Lab, size: int, *flags: str, plugins: tuple[str, ...] = (), toml: str = ""
) -> Iterator[tuple[Wasil, Session, Data]]:
    """A server that booted with the data, and a session. The data is read back at the end."""
    data = Data(size)
    server = Wasil(lab, *flags, plugins=plugins, saved=data.xml(), toml=toml)
    with server, server.connect() as session:
        yield server, session, data
        data.read_all(session)


def subscribe(session: Session, event: str) -> None:
    namespace = IETF + "netconf:notification:1.0"
    selection = f'<filter type="subtree">{event}</filter>'
    session.ok(f'<create-subscription xmlns="{namespace}">{selection}</create-subscription>')


def card(content: str) -> str:
    return f'<card xmlns="{LOAD}">{content}</card>'


def insert_middle(lab: Lab, size: int) -> None:
    def rules(content: str) -> str:
        return f'<rules xmlns="{ORDER}" xmlns:o="{ORDER}" xmlns:y="{IETF}yang:1">{content}</rules>'

    def rule(name: str, attributes: str = "") -> str:
        return f"<rule{attributes}><name>{name}</name><action>deny</action></rule>"

    def insert() -> float:
        at = len(names) // 2
        names.insert(at, f"new{len(names)}")
        before = f""" y:insert="before" y:key="[o:name='{names[at + 1]}']" """
        return write(session, rules(rule(names[at], before)))

    names = [f"rule{i}" for i in range(size)]
    with loaded(lab, size, *PLAIN, "--module", str(HERE / "bench-order.yang")) as (_, session, data):
        write(session, rules("".join(map(rule, names))))
        lab.figures.compare(Key("insert_middle", size), insert, lambda: data.change_leaf(session))
        _, (reply,) = session.call(get_config(rules("")))
        if re.findall(r"<name>(\w+)</name>", reply.decode()) != names:
            raise Failure("the list is in the wrong order")


def edit_with_nacm(lab: Lab, size: int) -> None:
    """The rule that permits the edit is the last of 100; the others each name one port."""
    paths = [(f"/b:ports/b:port[b:name='eth{2 * i}']", "deny") for i in range(99)]
    rules = "".join(
        f'<rule><name>r{i}</name><path xmlns:b="{NS}">{path}</path><action>{action}</action></rule>'
        for i, (path, action) in enumerate([*paths, ("/b:ports", "permit")])
    )
    group = "<groups><group><name>g</name><user-name>operator</user-name></group></groups>"
    rule_list = f"<rule-list><name>l</name><group>g</group>{rules}</rule-list>"
    with loaded(lab, size, *PLAIN) as (server, admin, data):
        write(admin, f'<nacm xmlns="{IETF}yang:ietf-netconf-acm">{group}{rule_list}</nacm>')
        with server.connect("operator") as operator:
            key = Key("edit_with_nacm", size)
            change = data.change_leaf
            lab.figures.compare(key, lambda: change(operator), lambda: change(admin))


def read_with_keyed_rules(lab: Lab, size: int) -> None:
    """A full read under 5,000 rules that each name one port, every second of which denies."""

    def read() -> float:
        seconds, (reply,) = operator.call(get_config(f'<ports xmlns="{NS}"/><services xmlns="{NS}"/>'))
        if (found := reply.count(b"<mtu>")) != len(data.ports.keys() - names[::2]):
            raise Failure(f"the rules left {found} of {len(data.ports)} ports")
        return seconds

    names = [f"eth{i}" for i in range(5_000)]
    rules = "".join(
        f"<rule><name>{name}</name><path xmlns:b=\"{NS}\">/b:ports/b:port[b:name='{name}']</path>"
        f"<action>{'permit' if i % 2 else 'deny'}</action></rule>"
        for i, name in enumerate(names)
    )
    group = "<groups><group><name>g</name><user-name>operator</user-name></group></groups>"
    rule_list = f"<rule-list><name>l</name><group>g</group>{rules}</rule-list>"
    with loaded(lab, size, *PLAIN) as (server, admin, data):
        write(admin, f'<nacm xmlns="{IETF}yang:ietf-netconf-acm">{group}{rule_list}</nacm>')
        with server.connect("operator") as operator:
            lab.figures.compare(Key("read_with_keyed_rules", size), read, lambda: data.read_all(admin), limit=20)


def edit_with_subscriber(lab: Lab, size: int) -> None:
    def watched() -> float:
        seconds = data.change_leaf(session)
        expect(subscriber.receive(), "netconf-config-change")
        return seconds

    with (
        loaded(lab, size, *PLAIN) as (_, plain, plain_data),
        loaded(lab, size, *PLAIN) as (server, session, data),
        server.connect() as subscriber,
    ):
        changes = f'<netconf-config-change xmlns="{IETF}yang:ietf-netconf-notifications"/>'
        subscribe(subscriber, changes)
        key = Key("edit_with_subscriber", size)
        lab.figures.compare(key, watched, lambda: plain_data.change_leaf(plain))


def with_plugin(lab: Lab, size: int) -> None:
    """A plugin that reads every port that it is told of, and supplies a state list."""

    def get_state() -> float:
        seconds, (reply,) = session.call(f'<get><filter><counters xmlns="{LOAD}"/></filter></get>')
        if (rows := reply.count(b"<counter>")) != size:
            raise Failure(f"expected {size} rows, got {rows}: {reply[:600]!r}")
        return seconds

    compare = lab.figures.compare
    with (
        loaded(lab, size, *PLAIN) as (_, plain, plain_data),
        loaded(lab, size, "--bundle", "bench", plugins=("bench",)) as (_, session, data),
    ):
        xml = data.xml()
        compare(
            Key("bulk_with_plugin", size),
            lambda: load_all(data, session, xml),
            lambda: load_all(plain_data, plain, xml),
            limit=3,
        )
        compare(
            Key("edit_with_plugin", size),
            lambda: data.change_leaf(session),
            lambda: plain_data.change_leaf(plain),
        )
        total = expect(session.call(f'<mtu-total xmlns="{LOAD}"/>')[1][0], "total").text
        if total != str(sum(int(port["mtu"]) for port in data.ports.values())):
            raise Failure("the plugin did not see every port")
        write(session, card(f"<rows>{size}</rows>"))
        data.read_all(session)
        compare(Key("state_list", size), get_state, lambda: data.read_all(session), limit=20)


def long_state_list(lab: Lab, size: int) -> None:
    """Reading ten times `size` entries from a plugin under the default limits, against `size`."""

    def reader(rows: int) -> Callable[[], float]:
        def read() -> float:
            write(session, card(f"<rows>{rows}</rows>"))
            seconds, (reply,) = session.call(f'<get><filter><counters xmlns="{LOAD}"/></filter></get>')
            if (found := reply.count(b"<counter>")) != rows:
                raise Failure(f"expected {rows} rows, got {found}: {reply[:600]!r}")
            return seconds

        return read

    with Wasil(lab, "--bundle", "bench", plugins=("bench",)) as server, server.connect() as session:
        lab.figures.compare(Key("long_state_list", size), reader(10 * size), reader(size), limit=3)


def load_cached(lab: Lab, size: int) -> None:
    def load() -> float:
        module = "<module>toaster</module>"
        request = f'<load xmlns="http://netconfcentral.org/ns/yuma-system">{module}</load>'
        seconds, (reply,) = session.call(request)
        expect(reply, "mod-revision")
        session.ok(f'<unload xmlns="urn:wasil:system">{module}</unload>')
        return seconds

    with loaded(lab, size, *PLAIN, plugins=("toaster",)) as (_, session, data):
        load()  # Fills the cache.
        lab.figures.compare(Key("load_cached", size), load, lambda: data.change_leaf(session), 20)


def read_while_spinning(lab: Lab, size: int) -> None:
    """The slowest read while another session's plugin loops until it is stopped."""
    request = '<misbehave xmlns="urn:wasil:rogue"><how>spin</how></misbehave>'
    with (
        loaded(lab, size, *PLAIN, "--module", "rogue", plugins=("rogue",)) as (server, session, data),
        server.connect() as other,
        ThreadPoolExecutor(1) as pool,
    ):
        spinning = pool.submit(other.call, request)
        checked = read_until(data, session, spinning.done)
        expect(spinning.result()[1][0], "rpc-error")
        lab.figures[Key("read_while_spinning", size)] = Figure.quantile(checked(), 1)


def many_sessions(lab: Lab, size: int) -> None:
    with loaded(lab, size, *PLAIN) as (server, _, data), ExitStack() as stack:
        before = memory(server.pid, "VmRSS")
        sessions = [stack.enter_context(server.connect()) for _ in range(500)]
        times = [data.read_one(session) for session in sessions * 2]
        lab.figures[Key("read_among_500_sessions", size)] = Figure.median(times)
        lab.figures[Key("rss_with_1_session", size)] = before
        lab.figures[Key("rss_with_500_sessions", size)] = memory(server.pid, "VmRSS")


def many_subscribers(lab: Lab, _: int) -> None:
    """Events a second, each of which reaches all of 100 subscribers."""
    burst, toml = 100, "[plugin.bench.limits]\nnotifications-per-second = 1000000\n"
    with (
        Wasil(lab, "--bundle", "bench", plugins=("bench",), toml=toml) as server,
        server.connect() as session,
        ExitStack() as stack,
    ):
        subscribers = [stack.enter_context(server.connect()) for _ in range(100)]
        for subscriber in subscribers:
            subscribe(subscriber, f'<tick xmlns="{LOAD}"/>')
        started, events = now(), 0
        while now() < started + lab.figures.seconds:
            session.ok(f'<burst xmlns="{LOAD}"><count>{burst}</count></burst>')
            for subscriber in subscribers:
                if not all(b">%d</number>" % i in subscriber.receive() for i in range(burst)):
                    raise Failure("an event is missing or out of order")
            events += burst
        rate = events / (now() - started)
        lab.figures[Key("events_to_100_subscribers")] = Figure(rate, "events/s", events)


def subagents(lab: Lab, _: int) -> None:
    """A one-leaf commit that every sub-agent is told of, at once and with 20 ms a phase."""

    def await_agents(wanted: int) -> None:
        request = '<get><filter><plugins xmlns="urn:wasil:system"/></filter></get>'
        deadline = now() + lab.timeout
        while session.call(request)[1][0].count(b">running<") < wanted:
            if now() > deadline:
                raise TimeoutError
            time.sleep(0.1)

    levels, run_path = count(), lab.run_path("bench")
    with (
        Wasil(lab, *PLAIN, "--module", str(MODELS / "bench-load.yang")) as server,
        server.connect() as session,
        ExitStack() as stack,
    ):
        command = [str(lab.wasil), "subsystem", "--server", str(server.state / "wasil.sock")]
        command += ["--runpath", run_path, "--state-dir", str(lab.folder())]
        for agents in range(1, 33):
            agent = subprocess.Popen([*command, "--id", f"card{agents}"], stderr=subprocess.DEVNULL)
            stack.callback(stop, agent)
            if agents not in (1, 8, 32):
                continue
            await_agents(agents)
            for delay, name in (0, "commit"), (20, "slow_commit"):
                write(session, card(f"<delay>{delay}</delay>"))
                lab.figures[Key(f"{name}_{agents}_subagents")] = lab.figures.sample(
                    lambda: write(session, card(f"<level>{next(levels)}</level>"))
                )


ALL: list[Callable[[Lab, int], None]] = [
    *(insert_middle, edit_with_nacm, edit_with_subscriber, with_plugin, load_cached),
    *(read_with_keyed_rules, long_state_list),
    *(read_while_spinning, many_sessions, many_subscribers, subagents),
]
