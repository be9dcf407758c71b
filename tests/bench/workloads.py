"""The workloads on bench.yang that any server with a candidate datastore can run."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from time import perf_counter as now

from .figures import Figure, Figures, Key
from .model import Data, by_subtree, clear, port, render, service
from .servers import Netconfd, Wasil, memory
from .session import Failure, Session, edit, write

NAMES = [
    *("validation", "bulk", "floor", "setup", "get_subtree", "get_xpath", "get_all"),
    *("read_8_sessions", "edit_leaf", "read_p99_in_commits", "create_ref", "delete_port"),
    *("peak_rss", "boot"),
]
WRITES = {"bulk", "edit_leaf", "read_p99_in_commits", "create_ref", "delete_port"}


def round_trip(session: Session) -> float:
    lock, unlock = (f"<{op}><target><running/></target></{op}>" for op in ("lock", "unlock"))
    return session.ok(lock, unlock) / 2


def read_until(data: Data, session: Session, done: Callable[[], bool]) -> Callable[[], list[float]]:
    """Read in a tight loop. Calling the result checks the replies and gives the times."""
    reads: list[tuple[str, float, list[bytes]]] = []
    while not (reads and done()):
        name = data.pick(0)
        reads.append((name, *session.call(by_subtree(name))))

    def checked() -> list[float]:
        for name, _, (reply,) in reads:
            data.expect_port(reply, name)
        return [seconds for _, seconds, _ in reads]

    return checked


def load_all(data: Data, session: Session, xml: str) -> float:
    clear(session)
    seconds = write(session, xml)
    data.read_all(session)
    return seconds


class Workloads:
    """One server at one size. Each public method but `run` is a workload."""

    def __init__(self, server: Wasil | Netconfd, size: int, figures: Figures) -> None:
        self.server, self.data, self.figures = server, Data(size), figures

    def run(self, chosen: list[str]) -> None:
        """`bulk` always runs, since it brings the data. The last step reads all of it back."""
        for name in NAMES:
            if name != "bulk" and name not in chosen:
                continue
            key = Key(name, self.data.size, self.server.name)
            with self.figures.attempt(key), self.server.connect() as session:
                self.figures[key] = getattr(self, f"_{name}")(session)
            if name in WRITES and self.figures[key].value is None:
                return  # What the server holds can no longer be told, so nothing can be checked.
        key = Key("read_back", self.data.size, self.server.name)
        with self.figures.attempt(key), self.server.connect() as session:
            self.data.read_all(session)

    def _validation(self, session: Session) -> Figure:
        good = service(1, 1)
        invalid = {
            "pattern": render("port", [port(1) | {"mac": "nonsense"}]),
            "range": render("port", [port(1) | {"mtu": "1"}]),
            "leafref": render("service", [good | {"port": "absent0"}]),
            "must": render("service", [good | {"min-rate": "2000"}]),
            "unique": render("service", [good | {"tag": "0"}]),
        }
        for name, content in invalid.items():
            clear(session)
            write(session, Data(10).xml())
            if not any(b"rpc-error" in r for r in session.call(edit(content), "<commit/>")[1]):
                raise Failure(f"data that breaks the {name} was committed")
        return Figure(note="yes")

    def _bulk(self, session: Session) -> Figure:
        xml = self.data.xml()
        return self.figures.sample(lambda: load_all(self.data, session, xml), 5)

    def _floor(self, session: Session) -> Figure:
        return self.figures.sample(lambda: round_trip(session), 1000)

    def _setup(self, _: Session) -> Figure:
        def once() -> float:
            with self.server.connect() as session:
                round_trip(session)
                return session.setup_seconds

        return self.figures.sample(once, 20)

    def _get_subtree(self, session: Session) -> Figure:
        return self.figures.sample(lambda: self.data.read_one(session), 1000)

    def _get_xpath(self, session: Session) -> Figure:
        return self.figures.sample(lambda: self.data.read_one(session, xpath=True), 1000)

    def _get_all(self, session: Session) -> Figure:
        return self.figures.sample(lambda: self.data.read_all(session), 20)

    def _read_8_sessions(self, _: Session) -> Figure:
        with ThreadPoolExecutor(8) as pool, ExitStack() as stack:
            sessions = [stack.enter_context(self.server.connect()) for _ in range(8)]
            started = now()
            end = started + self.figures.seconds
            checks = list(pool.map(lambda s: read_until(self.data, s, lambda: now() > end), sessions))
            elapsed = now() - started
        count = sum(len(checked()) for checked in checks)
        return Figure(count / elapsed, "req/s", count)

    def _edit_leaf(self, session: Session) -> Figure:
        return self.figures.sample(lambda: self.data.change_leaf(session))

    def _read_p99_in_commits(self, session: Session) -> Figure:
        def commit_until_saved(writer: Session) -> int:
            """Commit in a loop, which for wasil lasts until it has written a checkpoint."""
            if isinstance(self.server, Wasil):
                return self.server.commit_until_checkpoint(lambda: self.data.change_leaf(writer))
            return self.figures.sample(lambda: self.data.change_leaf(writer), sys.maxsize).samples

        with ThreadPoolExecutor(1) as pool, self.server.connect() as other:
            writing = pool.submit(commit_until_saved, other)
            checked = read_until(self.data, session, writing.done)
        figure = Figure.quantile(checked(), 0.99)
        figure.extra["commits"] = writing.result()
        return figure

    def _create_ref(self, session: Session) -> Figure:
        limit = min(200, self.data.size // 50 + 1)  # Keep the list near its size.
        return self.figures.sample(lambda: self.data.create_service(session), limit)

    def _delete_port(self, session: Session) -> Figure:
        return self.figures.sample(lambda: self.data.delete_port(session))

    def _peak_rss(self, _: Session) -> Figure:
        return memory(self.server.pid)

    def _boot(self, _: Session) -> Figure:
        if not isinstance(self.server, Wasil):
            return Figure(note="-")
        return self.figures.sample(self.server.restart, 3)
