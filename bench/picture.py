"""Draws time against error from the output of `make bench ARGS=--races=races.json`.

usage: python bench/picture.py races.json performance.png
"""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

from slowfold.plot._styles import COLOURS

PANELS = {"eigenvalues": "Four eigenvalues", "reduce x1,v1": "Closure of (x1, v1)"}


def draw(ax, rows):
    peers = {}
    bars = [
        (f"slowfold, {row['label'].rpartition(', ')[2]}", row["ours"], row["errors"][0], COLOURS[0])
        for row in rows
        if ", " in row["label"]
    ]
    for row in rows:
        peers.setdefault(row["peer_name"], (row["peer"], row["errors"][1], COLOURS[1]))
    bars += sorted(((name, *rest) for name, rest in peers.items()), key=lambda bar: bar[1])
    names, times, errors, colours = zip(*bars, strict=True)
    drawn = ax.barh(names, [1e9 * time for time in times], color=colours, log=True)
    ax.bar_label(drawn, [f"error {error:.1g} eps" for error in errors], padding=4)
    ax.set(xlim=(1, 2e8), xlabel="nanoseconds a point")
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)


def main(races, picture):
    rows = [row for row in json.loads(Path(races).read_text()) if "errors" in row]
    figure = Figure(figsize=(10.5, 3.2), layout="constrained")
    for ax, (work, title) in zip(figure.subplots(1, 2), PANELS.items(), strict=True):
        draw(ax, [row for row in rows if row["label"].split(", ")[0] == work])
        ax.set_title(title)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
