"""Sheets to a workbook: titles, headings, formats, charts and the page set-up."""

import io
from itertools import groupby
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range, xl_rowcol_to_cell

from facade_eval.outputs.sheets import sizes
from facade_eval.outputs.sheets.model import Chart, Column, Sheet, Table
from facade_eval.outputs.sheets.rows import Rows, fill_rows
from facade_eval.outputs.text import xml_safe

FONTS = {"ja": "ＭＳ Ｐゴシック", "en": "Calibri"}
A4 = 9
PORTRAIT_WIDTH = 95  # half-width characters across A4 at full size
PIXELS_PER_CHARACTER, PIXELS_PER_ROW = 7, 20
LONG_TABLE = 12  # rows; from here a table gets a filter
_GRID = {"border": 1, "border_color": "#A6A6A6", "valign": "vcenter"}
_HEADING = _GRID | {"bg_color": "#DDE5EE", "align": "center", "text_wrap": True}
_TOTAL = {"bold": True, "bg_color": "#E7E7E7"}
_FILL_IN = "#FFFBE0"


def write_workbook(sheets: list[Sheet], file: Path, lang: str) -> None:
    skeleton = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(skeleton, options) as book:
        book.set_properties({"title": sheets[0].title})
        book.set_tab_ratio(85)
        runs = [_Page(book, sheet, FONTS[lang]).write() for sheet in sheets]
    fill_rows(skeleton, runs, file)


