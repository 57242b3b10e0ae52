"""The summary as a Word document, with real tables and numbered captions."""

import io
import re
from collections.abc import Iterable
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from bayes_assess.files import PathLike, atomic
from bayes_assess.reporting.blocks import SHADES, Gallery, Picture, Table
from bayes_assess.reporting.formats import numeric_columns

#: The width of the text on a page of A4, in cm.
_WIDTH = 17.0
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
        styles["Normal"].font.name, styles["Normal"].font.size = "Calibri", Pt(10.5)
        styles["Normal"].paragraph_format.space_after = Pt(6)
        styles["Caption"].font.color.rgb = _BLUE
        for name, size in {"Table text": 8.5, "Note": 8.5}.items():
            style = styles.add_style(name, 1)
            style.base_style, style.font.size = styles["Normal"], Pt(size)
        styles["Table text"].paragraph_format.space_after = Pt(0)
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
        for element in paragraph._p.iter(qn("wp:docPr")):  # noqa: SLF001
            element.set("descr", _clean(picture.caption))
        self._caption("Figure", picture.caption)

    def _table(self, block: Table) -> None:
        layout = self._caption("Table", block.caption)
        layout.keep_with_next, layout.space_before, layout.space_after = True, Pt(10), Pt(3)
        cells = block.cells.astype(str)
        rows = [list(map(str, cells.columns)), *cells.to_numpy().tolist()]
        table = self._document.add_table(len(rows), cells.shape[1], "Table Grid")
        table.autofit, widths = False, _widths(rows)
        is_numeric = numeric_columns(cells)
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        style = self._document.styles["Table text"].style_id
        for i, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
            marks = row._tr.get_or_add_trPr()  # noqa: SLF001
            marks.extend(map(OxmlElement, ["w:cantSplit", "w:tblHeader"][: 2 if i == 0 else 1]))
            for j, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                cell.width, paragraph = widths[j], cell.paragraphs[0]
                paragraph._p.style = style  # noqa: SLF001
                run = paragraph.add_run(_clean(text))
                if i == 0:
                    run.bold = True
                if text == "FAILED":
                    _alarming(run)
                if is_numeric[j]:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                if i < len(rows) - 1 and len(rows) < 30:  # a short table stays on one page
                    paragraph.paragraph_format.keep_with_next = True
                shade = (block.shades or {}).get((i - 1, j))
                if i == 0 or shade is not None:
                    _fill(cell, "eef4f9" if shade is None else SHADES[shade])
        self._document.add_paragraph(_clean(block.note), "Note")


def _widths(rows: list[list[str]]) -> list[Any]:
    """Give each column room for its longest word, and share the rest by the length of its text."""
    columns = list(zip(*rows, strict=True))
    least = [3 + max(len(word) for text in own for word in text.split() or [""]) for own in columns]
    wanted = [3 + min(max(map(len, own[1:]), default=0), 60) for own in columns]
    extra = [max(full - short, 0) + 0.5 for full, short in zip(wanted, least, strict=True)]
    spare = max(_WIDTH / 0.15 - sum(least), 0)  # a character is about 0.15 cm wide
    shares = [short + spare * more / sum(extra) for short, more in zip(least, extra, strict=True)]
    return [Cm(_WIDTH * share / sum(shares)) for share in shares]


def _clean(text: str) -> str:
    return _ILLEGAL.sub(" ", text)


def _alarming(run: Any) -> None:
    run.bold, run.font.color.rgb = True, _RED


def _fill(cell: Any, colour: str) -> None:
    shading = OxmlElement("w:shd", {qn("w:val"): "clear", qn("w:fill"): colour})
    cell._tc.get_or_add_tcPr().append(shading)  # noqa: SLF001


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    """Add a number that Word keeps up to date."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(shown).element)
    paragraph._p.append(field)  # noqa: SLF001
