"""The summary as a Word document, with real tables and numbered captions."""

import io
import re
from collections.abc import Iterable
from typing import Any

import docx
import numpy as np
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from bayes_assess.files import PathLike, atomic
from bayes_assess.reporting.blocks import SHADES, Gallery, Picture, Table
from bayes_assess.reporting.formats import numeric_columns

#: The width of the text on a page of A4, in cm.
_WIDTH = 17.0
#: The space on each side of a cell, in cm, and the usual size of its text.
_PADDING, _TABLE_SIZE, _POINTS_PER_CM = 0.08, 8.5, 72 / 2.54
_RED, _BLUE = RGBColor(0xB3, 0x26, 0x1E), RGBColor(0x1F, 0x5C, 0x8B)
#: What XML cannot hold.
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Document:
    """Builds the summary. Whatever it is given goes in as text, never as markup or a field."""

    def __init__(self, title: str, gallery: Gallery, warning: str) -> None:
        self._document, self._gallery = docx.Document(), gallery
        self._counts = {"Table": 0, "Figure": 0}
        page, styles = self._document.sections[0], self._document.styles
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
        styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(10)
        styles["Normal"].paragraph_format.space_after = Pt(6)
        styles["Caption"].font.color.rgb = _BLUE
        for name, size in {"Table text": _TABLE_SIZE, "Note": 8.5}.items():
            style = styles.add_style(name, 1)
            style.base_style, style.font.size = styles["Normal"], Pt(size)
        styles["Table text"].paragraph_format.space_after = Pt(1)
        styles["Table text"].paragraph_format.space_before = Pt(1)
        styles["Table text"].paragraph_format.line_spacing = 1
        styles["Note"].paragraph_format.space_before = Pt(3)
        properties = self._document.core_properties
        properties.title, properties.author, properties.comments = _clean(title)[:200], "", ""
        if warning:  # on every page, so that none can be copied without it
            _alarming(page.header.paragraphs[0].add_run(warning))
        _field(page.footer.paragraphs[0], "PAGE", "1")
        page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
        self._document.add_heading(_clean(title), 0)

    def heading(self, text: str) -> None:
        """Start a section."""
        self._document.add_heading(_clean(text), 1)

    def paragraphs(self, sentences: Iterable[str], style: str = "Normal") -> None:
        """Add a paragraph for each."""
        for text in filter(None, sentences):
            self._document.add_paragraph(_clean(text), style)

    def alarms(self, sentences: Iterable[str]) -> None:
        """Add warnings that cannot be missed."""
        for text in sentences:
            _alarming(self._document.add_paragraph().add_run(_clean(text)))

    def blocks(self, blocks: Iterable[Table | Picture]) -> None:
        """Add tables and figures."""
        for block in blocks:
            self._table(block) if isinstance(block, Table) else self._picture(block)

    def save(self, path: PathLike) -> None:
        """Write the document atomically."""
        with atomic(path) as scratch:
            self._document.save(str(scratch))

    def _caption(self, kind: str, text: str) -> Any:
        self._counts[kind] += 1
        paragraph = self._document.add_paragraph(f"{kind} ", "Caption")
        _field(paragraph, rf"SEQ {kind} \* ARABIC", str(self._counts[kind]))
        paragraph.add_run(f". {_clean(text)}")
        return paragraph.paragraph_format

    def _picture(self, picture: Picture) -> None:
        paragraph, width = self._document.add_paragraph(), picture.figure.get_figwidth()
        image = io.BytesIO(self._gallery.png(picture.figure))
        paragraph.add_run().add_picture(image, width=Cm(min(_WIDTH, 1.9 * width)))
        paragraph.paragraph_format.keep_with_next = True
        for element in paragraph._p.iter(qn("wp:inline")):  # LibreOffice would indent it
            element.attrib.update({"distL": "0", "distR": "0"})
        for element in paragraph._p.iter(qn("wp:docPr")):
            element.set("descr", _clean(picture.caption))
        self._caption("Figure", picture.caption)

    def _table(self, block: Table) -> None:
        layout = self._caption("Table", block.caption)
        layout.keep_with_next, layout.space_before, layout.space_after = True, Pt(10), Pt(3)
        cells = block.cells.astype(str)
        rows = [list(map(str, cells.columns)), *cells.to_numpy().tolist()]
        table = self._document.add_table(len(rows), cells.shape[1], "Table Grid")
        table.autofit, (size, widths) = False, _layout(rows)
        margins = OxmlElement("w:tblCellMar")
        for side in ("w:left", "w:right"):
            margins.append(
                OxmlElement(side, {qn("w:w"): str(Cm(_PADDING).twips), qn("w:type"): "dxa"})
            )
        table._tbl.tblPr.find(qn("w:tblLayout")).addnext(margins)
        is_numeric = numeric_columns(cells)
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        style = self._document.styles["Table text"].style_id
        for i, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
            marks = row._tr.get_or_add_trPr()
            marks.extend(map(OxmlElement, ["w:cantSplit", "w:tblHeader"][: 2 if i == 0 else 1]))
            for j, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                cell.width, paragraph = widths[j], cell.paragraphs[0]
                paragraph._p.style = style
                run = paragraph.add_run(_clean(text))
                if i == 0:
                    run.bold = True
                if size < _TABLE_SIZE:
                    run.font.size = Pt(size)
                if text == "FAILED":
                    _alarming(run)
                if is_numeric[j]:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                if len(rows) < 30 and (
                    block.note or i < len(rows) - 1
                ):  # a short table stays on one page
                    paragraph.paragraph_format.keep_with_next = True
                shade = (block.shades or {}).get((i - 1, j))
                if i == 0 or shade is not None:
                    _fill(cell, "eef4f9" if shade is None else SHADES[shade])
        self._document.add_paragraph(_clean(block.note), "Note")


