"""A font for pictures, on machines with and without Japanese ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import matplotlib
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

    @contextmanager
    def style(self) -> Iterator[None]:
        """Draw in these fonts: not by the user's matplotlibrc, and with no formula made of "$" in a name."""
        with matplotlib.rc_context():
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(
                {"font.family": self.families, "font.size": 9, "text.parse_math": False}
            )
            yield


def lettering(lang: str) -> Lettering:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    found = [family for family in _JAPANESE if family in installed][:1]
    return Lettering([*found, _BUNDLED], lang if found else "en")


@cache
def _characters(family: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(family)).get_charmap())
