"""Commit time against datastore size, as an SVG with logarithmic axes."""

import math

from .figures import Figure, Figures, Key

WIDTH, HEIGHT = 720, 380
LEFT, RIGHT, TOP, BOTTOM = 76, 660, 64, 320
INK, GRID = "#424a53", "#e3e6ea"
COLOURS = {"wasil": "#0b62d6", "netconfd": "#c2410c"}
LABELS = {"wasil": "wasil (synced to disk)", "netconfd": "Yuma123 netconfd (not synced)"}


def text(x: float, y: float, words: object, anchor: str = "middle", fill: str = INK) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{fill}">{words}</text>'


def line(y: float, style: str) -> str:
    return f'<line x1="{LEFT}" x2="{RIGHT}" y1="{y:.1f}" y2="{y:.1f}" {style}/>'


def draw(figures: Figures) -> str | None:
    """None if the run has no commit times at two sizes."""
    series: dict[str, list[tuple[int, float]]] = {}
    for key, figure in sorted(figures.items()):
        if key.name == "edit_leaf" and figure.value:
            series.setdefault(key.subject, []).append((key.size, figure.value))
    sizes = sorted({size for points in series.values() for size, _ in points})
    if len(sizes) < 2:
        return None
    sync = figures.get(Key("fdatasync", 0, "disk"), Figure()).value
    times = [time for points in series.values() for _, time in points] + ([sync] if sync else [])
    low, high = math.floor(math.log10(min(times) / 1.5)), math.ceil(math.log10(max(times) * 1.5))

    def x(size: int) -> float:
        share = math.log(size / sizes[0]) / math.log(sizes[-1] / sizes[0])
        return LEFT + 36 + share * (RIGHT - LEFT - 72)

    def y(time: float) -> float:
        return BOTTOM - (math.log10(time) - low) / (high - low) * (BOTTOM - TOP)

    title = "Change one leaf and commit, over SSH"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" role="img"'
        f' font-family="system-ui, sans-serif" font-size="13"><title>{title}</title>',
        f'<rect width="{WIDTH}" height="{HEIGHT}" rx="6" fill="#fff"/>',
        f'<text x="{LEFT}" y="28" font-size="16" font-weight="600" fill="#1f2328">{title}</text>',
        text((LEFT + RIGHT) / 2, BOTTOM + 44, "list entries in the datastore"),
        *(text(x(size), BOTTOM + 20, f"{size:,}") for size in sizes),
    ]
    for time in (10.0**power for power in range(low, high + 1)):
        label = f"{time / 1000:g} s" if time >= 1000 else f"{time:g} ms"
        parts += [line(y(time), f'stroke="{GRID}"'), text(LEFT - 8, y(time) + 4, label, "end")]
    if sync:
        parts.append(line(y(sync), f'stroke="{INK}" stroke-dasharray="4 4"'))
        parts.append(text(RIGHT, y(sync) - 6, "one append and fdatasync", "end"))
    for index, (subject, points) in enumerate(sorted(series.items(), reverse=True)):
        colour = COLOURS[subject]
        path = " ".join(f"{x(size):.1f},{y(time):.1f}" for size, time in points)
        parts.append(text(LEFT + 170 * index, 50, f"● {LABELS[subject]}", "start", colour))
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        for size, time in points:
            parts.append(f'<circle cx="{x(size):.1f}" cy="{y(time):.1f}" r="4" fill="{colour}"/>')
            aside = 0 if subject == "wasil" else -16  # Clear of a line that rises steeply.
            parts.append(text(x(size) + aside, y(time) - 10, Figure(time), fill=colour))
    return "\n".join([*parts, "</svg>\n"])
