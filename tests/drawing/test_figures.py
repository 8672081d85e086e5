import shutil
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib import font_manager
from PIL import Image

from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.figures import figure, plot
from tui_ppca.drawing.fonts import families_for
from tui_ppca.drawing.themes import choose_theme

SHIPPED_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
# The one Japanese letter that a font in matplotlib has, though not the font that it draws with.
KANA = "の"


def written(name, path=Path("chart.png")):
    x = np.arange(3.0)
    with figure(path, choose_theme()[0], "title") as (axes,):
        plot(axes, Chart((Series("", x, x, (255, 0, 0)),), x_names=("a", name, "c")))
    return np.array(Image.open(path))


def test_a_system_font_supplies_missing_letters(monkeypatch, caplog):
    Path("torn.ttf").write_text("no font")
    shutil.copy(SHIPPED_FONTS / "STIXGeneral.ttf", "other.ttf")
    fonts = [str(Path(name).resolve()) for name in ("torn.ttf", "other.ttf")]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: fonts)
    assert families_for(f"prey {KANA}兎") == (["DejaVu Sans", "STIXGeneral"], {"兎"})
    with_font = written(KANA)
    assert not caplog.text
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert not np.array_equal(written(KANA), with_font)
    assert "chart.png: Some letters, such as U+306E, show as boxes" in caplog.text


def test_a_figure_has_round_ticks_bands_and_marks():
    x = np.arange(0.0, 1001)
    curve = Series("_decay", x, 1 / (1 + x), (255, 0, 0), band=(0.5 / (1 + x), 2 / (1 + x)))
    with figure(Path("chart.png"), choose_theme()[0], "") as (axes,):
        plot(axes, Chart((curve,), marks=(Mark(30, "here"),), x_log=True, y_log=True))
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "10", "100", "1,000"]
    assert [text.get_text() for text in axes.get_legend().texts] == ["_decay", "here"]
    assert (axes.get_yscale(), len(axes.collections)) == ("log", 1)
