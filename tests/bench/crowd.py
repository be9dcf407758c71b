"""Twenty users send the costliest requests that they can, to a server that has little to give."""

import os
import random
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context

from .figures import Figure, Key
from .model import NS, Data, port, render
from .scenarios import IETF, PLAIN
from .servers import Lab, Wasil, memory
from .session import Failure, Session, edit, expect, get_config
from .workloads import read_until

USERS = [f"user{number}" for number in range(20)]
SECONDS = 30
# Running has at most this many entries, so that it leaves room under the cap.
ENTRIES = 20_000
EVERYONE_WRITES = f'<nacm xmlns="{IETF}yang:ietf-netconf-acm"><write-default>permit</write-default></nacm>'


def costly_requests(size: int) -> list[str]:
    def new_ports(count: int) -> str:
        return render("port", map(port, range(size, size + count)))

    def wide_filter(count: int) -> str:
        return render("port", ({"name": f"eth{i}"} for i in range(count)))

    xpath = f'type="xpath" xmlns:b="{NS}" select="/b:ports/b:port[count(../b:port[b:mtu > 1]) = 0]"'
    lock = (
        f'<partial-lock xmlns="{IETF}netconf:partial-lock:1.0"><select xmlns:b="{NS}">//b:mtu</select></partial-lock>'
    )
    subscribe = f'<create-subscription xmlns="{IETF}netconf:notification:1.0"><filter>{wide_filter(20_000)}</filter>'
    return [
        edit(new_ports(20_000)),
        edit(new_ports(250_000)),
        f"<validate><source><config>{new_ports(50_000)}</config></source></validate>",
        "<validate><source><candidate/></source></validate>",
        "<discard-changes/>",
        "<get/>",
        get_config("", xpath),
        get_config(wide_filter(100_000)),
        lock,
        f"{subscribe}</create-subscription>",
    ]


def run_crowd(commands: list[list[str]], size: int, timeout: float) -> Counter[str]:
    """Counts the answers by their error-tag. It runs in a process of its own, which gives way to the one that times."""
    os.nice(19)
    requests = costly_requests(size)
    sessions = [Session(command, timeout) for command in commands]
    end = time.monotonic() + SECONDS

    def run_user(number: int) -> Counter[str]:
        draw, answers = random.Random(number), Counter[str]()
        with sessions[number] as session:
            while time.monotonic() < end:
                _, (reply,) = session.call(draw.choice(requests))
                while b"<notification" in reply[:100]:
                    reply = session.receive()
                is_error = b"<rpc-error" in reply[:300]
                answers[expect(reply, "rpc-error").findtext("{*}error-tag", "") if is_error else "ok"] += 1
        return answers

    with ThreadPoolExecutor(len(sessions)) as pool:
        return sum(pool.map(run_user, range(len(sessions))), Counter[str]())


@contextmanager
def crowded(lab: Lab, data: Data, max_memory: str, *wrapper: str) -> Iterator[tuple[Wasil, Future[Counter[str]]]]:
    users = [f"--user={user}={lab.key()}.pub" for user in USERS]
    server = Wasil(lab, *PLAIN, *users, f"--max-memory={max_memory}", saved=data.xml() + EVERYONE_WRITES)
    server.command[:0] = wrapper
    with server, ProcessPoolExecutor(1, get_context("fork")) as pool:
        server.connect().close()  # The first login records the host key.
        crowd = pool.submit(run_crowd, [server.ssh_command(user) for user in USERS], data.size, lab.timeout)
        yield server, crowd
        # The locks and subscriptions that the requests take refuse those that come later.
        if unexpected := set(crowd.result()) - {"ok", "resource-denied", "lock-denied", "operation-failed", "too-big"}:
            raise Failure(f"a request was refused with {unexpected}")


def crowd_under_memory_cap(lab: Lab, size: int) -> None:
    """Meanwhile the superuser logs in, reads, and kills a session, again and again."""
    data, times = Data(min(size, ENTRIES)), []
    with crowded(lab, data, "256MiB") as (server, crowd):
        while not crowd.done():
            with server.connect() as victim, server.connect() as superuser:
                kill = f"<kill-session><session-id>{victim.id}</session-id></kill-session>"
                times.append(superuser.setup_seconds + data.read_one(superuser) + superuser.ok(kill))
            time.sleep(0.5)
        answers = crowd.result()
        lab.figures[Key("crowd_under_memory_cap", size)] = memory(server.pid)
        lab.figures[Key("crowd_superuser_slowest", size)] = Figure.quantile(times, 1)
        lab.figures[Key("crowd_denied", size)] = Figure(100 * answers["resource-denied"] / answers.total(), "%")


def read_in_crowd_on_one_core(lab: Lab, size: int) -> None:
    """The slowest one-entry read of an ordinary user."""
    data, (core, *others) = Data(min(size, ENTRIES)), sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, others or [core])
    try:
        wrapper = ("taskset", "--cpu-list", str(core))
        with crowded(lab, data, "2GiB", *wrapper) as (server, crowd), server.connect("operator") as reader:

            def is_done_after_a_pause() -> bool:
                time.sleep(0.01)
                return crowd.done()

            times = read_until(data, reader, is_done_after_a_pause)()
            lab.figures[Key("read_in_crowd_on_one_core", size)] = Figure.quantile(times, 1)
    finally:
        os.sched_setaffinity(0, [core, *others])


ALL = [crowd_under_memory_cap, read_in_crowd_on_one_core]
