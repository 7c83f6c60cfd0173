"""`bmsctl log` on what the simulated box wrote: figures, exports, and files that are damaged or foreign."""

import csv
import json
import random
import struct
import zlib

import numpy as np
import pytest
from asammdf import MDF

from bms.logbook import blocks
from pack_rig import RUN, at, quick, simulate
from packwarden.cli import main
from packwarden.logs import rolling
from packwarden.logs.reader import Log

NAME = '<b>"$x^$" & \\ ä'


@pytest.fixture(scope="module")
def recorded():
    """A cold run with a step and a spike of 2 ms, ended by a cell; and the cells' true voltages under load."""
    events = [*RUN, at(3, load_a=40), at(4, load_a=200, for_s=0.002), at(6, cell=17, cell_v=4.4)]
    on = quick()
    on.name = NAME
    with simulate(7, *events, on=on, temperature_c=-5, soc_pct=70) as simulation:
        simulation.run_until(5.5)
        true_v = simulation.world.battery.terminal_v(40)
        return simulation.run().world.chips["sd"].log(), true_v


@pytest.fixture
def log(recorded, tmp_path):
    path = tmp_path / blocks.FILE_NAME
    path.write_bytes(recorded[0] + bytes(3 << 20))
    return path


def summary(path, capsys):
    assert main(["log", str(path), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def resealed(block, at, data):
    block = block[:at] + data + block[at + len(data) : blocks.CRC_AT]
    return block + struct.pack("<I", zlib.crc32(block))


def test_the_log_holds_what_the_plant_did(log, recorded, capsys):
    (found,) = summary(log.parent, capsys)["runs"]
    assert (found["board"], found["sample_hz"], found["samples_lost"]) == (NAME, 5000, 0)
    fault = next(event for event in found["events"] if event["kind"] == "fault")
    assert (fault["name"], fault["index"], 6 < fault["t_s"] < 6.1) == ("cell_overvoltage", 17, True)
    run = Log(log).runs[0]
    samples, scans = run.samples, run.scans
    spike_s = samples.time_s[samples.current_a > 120]
    assert (len(spike_s), spike_s[0]) == (10, pytest.approx(4, abs=0.003))
    steady, scan = (samples.time_s > 5.4) & (samples.time_s < 5.6), np.abs(scans.time_s - 5.5).argmin()
    assert samples.current_a[steady].mean() == pytest.approx(40, abs=0.2)
    assert samples.link_v[steady].mean() == pytest.approx(recorded[1].sum(), abs=1)
    assert scans.cells_v[scan] == pytest.approx(recorded[1], abs=0.005)
    assert scans.temperatures_c[scan] == pytest.approx(-5, abs=0.6)


@pytest.mark.parametrize("count", [1, 4, 25, 250])
def test_rolling_mean_and_rms_look_back_over_their_window(count, monkeypatch):
    monkeypatch.setattr(rolling, "_PIECE", 300)
    values = np.random.default_rng(0).normal(3, 50, 1000).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(values.astype(float), count)
    assert rolling.mean(values, count)[count - 1 :] == pytest.approx(windows.mean(axis=1), abs=1e-3)
    assert rolling.rms(values, count)[count - 1 :] == pytest.approx(
        np.sqrt((windows**2).mean(axis=1)), abs=1e-2
    )


def test_a_picture_keeps_a_spike_of_one_sample():
    values = np.zeros(1_000_003)
    values[-2] = 9
    assert rolling.outline(np.arange(len(values)), values)[1].max() == 9


def test_every_export_opens_in_the_tool_that_it_is_for(log, tmp_path):
    trace, samples, mdf, plot, soc = (
        tmp_path / name for name in ("t.csv", "s.csv", "m.mf4", "p.svg", "soc.csv")
    )
    flags = ["--csv", trace, "--samples-csv", samples, "--mdf", mdf, "--plot", plot]
    assert main(["log", str(log), *map(str, flags)]) == 0
    run = Log(log).runs[0]

    counting = ["--cell", "lipo-2900", "--soc0", "70", "--estimator", "counting"]
    assert main(["replay", str(trace), *counting, "--out", str(soc)]) == 0
    rows = list(csv.DictReader(soc.read_text().splitlines()))
    assert 70 - float(rows[-1]["soc_pct"]) == pytest.approx(100 * 40 * 3.07 / 3600 / 2.9, abs=0.03)
    assert np.loadtxt(samples, delimiter=",", skiprows=1)[:, 1] == pytest.approx(
        run.samples.current_a, abs=1e-4
    )
    with MDF(mdf) as file:
        assert (file.version, file.get("current_a").unit) == ("4.10", "A")
        assert np.array_equal(file.get("current_a").samples, run.samples.current_a)
        assert file.get("cell_17_v").samples[-1] == pytest.approx(4.4, abs=0.005)
        assert file.get("temperature_96_c").samples[0] == pytest.approx(-5, abs=0.4)
        assert b"fault cell_overvoltage" in file.get("event").samples.tolist()
    picture = plot.read_text()
    assert all(words in picture for words in ("mean of 5 ms", "mean of 50 ms", "RMS of 5 ms", "RMS of 50 ms"))
    assert "<b>" not in picture


def test_a_part_of_a_run_can_be_taken(log, tmp_path):
    out = tmp_path / "part.csv"
    assert main(["log", str(log), "--from-s", "3.5", "--to-s", "4.5", "--samples-csv", str(out)]) == 0
    time_s = np.loadtxt(out, delimiter=",", skiprows=1)[:, 0]
    assert (time_s[0], time_s[-1]) == pytest.approx((3.5, 4.5), abs=0.035)


@pytest.mark.parametrize("into_block", [1, 24, 300, 511])
@pytest.mark.parametrize("rest", [b"", bytes(9999)], ids=["truncated", "zeros"])
def test_a_log_cut_at_any_byte_opens_up_to_its_last_whole_block(recorded, log, into_block, rest):
    log.write_bytes(recorded[0][: 100 * 512 + into_block] + rest)
    found = Log(log)
    assert (len(found.runs[0].rows), found.damaged) == (100, 1)


def sample_blocks(log):
    """Each block's time and currents, by the number of its first sample."""
    run = Log(log).runs[0]
    firsts = run.rows["first"][run.rows["kind"] == blocks.SAMPLES].tolist()
    starts_s, currents_a = run.samples.time_s[:: blocks.PAIRS], run.samples.current_a.reshape(len(firsts), -1)
    return dict(zip(firsts, zip(starts_s, currents_a, strict=True), strict=True))


def test_damage_costs_only_the_blocks_that_it_hits(recorded, log, tmp_path, capsys):
    data, hit = bytearray(recorded[0]), random.Random(1).sample(range(2, len(recorded[0]) // 512), 30)
    for block in hit:
        data[512 * block + block % 512] ^= 0x10
    whole = sample_blocks(log)
    log.write_bytes(data)
    assert summary(log, capsys)["damaged_blocks"] == 30
    kept = sample_blocks(log)
    assert len(whole) - len(kept) <= 30
    for first, (start_s, current_a) in kept.items():
        assert start_s == pytest.approx(whole[first][0], abs=0.002)  # the clock in a block counts whole ms
        assert np.array_equal(current_a, whole[first][1])
    assert main(["log", str(log), "--plot", str(tmp_path / "p.png"), "--csv", str(tmp_path / "t.csv")]) == 0


def test_a_run_whose_first_block_is_lost_is_not_taken_for_the_run_before(recorded, log, capsys):
    log.write_bytes(recorded[0] + recorded[0][512:])
    first, second = summary(log, capsys)["runs"]
    assert (first["samples"], second["board"]) == (second["samples"], None)


@pytest.mark.parametrize(
    ("at", "data"), [(6, b"\xff\xff"), (24, b"[]"), (24, b"\xff"), (3, b"\x03"), (3, b"\x02"), (3, b"\x77")]
)
def test_a_block_with_a_right_checksum_and_senseless_content_does_no_harm(recorded, log, tmp_path, at, data):
    info = recorded[0][:512]
    log.write_bytes(info + resealed(info, at, data) + recorded[0][512:])
    assert main(["log", str(log), "--csv", str(tmp_path / "t.csv")]) == 0


@pytest.mark.parametrize(
    "data",
    [b"", bytes(5000), b"time_s,current_a\n0,1\n", b"PW" * 4000, random.Random(0).randbytes(70_000)],
    ids=len,
)
def test_a_foreign_file_is_refused(log, data, capsys):
    log.write_bytes(data)
    assert main(["log", str(log)]) == 2
    assert "not a Packwarden log" in capsys.readouterr().err


def test_a_newer_format_is_refused(recorded, log, capsys):
    log.write_bytes(resealed(recorded[0][:512], 2, b"\x02"))
    assert main(["log", str(log)]) == 2
    assert "format 2 is newer" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--run", "2"], "runs 1 to 1"),
        (["--from-s", "5", "--to-s", "4"], "before --to-s"),
        (["--from-s", "nan"], "before --to-s"),
        (["--from-s", "99", "--csv", "t.csv"], "no measurements"),
        (["--csv", blocks.FILE_NAME], "would overwrite"),
        (["--csv", "a", "--mdf", "a"], "would overwrite"),
        (["--plot", "p.doc"], "must end in"),
        (["--prepare"], "needs the folder"),
    ],
)
def test_bad_options_lose_nothing(log, flags, message, monkeypatch, capsys):
    monkeypatch.chdir(log.parent)
    before = log.read_bytes()
    assert main(["log", str(log), *flags]) == 2
    assert message in capsys.readouterr().err
    assert (list(log.parent.iterdir()), log.read_bytes()) == ([log], before)


def test_preparing_a_card_writes_zeros_and_never_replaces_a_log(tmp_path, capsys):
    command = ["log", str(tmp_path), "--prepare", "--size-mb", "2"]
    assert main(command) == 0
    assert (tmp_path / blocks.FILE_NAME).read_bytes() == bytes(2 << 20)
    assert main(command) == 2
    assert "a log already" in capsys.readouterr().err