def _layout(rows: list[list[str]]) -> tuple[float, list[Any]]:
    """Return the size of a table's text, and its columns' widths.

    Each column has room for its longest word. The rest of the page goes to cells that would wrap.
    """
    columns = list(zip(*rows, strict=True))
    room = (_WIDTH - 2 * _PADDING * len(columns)) * _POINTS_PER_CM
    least = np.array(
        [max(_ems(word) for text in own for word in text.split(" ")) for own in columns]
    )
    full = np.maximum([max(map(_ems, own[1:]), default=0) for own in columns], least)
    size = float(np.clip(np.floor(2 * room / least.sum()) / 2, 6, _TABLE_SIZE))
    spare = room / size - least.sum()
    headings = np.maximum([_ems(own[0]) for own in columns], full)
    ems = least
    # Short cells are unwrapped first, then long ones, and then the headings.
    for wanted in (np.where(full < 20, full, least), full, headings):
        more = wanted - np.minimum(ems, wanted)
        share = np.clip(spare / (more.sum() or 1), 0, 1)
        ems, spare = ems + share * more, spare - share * more.sum()
    ems *= min(1, room / size / ems.sum())
    return size, [Cm(width * size / _POINTS_PER_CM + 2 * _PADDING) for width in ems]


def _ems(text: str) -> float:
    """Return a little more than the width of a text in Arial."""
    narrow, wide = (sum(map(kind.__contains__, text)) for kind in (" .,:;()/'ijltf-", "MWm%@"))
    return 0.57 * len(text) - 0.24 * narrow + 0.35 * wide + 0.1 * sum(map(str.isupper, text)) + 0.3


def _clean(text: str) -> str:
    return _ILLEGAL.sub(" ", text)


def _alarming(run: Any) -> None:
    run.bold, run.font.color.rgb = True, _RED


def _fill(cell: Any, colour: str) -> None:
    shading = OxmlElement("w:shd", {qn("w:val"): "clear", qn("w:fill"): colour})
    cell._tc.get_or_add_tcPr().append(shading)


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    """Add a number that Word keeps up to date."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(shown).element)
    paragraph._p.append(field)
