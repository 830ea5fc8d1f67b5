"""Writes seeded workbooks with openpyxl and XlsxWriter into the current folder, and prints as JSON what each should import as."""

import datetime as dt
import json
import random
import sys
from decimal import Decimal

import openpyxl
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904

ROWS = 200
EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
rng = random.Random(int(sys.argv[1]))


def same(value):
    return value, value


# Each function below draws one value, and returns it as it is written and as it should be sent.
def text():
    return same("a" + "".join(rng.choices("aZ0 é語😀<&>\"'\n\t", k=rng.randrange(12))) + "z")


def instant(milliseconds=0):
    seconds = rng.randint(-2 * 10**9, 4 * 10**9)
    return (EPOCH + dt.timedelta(seconds=seconds, milliseconds=milliseconds)).replace(tzinfo=None), seconds


def day():
    days = rng.randint(-24000, 40000)
    return (EPOCH + dt.timedelta(days)).date(), days * 86400


def time_of_day():
    value = dt.time(rng.randrange(24), rng.randrange(60), rng.randrange(60))
    return value, str(value)


def duration():
    hours, minutes = rng.randrange(20000), rng.randrange(60)
    return dt.timedelta(hours=hours, minutes=minutes), f"{hours}:{minutes:02}"


def number():
    return same(round(rng.uniform(-1e6, 1e6), rng.randrange(8)))


def code(template, below):
    value = rng.randrange(below)
    return value, template.format(value)


def cents():
    value = Decimal(rng.randrange(10**9)) / 100
    return value, float(value)


COLUMNS = [
    ("General", text),
    ("@", lambda: same(f"{rng.randrange(999):05}")),
    ("General", lambda: same(rng.random() < 0.5)),
    ("General", lambda: same(rng.randint(-(10**15) + 1, 10**15 - 1))),
    ("General", lambda: same(f"https://example.com/{rng.randrange(99)}")),
    ("General", lambda: (rng.choice(["#N/A", "#DIV/0!"]), None)),
    ("0.00", cents),
    *(
        (form, number)
        for form in ("General", "0%", "0.00E+00", "# ?/?", '0.0 "days"', "#,##0;[Red]-#,##0", "[$€-407]0")
    ),
    *((form, day) for form in ("mm-dd-yy", "yyyymmdd", "d-mmm", "[$-F800]dddd, mmmm dd, yyyy", 'yyyy"年"m"月"d"日"')),
    *((form, instant) for form in ("m/d/yy h:mm", "yyyy-mm-ddThh:mm:ss", "dd.mm.yyyy hh:mm:ss;@")),
    ("yyyy-mm-dd hh:mm:ss.000", lambda: instant(rng.randrange(1000))),
    ("hh:mm:ss", time_of_day),
    ("[h]:mm", duration),
    ("00000", lambda: code("{:05}", 10**4)),
    ('"EMP-"0000', lambda: code("EMP-{:04}", 10**4)),
]


def with_openpyxl(name, rows, from_1904=False, iso_dates=False):
    book = openpyxl.Workbook(iso_dates=iso_dates)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    book.active.append(["userId"])
    book.active.sheet_state = "veryHidden"
    sheet = book.active = book.create_sheet("People")
    for line, row in enumerate(rows, 1):
        for column, (value, form) in enumerate(row, 1):
            if isinstance(value, str) and value.startswith("a") and line % 3 == 0:
                value = CellRichText(value[:-1], TextBlock(InlineFont(b=True), value[-1]))
            sheet.cell(line, column, value).number_format = form
    book.save(name)


def with_xlsxwriter(name, rows, **options):
    with xlsxwriter.Workbook(name, options) as book:
        old, sheet = book.add_worksheet("Old"), book.add_worksheet("People")
        old.write(0, 0, "userId")
        sheet.activate()
        old.hide()
        styles = {form: book.add_format({"num_format": form}) for form, _ in COLUMNS}
        for line, row in enumerate(rows):
            for column, (value, form) in enumerate(row):
                is_text = isinstance(value, str)
                if is_text and value.startswith("a") and line % 3 == 0:
                    sheet.write_rich_string(line, column, value[:-1], styles["@"], value[-1])
                elif is_text and value.startswith("#") or isinstance(value, (float, bool)) and value and line % 3 == 0:
                    sheet.write_formula(line, column, "=Old!B1", styles[form], value)
                else:
                    sheet.write(line, column, value, styles[form])


def case(writer, **options):
    name = " ".join([writer.__name__.removeprefix("with_"), *options]) + ".xlsx"
    drawn = [[same(None) if rng.random() < 0.1 else draw() for _, draw in COLUMNS] for _ in range(ROWS)]
    rows = [[(title, "General") for title in ["userId", *(f"c{index}" for index in range(len(COLUMNS)))]]]
    for line, row in enumerate(drawn):
        rows.append([(f"u{line}", "General"), *((written, form) for (written, _), (form, _) in zip(row, COLUMNS))])
    writer(name, rows, **options)
    attributes = [{f"c{index}": sent for index, (_, sent) in enumerate(row) if sent is not None} for row in drawn]
    return {"file": name, "attributes": attributes}


cases = [case(with_openpyxl), case(with_openpyxl, from_1904=True), case(with_openpyxl, iso_dates=True)]
cases += [case(with_xlsxwriter), case(with_xlsxwriter, date_1904=True), case(with_xlsxwriter, constant_memory=True)]
json.dump(cases, sys.stdout)