class _Page:
    """Writes one sheet from top to bottom, all but its tables' rows."""

    def __init__(self, book: Any, sheet: Sheet, font: str) -> None:
        self.book, self.sheet, self.font = book, sheet, font
        self.page = book.add_worksheet(sheet.name)
        self.widths = sizes.sheet_widths(sheet.tables)
        self.printed = max(sum(column.printed for column in table.columns) for table in sheet.tables)
        # A narrow table is widened to the page, which also gives the paragraphs room.
        stretch = max(1.0, PORTRAIT_WIDTH / sum(self.widths[: self.printed]))
        self.widths = [round(width * stretch, 1) for width in self.widths]
        self.width = sum(self.widths[: self.printed])
        self.row = 0
        self.runs: list[Rows] = []

    def write(self) -> list[Rows]:
        sheet = self.sheet
        for place, width in enumerate(self.widths):
            self.page.set_column(place, place, width)
        if not sheet.bare:
            self._paragraph(sheet.title, bold=True, font_size=14)
            for text in sheet.lead:
                self._paragraph(text)
        for table in sheet.tables:
            if table.title:
                self.row += 1
                self._paragraph(table.title, bold=True, font_size=11)
            if table.prose:
                for text in table.columns[0].values:
                    self._paragraph(text)
            else:
                self._table(table)
        if sheet.notes and not sheet.bare:
            self.row += 1
            for text in sheet.notes:
                self._paragraph(text, font_size=9)
        self._set_up_page()
        return self.runs

    def _format(self, **properties: object) -> Any:
        return self.book.add_format({"font_name": self.font, "font_size": 10, "font_scheme": ""} | properties)

    def _span(self, rows: tuple[int, int], columns: tuple[int, int], text: str, style: Any) -> None:
        if rows[0] != rows[1] or columns[0] != columns[1]:
            self.page.merge_range(rows[0], columns[0], rows[1], columns[1], "", style)
        # XlsxWriter would take "<r>…</r>" for ready-made XML.
        text = xml_safe(f" {text}" if text.startswith("<r>") else text)
        self.page.write_string(rows[0], columns[0], text, style)

    def _paragraph(self, text: str, font_size: int = 10, bold: bool = False) -> None:
        style = self._format(text_wrap=True, valign="top", font_size=font_size, bold=bold)
        scale = font_size / 10
        self.page.set_row(self.row, sizes.height(sizes.lines(text, self.width / scale)) * scale)
        self._span((self.row, self.row), (0, self.printed - 1), text, style)
        self.row += 1

    def _table(self, table: Table) -> None:
        first_heading = self.row
        self._headings(table.columns)
        top, body = self.row, len(table) - table.totals
        last_column = len(table.columns) - 1
        for place, column in enumerate(table.columns):
            if body:
                self._decorate(column, place, top, top + body - 1)
        heights = sizes.row_heights(table, self.widths)
        for first, stop, extra in ((0, body, {}), (body, len(table), _TOTAL)):
            if stop > first:
                for place, column in enumerate(table.columns):
                    self.page.write_blank(top + stop - 1, place, None, self._cell_format(column, extra))
                self.runs.append(Rows(table.columns, heights, top, first, stop))
        if table.emphasis and body:
            column, text = table.emphasis
            cell = xl_rowcol_to_cell(top, table.columns.index(column), col_abs=True)
            shaded = self.book.add_format({"bg_color": "#F0F3F7"})
            rule = {"type": "formula", "criteria": f'={cell}="{text}"', "format": shaded}
            self.page.conditional_format(top, 0, top + body - 1, last_column, rule)
        if table is self.sheet.tables[-1] and not table.chart and not self.sheet.one_page:
            self._keep_in_view(first_heading, top, table)
        self.row += len(table)
        if table.chart:
            self._chart(table, table.chart, top)

    def _headings(self, columns: list[Column]) -> None:
        style = self._format(**_HEADING)
        upper = self.row
        lower = upper + any(column.group for column in columns)
        upper_lines, place = 1, 0
        for group, members in groupby(columns, lambda column: column.group):
            count = len(list(members))
            if group:
                self._span((upper, upper), (place, place + count - 1), group, style)
                upper_lines = max(upper_lines, sizes.lines(group, sum(self.widths[place : place + count])))
            place += count
        lower_lines = 1
        for place, column in enumerate(columns):
            self._span((lower if column.group else upper, lower), (place, place), column.heading, style)
            above = 0 if column.group or lower == upper else upper_lines
            lower_lines = max(lower_lines, sizes.lines(column.heading, self.widths[place]) - above)
        self.page.set_row(upper, sizes.height(upper_lines))
        self.page.set_row(lower, sizes.height(lower_lines))
        self.row = lower + 1

    def _cell_format(self, column: Column, extra: dict[str, object]) -> Any:
        properties: dict[str, object] = {**_GRID, **extra}
        if column.number_format:
            # "_ " leaves a space between a number and the cell's border.
            properties["num_format"] = ";".join(f"{part}_ " for part in column.number_format.split(";"))
        else:
            # The text format keeps "=1+1" or "1-2" as it is even when someone edits the cell.
            properties |= {"num_format": "@", "text_wrap": column.printed}
            properties["align"] = "center" if column.centred else "left"
        if column.validation:
            properties["bg_color"] = _FILL_IN
        if column.links:
            properties |= {"font_color": "#0B4F9E", "underline": 1}
        return self._format(**properties)

    def _decorate(self, column: Column, place: int, top: int, bottom: int) -> None:
        if column.validation:
            self.page.data_validation(top, place, bottom, place, dict(column.validation))
        for text, colour in column.colours.items():
            fill = self.book.add_format({"bg_color": colour, "font_color": _ink(colour)})
            rule = {"type": "cell", "criteria": "==", "value": f'"{text}"', "format": fill}
            self.page.conditional_format(top, place, bottom, place, rule)
        if column.links:
            for row, name in enumerate(column.values, top):
                self.page.write_url(row, place, f"internal:{quote_sheetname(name)}!A1", string=name)

    def _keep_in_view(self, first_heading: int, top: int, table: Table) -> None:
        """Repeat the headings on each page, and freeze them unless all above them would fill the window."""
        self.page.repeat_rows(first_heading, top - 1)
        if first_heading <= 5:
            self.page.freeze_panes(top, self.sheet.frozen_columns)
        if len(table) >= LONG_TABLE:
            self.page.autofilter(top - 1, 0, top + len(table) - table.totals - 1, len(table.columns) - 1)

    def _chart(self, table: Table, chart: Chart, top: int) -> None:
        drawing = self.book.add_chart({"type": "bar", "subtype": "percent_stacked"})
        bottom, font = top + len(table) - 1, {"name": self.font, "size": 9}
        for column, name, colour in chart.series:
            place = table.columns.index(column)
            drawing.add_series(
                {
                    "name": name,
                    "categories": [self.sheet.name, top, 0, bottom, 0],
                    "categories_data": [xml_safe(name) for name in table.columns[0].values],
                    "values": [self.sheet.name, top, place, bottom, place],
                    "values_data": column.values.fillna(0).tolist(),
                    "fill": {"color": colour},
                    "border": {"color": "#595959", "width": 0.25},
                    "gap": 50,
                }
            )
        rows = 7 + len(table)
        drawing.set_title({"name": chart.title, "name_font": font | {"size": 11}})
        drawing.set_legend({"position": "bottom", "font": font})
        drawing.set_y_axis({"reverse": True, "num_font": font})
        grid = {"visible": True, "line": {"color": "#D9D9D9"}}
        drawing.set_x_axis({"label_position": "high", "num_font": font, "min": 0, "major_gridlines": grid})
        drawing.set_size({"width": self.width * PIXELS_PER_CHARACTER, "height": rows * PIXELS_PER_ROW})
        for row in range(self.row, self.row + rows + 1):
            self.page.set_row_pixels(row, PIXELS_PER_ROW + 1)  # a set height, which no program refits
        self.page.insert_chart(self.row, 0, drawing, {"y_offset": 14, "description": chart.title})
        self.row += rows + 1

    def _set_up_page(self) -> None:
        page, sheet = self.page, self.sheet
        page.set_paper(A4)
        if self.width > (1.1 if sheet.one_page else 1.25) * PORTRAIT_WIDTH:
            page.set_landscape()
        page.fit_to_pages(1, int(sheet.one_page))
        page.set_margins(left=0.5, right=0.5, top=0.7, bottom=0.65)
        page.center_horizontally()
        page.hide_gridlines(2)
        page.print_area(0, 0, self.row - 1, self.printed - 1)
        page.ignore_errors({"number_stored_as_text": xl_range(0, 0, self.row, len(self.widths))})
        font = f'&"{self.font},Regular"'
        if sheet.bare:
            title, notes = (text.replace("&", "&&") for text in (sheet.title, " ".join(sheet.notes)))
            page.set_header(f"&L&12{font}{title}\n&9{font}{notes}")
        page.set_footer(f"&L&9{font}&A&R&9{font}&P / &N")


def _ink(fill: str) -> str:
    red, green, blue = bytes.fromhex(fill[1:])
    return "#000000" if 0.299 * red + 0.587 * green + 0.114 * blue > 128 else "#FFFFFF"
