"""What only shows on a pack of a few cells."""

import pytest

from pack_rig import at, board, first, run


@pytest.mark.parametrize(
    ("name", "cell"), [("diy-4s", 3), ("diy-4s", 4), ("pulse-4s", 4), ("charger-2s", 1), ("charger-2s", 2)]
)
def test_an_open_wire_is_named_rightly(name, cell):
    assert first(run(1.6, at(0.5, fault="open_wire", index=cell), on=board(name))) == ("open_wire", cell)


@pytest.mark.parametrize(("cell_v", "soc_pct"), [(3.71, 100), (2.69, 0)])
def test_a_brief_reading_sets_the_anchored_count(cell_v, soc_pct):
    found = run(3, at(1.3, cell=3, cell_v=cell_v, for_s=0.3), on=board("fsae-lfp"), soc_pct=50)
    assert found["final"]["soc_pct"] == soc_pct
