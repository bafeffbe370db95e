"""A script that measures a workbook's sheets under a memory limit, in a process that may die of it.

The workbook comes on standard input. It prints JSON lines: the sheets' names, and then each sheet's number of cells.
"""

import json
import sys
from contextlib import suppress


def main(library_folder: str, most_bytes: int, first_sheet: int) -> None:
    sys.path.append(library_folder)
    import fastexcel

    content = sys.stdin.buffer.read()
    # Windows has no such limits, and a lower one may be in force already.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    print(json.dumps("ready"), flush=True)
    try:
        book = fastexcel.read_excel(content)
    except fastexcel.FastExcelError as error:
        print(json.dumps(str(error)))
        return
    print(json.dumps(book.sheet_names), flush=True)
    for name in book.sheet_names[first_sheet:]:
        cells = 0
        # A damaged sheet is reported if it is ever read.
        with suppress(fastexcel.FastExcelError):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            cells = sheet.width * sheet.total_height
            del sheet
        print(cells, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
