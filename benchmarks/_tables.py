"""Prints results as they stand in the manual."""

from __future__ import annotations

RUNS = 3  # of which a timed figure is the median


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
