"""Figures: how they are sampled, kept and printed."""

import math
import os
import statistics
import sys
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter as now
from typing import NamedTuple

from .session import Failure


class Key(NamedTuple):
    name: str
    size: int = 0
    subject: str = "wasil"


@dataclass
class Figure:
    value: float | None = None
    unit: str = "ms"
    samples: int = 1
    note: str = ""  # Stands in for a missing value.
    extra: dict[str, float] = field(default_factory=dict)
    load: float = field(default_factory=lambda: round(os.getloadavg()[0], 2))

    def __str__(self) -> str:
        if self.value is None:
            return self.note.partition(":")[0]
        digits = 0 if self.value >= 100 else 1 if self.value >= 10 else 2
        return f"{self.value:,.{digits}f} {self.unit}"

    @classmethod
    def median(cls, seconds: list[float]) -> "Figure":
        times = [each * 1000 for each in seconds]
        extremes = {"min": min(times), "max": max(times)}
        return cls(statistics.median(times), samples=len(times), extra=extremes)

    @classmethod
    def quantile(cls, seconds: list[float], share: float) -> "Figure":
        figure = cls.median(seconds)
        figure.extra["median"] = statistics.median(seconds) * 1000
        figure.value = sorted(seconds)[math.ceil(len(seconds) * share) - 1] * 1000
        return figure


class Figures(dict[Key, Figure]):
    """All that a run has measured."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.seconds = seconds

    def __setitem__(self, key: Key, figure: Figure) -> None:
        super().__setitem__(key, figure)
        print(f"{key.subject} {key.name} {key.size or ''}: {figure.note or figure}", file=sys.stderr)

    def in_turn(self, *tasks: Callable[[], float], limit: int = 200) -> list[Figure]:
        """Sample the tasks alternately, so that the machine's moods fall on all alike."""
        deadline, rounds = now() + self.seconds * len(tasks), list[list[float]]()
        while not rounds or (len(rounds) < limit and now() < deadline):
            rounds.append([task() for task in tasks])
        return [Figure.median(list(times)) for times in zip(*rounds, strict=True)]

    def sample(self, task: Callable[[], float], limit: int = 200) -> Figure:
        return self.in_turn(task, limit=limit)[0]

    def compare(self, key: Key, task: Callable[[], float], base: Callable[[], float], limit: int = 200) -> None:
        """Record a task's time, and under the subject "base" the time that it is held against."""
        self[key], self[key._replace(subject="base")] = self.in_turn(task, base, limit=limit)

    @contextmanager
    def attempt(self, key: Key) -> Iterator[None]:
        """Record a wrong answer or a time-out under `key`, in place of stopping the run."""
        try:
            yield
        except TimeoutError:
            self[key] = Figure(note="timed out")
        except (Failure, OSError, ET.ParseError) as error:
            self[key] = Figure(note=f"FAILED: {error}")


def table(rows: list[list[str]]) -> str:
    """A Markdown table that also reads well in a terminal. The first row is the heading."""
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = []
    for label, *cells in [rows[0], rule, *rows[1:]]:
        rest = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append("| " + " | ".join([label.ljust(widths[0]), *rest]) + " |")
    return "\n".join(lines)
