"""An empty workbook for a lab to fill in, or the tutorial's."""

import io
from pathlib import Path
from typing import Any

_EXAMPLE = Path(__file__).parents[2] / "data" / "synthetic-lvl.xlsx"
_SHEETS = {
    "Ramps": {
        "piece": "Your own name for the piece. Optional.",
        "strength (MPa)": "The stress at which it broke.",
        "time (s)": "From the start of loading until it broke. Optional, but it shows the rate of loading.",
        "count": "How many pieces the row stands for. Blank is one.",
        "exclude": "Any text, such as the reason, leaves the row out.",
    },
    "Holds": {
        "piece": "Your own name for the piece. Optional.",
        "load (MPa)": "The stress that was held. Fill it in on every row.",
        "time (h)": "From the start of loading until it broke, was found broken, or the test ended. "
        "Write 0 if it broke on loading.",
        "failed": "1 if it broke under the load, and 0 if it survived.",
        "intact_at (h)": "If it was found broken at an inspection: when it was last seen whole. "
        "Write 0 for the first inspection. Blank if it was seen to break.",
        "residual strength (MPa)": "If a survivor was unloaded and then broken in a ramp: its strength.",
        "count": "How many pieces the row stands for, such as all the survivors at one load. Blank is one.",
        "exclude": "Any text, such as the reason, leaves the row out.",
    },
}
_OPENING = (
    "Load tests for dolflow",
    "Fill in the sheets Ramps (short-term tests) and Holds (constant loads), one row for each piece. "
    "Leave blank what does not apply.",
    "To use other units, change them in the headers: psi, ksi, kPa; s, min, h, days.",
    "Then see what is understood with: dolflow calibrate THIS-FILE.xlsx --dry-run",
)
_ROWS = 5000  # that check what is typed in `failed`


def workbook(example: bool = False) -> bytes:
    if example:
        return _EXAMPLE.read_bytes()
    import openpyxl
    from openpyxl.styles import Alignment, Font

    book = openpyxl.Workbook()
    guide = book.worksheets[0]
    guide.title = "Read me"
    for row, text in enumerate(_OPENING, 1):
        guide.cell(row, 1, text).alignment = Alignment(wrap_text=True, vertical="top")
        guide.merge_cells(start_row=row, end_row=row, start_column=1, end_column=2)
    guide["A1"].font, guide.row_dimensions[2].height = Font(bold=True, size=14), 32
    for name, columns in _SHEETS.items():
        guide.cell(guide.max_row + 2, 1, name).font = Font(bold=True)
        for header, meaning in columns.items():
            guide.append([header, meaning])
            for cell in guide[guide.max_row]:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
        _empty_sheet(book.create_sheet(name), list(columns))
    guide.column_dimensions["A"].width, guide.column_dimensions["B"].width = 24, 62
    book.save(data := io.BytesIO())
    return data.getvalue()


def _empty_sheet(sheet: Any, headers: list[str]) -> None:
    from openpyxl.styles import Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    sheet.append(headers)
    sheet.freeze_panes = "A2"
    for cell in sheet[1]:
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
        sheet.column_dimensions[cell.column_letter].width = max(len(cell.value) + 3, 10)
        if cell.value == "failed":
            check = DataValidation("list", formula1='"1,0"', showErrorMessage=True, error="1 broke, 0 survived")
            check.add(f"{cell.column_letter}2:{cell.column_letter}{_ROWS}")
            sheet.add_data_validation(check)
