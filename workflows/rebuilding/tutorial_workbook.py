"""Rebuild the tutorial's workbook: synthetic tests of LVL, written down as a lab might.

python workflows/rebuilding/tutorial_workbook.py --out dolflow/data
"""

import argparse
from pathlib import Path

import numpy as np
import openpyxl
from openpyxl.styles import Font

import dolflow

LVL = {"A": 40.0, "B": 46.3, "w": 0.12, "tau_M": 60.0}  # of the US model; made up
MPA_PER_KN = 4.44  # 45 × 90 mm on edge, loaded at the third points of 1,620 mm
RATE = 720.0  # MPa/h: five minutes to failure
HELD = (8.5, 10.0)  # kN
TITLE = "LVL 45 × 90 mm on edge, span 1,620 mm, loaded at the third points"
NOTE = "Simulated from the US model. Not measurements."


def short_term():
    hours = dolflow.simulate("us", LVL, [{"pieces": 60, "rate": RATE}], seed=1)["time"].values
    for number, time in enumerate(hours, 1):
        yield f"S{number:02}", round(time * RATE / MPA_PER_KN, 2), round(time * 3600)


def creep_rupture():
    groups = [{"pieces": 40, "rate": RATE, "load": kn * MPA_PER_KN, "until": 8760, "inspect": 24} for kn in HELD]
    tests = dolflow.simulate("us", LVL, groups, seed=2).to_dataframe()
    for number, (kn, piece) in enumerate(zip(np.repeat(HELD, 40), tests.itertuples(), strict=True), 1):
        seen = piece.intact_at / 24 if piece.failed else None
        yield f"C{number:02}", kn, seen, piece.time / 24, "broken" if piece.failed else "intact"


def add_sheet(book, name, headers, rows):
    sheet, rows = book.create_sheet(name), list(rows)
    for row in ([TITLE], [], [*headers, "Synthetic"], [*rows[0], NOTE], *rows[1:]):
        sheet.append(row)
    for cell in sheet[3]:
        cell.font, sheet.column_dimensions[cell.column_letter].width = Font(bold=True), len(cell.value) + 4


def main(out):
    book = openpyxl.Workbook()
    book.remove(book.active)
    add_sheet(book, "Short term", ["Specimen", "Max load (kN)", "Time to failure (s)"], short_term())
    headers = ["Specimen", "Dead weight (kN)", "Last seen intact (days)", "Duration (days)", "Status"]
    add_sheet(book, "Creep rupture", headers, creep_rupture())
    out.mkdir(parents=True, exist_ok=True)
    book.save(out / "synthetic-lvl.xlsx")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    main(parser.parse_args().out)
