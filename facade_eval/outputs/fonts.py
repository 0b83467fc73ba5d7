"""A font for pictures, on machines with and without Japanese ones."""

from functools import cache
from typing import NamedTuple

from matplotlib import font_manager

_JAPANESE = (
    *("Yu Gothic", "Meiryo", "MS Gothic"),  # Windows
    *("Hiragino Sans", "Hiragino Kaku Gothic ProN"),  # macOS
    *("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "IPAPGothic", "IPAGothic", "TakaoPGothic"),
)
_BUNDLED = "DejaVu Sans"


class Lettering(NamedTuple):
    families: list[str]
    lang: str  # of the labels: English where there is no Japanese font

    def drawable(self, text: str) -> str:
        """With ? for each character that the fonts lack."""
        known = [_characters(family) for family in self.families]
        return "".join(char if any(ord(char) in each for each in known) else "?" for char in text)


def lettering(lang: str) -> Lettering:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    found = [family for family in _JAPANESE if family in installed][:1]
    return Lettering([*found, _BUNDLED], lang if found else "en")


@cache
def _characters(family: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(family)).get_charmap())
