"""Runs as a process of its own: a workbook on standard input, its pickled sheets on standard output.

The library lays each sheet out as a full rectangle and aborts when memory runs out, so one far cell in a tiny file
would end the web server. Here it ends only this process.
"""

import contextlib
import io
import pickle
import sys

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_LARGE = 3


def main() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]), int(sys.argv[1])))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets, cells = [], 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        cells += (last_row + 1) * (last_column + 1)
        if cells > int(sys.argv[2]):
            sys.exit(TOO_LARGE)
        rows = sheet.to_python(skip_empty_area=False)
        sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, rows, sheet.merged_cell_ranges or []))
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    try:
        main()
    except CalamineError as error:
        if "limit exceeded" not in str(error):  # from 0.11 the library refuses such a sheet itself
            raise
        sys.exit(TOO_LARGE)
