"""Files as people and testers save them read right, or are refused with the flag that settles them."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from openpyxl import Workbook

from bench_cells import DATA, needs_data
from packwarden.cli import main

TRUTH = [(0, 0, 3.7), (10, 1.5, 3.65), (20, 1.5, 3.64), (30, -0.5, 3.71)]
PLAIN = "time_s,current_a,voltage_v\n0,0,3.7\n10,1.5,3.65\n20,1.5,3.64\n30,-0.5,3.71\n"
AMPS_VOLTS = ("0,3.7", "1.5,3.65", "1.5,3.64", "-0.5,3.71")


def timed(heading, *times):
    return f"{heading},Current (A),Voltage (V)\n" + "".join(map("{},{}\n".format, times, AMPS_VOLTS))


@pytest.fixture
def convert(tmp_path, capsys):
    def convert(content, *flags):
        source, out = tmp_path / "in.txt", tmp_path / "out.csv"
        if isinstance(content, Workbook):
            content.save(source)
        else:
            source.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["convert", str(source), "--out", str(out), *flags])
        printed = capsys.readouterr()
        if status:
            assert (status, printed.out, list(tmp_path.iterdir())) == (2, "", [source])
            assert str(source) in printed.err
            return None, printed.err
        return np.genfromtxt(out, delimiter=",", skip_header=1, ndmin=2), printed.out

    return convert


SAME = {
    "plain": PLAIN,
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "old mac lines": PLAIN.replace("\n", "\r"),
    "spaces": PLAIN.replace(",", "   "),
    "title, blank rows, footer": '"Time, current and voltage of cell 7\n\n'
    + PLAIN.replace("\n20", "\n,,\n20")
    + "End\n",
    "headings again": PLAIN.replace("\n20", "\ntime_s,current_a,voltage_v\n20"),
    "last row cut short": PLAIN + "40,1.",
    "german": "Zeit [s];Strom [mA];Spannung [mV];Temp °C\n0;0;3.700;20\n10;-1.500,0;3.650;20\n"
    "20;-1500;3640;20,5\n30;500;3710;21\n".encode("cp1252"),
    "row of units": "Voltage,Time,Current\nmV,ms,mA\n3700,0,0\n3650,10000,1500\n3640,20000,1500\n3710,30000,-500\n",
    "units in the values": "t,I,U\n0 s,0 mA,3.7 V\n10 s,1500 mA,3.65 V\n20 s,1500 mA,3.64 V\n30 s,-500 mA,3.71 V\n",
    "quoted decimal commas": 'Time,Amps,Volts\n0,0,"3,7"\n10,"1,5","3,65"\n20,"1,5","3,64"\n30,"-0,5","3,71"\n',
    "note over two lines": PLAIN.replace("_v\n", "_v,note\n").replace("3.65", '3.65,"load\non"'),
    "state gives the sign": "Time,Amps,Volts,State\n0,0,3.7,R\n10,1.5,3.65,D\n20,1.5,3.64,D\n30,0.5,3.71,C\n",
    "midnight": timed("Time", "23:59:40", "23:59:50", "00:00:00", "00:00:10"),
    "milliseconds after a colon": timed("Time", "0:00:55:500", "0:01:05:500", "0:01:15:500", "0:01:25:500"),
    "the heading says minutes": timed("Time (mm:ss)", "00:50", "01:00", "01:10", "01:20"),
    "noon": timed("Time", "11:59:40 AM", "11:59:50 AM", "12:00:00 PM", "12:00:10 PM"),
    "iso": timed("Timestamp", *(f"2024-03-01T10:00:{s}0+01:00" for s in range(4))),
    "date apart": timed(
        "Date,Time", "31.1.24,23:59:40", "31.1.24,23:59:50", "1.2.24,0:00:00", "1.2.24,0:00:10"
    ),
    "month first": timed("Date", "1/31/24 23:59:40", "1/31/24 23:59:50", "2/1/24 0:00:00", "2/1/24 0:00:10"),
    "time restarts": timed(
        "Time,Total Time", "0:00:00,0:00:00", "0:00:10,0:00:10", "0:00:20,0:00:20", "0:00:10,0:00:30"
    ),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_way_of_saving_a_trace_gives_the_same_rows(convert, content):
    rows, printed = convert(content)
    assert rows is not None, printed
    assert rows[:, :3] == pytest.approx(np.array(TRUTH))


AMBIGUOUS = {
    "--voltage-column": (
        "Time,Amps,Cell voltage,Pack voltage\n0,0,3.7,7.4\n9,1,3.6,7.2\n",
        "cell voltage",
        1,
        3.6,
    ),
    "--current-column": ("Time,Shunt,Volts\n0,0,3.7\n9,1,3.6\n", "2", 1, 3.6),
    "--voltage-unit": ("time,current,voltage\n0,0,3700\n9,1,3600\n", "mV", 1, 3.6),
    "--current-unit": ("time,current,voltage\n0,0,3.7\n9,1500,3.6\n", "mA", 1.5, 3.6),
    "--time-unit": ("time,current,voltage\n0,0,3.7\n0.0025,1,3.6\n", "h", 1, 3.6),
    "--positive": ("Time,Amps,Volts\n0,2,3.3\n9,2,3.3\n", "charge", -2, 3.3),
    "--decimal": ("Time\tAmps\tVolts\n0\t0\t3,700\n9\t1,500\t3,600\n", "comma", 1.5, 3.6),
    "--dates": ("Date,Amps,Volts\n1/2/24 23:59:55,0,3.7\n2/2/24 0:00:04,1,3.6\n", "dmy", 1, 3.6),
}


@pytest.mark.parametrize("flag", AMBIGUOUS)
def test_what_is_ambiguous_names_the_flag_that_settles_it(convert, flag):
    content, value, current_a, voltage_v = AMBIGUOUS[flag]
    rows, message = convert(content)
    assert rows is None
    assert flag in message
    assert convert(content, flag, value)[0][-1] == pytest.approx([9, current_a, voltage_v])


BROKEN = {
    "the file is empty": "",
    "no rows": "time_s,current_a,voltage_v\n",
    "no time column": bytes(range(256)) * 20,
    "not a readable xlsx": b"PK\x03\x04 and no more",
    "line 3: \"current_a\" is 'nan'": PLAIN.replace("1.5", "nan", 1),
    'line 5: "voltage_v" is empty': PLAIN.replace("3.71", ""),
    "line 4: the time goes back": PLAIN.replace("20,", "5,"),
    "line 3: 5 values under 3 headings": PLAIN.replace("1.5,3.65", "1,5,3,65"),
    "line 4: \"time_s\" is 'reset'": PLAIN.replace("\n20", "\nreset\n20"),
    'unit of "Current (kA)"': PLAIN.replace("current_a", "Current (kA)"),
    "moves 1000 a row; say --time-unit": timed("Time", 0, 1000, 2000, 3000),
    "moves 100 a row; say --time-unit": timed("Timestamp", *(1_700_000_000_000 + 100 * n for n in range(4))),
    "if a point marks thousands": "Zeit (s);Strom (mA);Spannung (mV)\n0;0;3.700\n10;1.500;3.650\n",
    "needs a State column": "Time,Amps,Volts\n0,0,3.7\n1,1,3.6\n2,0,3.7\n3,1,3.8\n4,0,3.7\n",
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_refused_with_place_and_cause(convert, cause):
    rows, message = convert(BROKEN[cause])
    assert rows is None
    assert cause in message


def test_it_says_which_columns_units_and_sign_it_took(convert):
    printed = convert(SAME["german"])[1]
    for fact in ('"Strom [mA]" (mA)', "decimal commas", "positive current is charge"):
        assert fact in printed
    assert "(A, assumed)" in convert("time,current,voltage\n0,0,3.7\n9,1,3.6\n")[1]


def test_a_trace_whose_voltage_contradicts_its_heading_is_turned_round_aloud(convert):
    rows, printed = convert(PLAIN.replace(",1.5", ",-1.5").replace("-0.5", "0.5"))
    assert rows == pytest.approx(np.array(TRUTH))
    assert "AGAINST" in printed


def test_a_unit_that_is_joined_to_its_heading_is_found(convert):
    assert convert("millis,current_mA,voltage_V,tempF\n0,0,3.7,50\n900,500,3.6,50\n")[0][-1] == pytest.approx(
        [0.9, 0.5, 3.6, 10]
    )


def test_an_unplugged_thermocouple_is_passed_over(convert):
    rows, _ = convert("Time,Amps,Volts,T1 (C),T2 (F)\n0,0,3.7,-2500,77\n9,1,3.6,-2500,\n")
    assert rows[:, 3] == pytest.approx([25, 25])


def test_a_workbook_is_read_from_the_sheet_that_holds_the_measurements(convert):
    book = Workbook()
    book.active.append(["Operator", "lab"])
    sheet = book.create_sheet("run 1")
    sheet.append(["Date Time", "Current(mA)", "Voltage(V)"])
    for time_s, current_a, voltage_v in TRUTH:
        sheet.append(
            [datetime(2024, 1, 2, 23, 59, 40) + timedelta(seconds=time_s), -1000 * current_a, voltage_v]
        )
    book.copy_worksheet(sheet).title = "run 2"
    assert "--sheet" in convert(book)[1]
    assert convert(book, "--sheet", "run 2")[0] == pytest.approx(np.array(TRUTH))


def test_the_input_is_never_overwritten(tmp_path):
    source, link = tmp_path / "trace.csv", tmp_path / "link.csv"
    source.write_text(SAME["midnight"])
    link.symlink_to(source)
    assert main(["convert", str(source), "--out", str(link)]) == 2
    assert source.read_text() == SAME["midnight"]


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        "arbin_2013.csv",
        "arbin_2024.csv",
        "basytec.txt",
        "biologic.txt",
        "digatron.csv",
        "maccor.txt",
        "neware.csv",
    ],
)
def test_real_exports_read_right(convert, name):
    truth = json.loads((DATA / "raw" / "truth.json").read_text())[name]
    rows, printed = convert((DATA / "raw" / name).read_bytes(), "--json")
    time_s, current_a, voltage_v = rows.T[:3]
    assert name.startswith(json.loads(printed)["tester"].lower())
    assert len(rows) == truth["rows"]
    assert np.ptp(time_s) == pytest.approx(truth["duration_s"], abs=0.006)
    assert voltage_v[[0, -1]] == pytest.approx([truth["first_v"], truth["last_v"]], abs=6e-5)
    assert [current_a.min(), current_a.max()] == pytest.approx([truth["min_a"], truth["max_a"]], abs=6e-7)
