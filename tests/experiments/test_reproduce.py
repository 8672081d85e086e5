from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from tui_ppca.cli import reproduce
from tui_ppca.experiments.reproduce import CLAIMS, reichenbach


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.name)
def test_each_measure_gives_the_other_verdict_on_its_control(claim):
    assert replace(claim, setting={**claim.setting, **claim.control}).check().holds != claim.documented


def test_every_verdict_is_the_documented_one(ppca):
    table = ppca("reproduce -o out").out
    assert (table.count("does not hold"), table.count(" holds")) == (3, len(CLAIMS) - 3)
    report = Path("out/report.md").read_text()
    for claim in CLAIMS:
        assert f"({claim.name}.png)" in report
        assert Path(f"out/{claim.name}.png").read_bytes().startswith(b"\x89PNG")
        assert pd.read_csv(f"out/{claim.name}.csv").notna().all(axis=None)


def test_the_manual_has_the_model_of_the_claim_about_mobility():
    assert reichenbach.MODEL in (Path(__file__).parents[2] / "docs/sweeps.md").read_text()


def test_a_surprise_fails_the_command(ppca, monkeypatch):
    monkeypatch.setattr(reproduce, "CLAIMS", [replace(CLAIMS[0], setting=CLAIMS[0].control)])
    assert "UNEXPECTED" in ppca("reproduce", status=1).out
