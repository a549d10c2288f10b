"""Mirror plots and structures as SVG, so small that a page can hold thousands."""

import re
from collections import defaultdict
from html import escape
from xml.etree import ElementTree

import numpy as np

from speclib.chemistry.structures import drawing
from speclib.library.plots import labelled_peaks
from speclib.search.pair import Side

_WIDTH, _HEIGHT = 800, 330
_MIDDLE, _TALLEST, _MARGIN = 150, 125, 45
_MOST_LABELS = 5


def mirror_svg(query: Side, reference: Side) -> str:
    """Draw the query upwards and the library spectrum downwards, each scaled to its base peak."""
    all_mz = np.concatenate((query.mz, reference.mz))
    low, high = np.floor(all_mz.min()) - 1, np.ceil(all_mz.max()) + 1
    scale = (_WIDTH - 2 * _MARGIN) / (high - low)
    parts, labels = [], []
    for side, sign, colour in ((query, -1, "query"), (reference, 1, "library")):
        if not len(side.mz):
            continue
        xs = np.rint(_MARGIN + (side.mz - low) * scale).astype(np.int64)
        heights = 100 * side.intensity / side.intensity.max()
        lengths = np.ceil(heights * _TALLEST / 100).astype(np.int64)
        for chosen, kind in ((~side.is_matched, "unmatched"), (side.is_matched, colour)):
            # Of the peaks at one place, only the tallest can be seen.
            tallest = np.zeros(_WIDTH, np.int64)
            np.maximum.at(tallest, xs[chosen], lengths[chosen])
            sticks = "".join(f"M{x} {_MIDDLE}v{sign * tallest[x]}" for x in np.flatnonzero(tallest))
            parts.append(f'<path class="{kind}" d="{sticks}"/>')
        # No more decimals than the spectrum has.
        digits = next((n for n in range(4) if np.abs(side.mz - side.mz.round(n)).max() < 2e-5), 4)
        room = (40 + 13 * digits) / scale
        for peak in labelled_peaks(side.mz, heights, room)[:_MOST_LABELS]:
            y = _MIDDLE + sign * lengths[peak] + (17 if sign > 0 else -4)
            labels.append(f'<text x="{xs[peak]}" y="{y}">{side.mz[peak]:.{digits}f}</text>')
    base, right = _HEIGHT - 28, _WIDTH - _MARGIN
    axes = f"M{_MARGIN} {_MIDDLE}H{right}M{_MARGIN} {base + 6}v-6H{right}v6"
    for x, text in ((_MARGIN, f"{low:.0f}"), (_WIDTH // 2, "m/z"), (right, f"{high:.0f}")):
        labels.append(f'<text x="{x}" y="{_HEIGHT - 5}">{text}</text>')
    return (
        f'<svg class="mirror" role="img" aria-label="Mirror plot" viewBox="0 0 {_WIDTH} {_HEIGHT}">'
        f'<path class="axis" d="{axes}"/>{"".join(parts + labels)}</svg>'
    )


def structure_svg(smiles: str | None) -> str | None:
    """Return RDKit's drawing with one path for each style, in place of one for each stroke."""
    drawn = drawing(smiles, with_outlines=False) if smiles else None
    try:
        root = ElementTree.fromstring((drawn or "").partition("?>")[2])
    except ElementTree.ParseError:
        return None
    paths: dict[str, list[str]] = defaultdict(list)
    letters = []
    for element in root:
        style = dict(re.findall(r"([\w-]+):([^;]+)", element.get("style", "")))
        if element.tag.endswith("}path"):
            wanted = ("fill", "stroke", "stroke-width", "stroke-dasharray")
            look = ";".join(f"{name}:{style[name]}" for name in wanted if name in style)
            paths[look].append(re.sub(r" ?([A-Z]) ?", r"\1", element.get("d", "")))
        elif element.tag.endswith("}text"):
            look = f"font-size:{style.get('font-size')};fill:{style.get('fill')}"
            place = " ".join(f'{name}="{escape(element.get(name, ""))}"' for name in "xy")
            letters.append(
                f'<text {place} style="{escape(look)}">{escape(element.text or "")}</text>'
            )
    strokes = [
        f'<path style="{escape(look)}" d="{escape("".join(own))}"/>' for look, own in paths.items()
    ]
    start = '<svg class="structure" role="img" aria-label="Structure" viewBox="0 0 320 240">'
    return "".join([start, *strokes, *letters, "</svg>"])
