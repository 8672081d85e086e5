"""Tables as people and their tools write them."""

import io
import re
import zipfile
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import TableOptions, parse_table, read_table
from tui_ppca.files.histories import csv_rows, heading

TABLE = "year,lynx,hare\n1900,4.5,30\n1901,6.125,1047.2\n1902,9,70.25\n"
COUNT = 30
TIMES = [row / 2 for row in range(COUNT)]
HARES = [round(50 + 40 * np.sin(row * 0.7).item(), 2) for row in range(COUNT)]
LYNX = [round(20 - 15 * np.cos(row * 0.7).item(), 2) for row in range(COUNT)]
FRAME = pd.DataFrame({"time": TIMES, "hare": HARES, "lynx": LYNX})


def written(head, pattern, **columns):
    """In the pattern, t, x and y are the time, hares and lynx, and i and n count rows from 0 and 1."""
    columns = {"t": TIMES, "x": HARES, "y": LYNX, "i": range(COUNT), "n": range(1, COUNT + 1)} | columns
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return "\n".join([head, *(pattern.format(**row) for row in rows)]) + "\n"


def check(table, times=TIMES, scale=1):
    assert table.times == pytest.approx(times)
    assert table.in_use == 2
    assert table.values[:, :2] == pytest.approx(np.column_stack([HARES, LYNX]) * scale)


def said(table):
    return " ".join(table.account())


@given(arrays(float, st.tuples(st.integers(2, 9), st.just(2)), elements=st.floats(0, 1e100)))
def test_a_history_reads_back_exactly(values):
    table = parse_table((heading("time", "ab") + csv_rows(range(len(values)), values)).decode())
    assert np.array_equal(table.values[:, np.argsort(table.names)], values)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-16"),
        TABLE.replace("\n", ",checked\n").encode(),
        TABLE.replace("hare", "hare\n(AD),(pelts),(pelts)").encode(),
        TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        ("Pelts, in thousands\n\n# a comment\n" + TABLE.replace("\n", "\n,,\n")).encode(),
        ("# " + TABLE.replace(",", "  \t")).encode(),
        TABLE.replace(",", "\t").replace(".", ",").encode(),
        TABLE.replace(",", " , ").encode(),
        TABLE.replace("1047.2", '"1,047.2"').encode(),
        ("sep=;\n" + TABLE.replace(",", ";").replace(".", ",").replace("1047", "1.047")).encode(),
        b'year,lynx,hare\n1900,"4,5",30\n1901,"6,125","1047,2"\n1902,9,"70,25"\n',
        b",lynx,hare,year\n0,9,70.25,1902\n1,6.125,1047.2,1901\n2,4.5,30,1900\n3,NA,,1899\n",
    ],
)
def test_tables_as_people_save_them(home, content):
    (home / "t.csv").write_bytes(content)
    table = read_table(home / "t.csv")
    assert (table.names, table.times.tolist()) == (("hare", "lynx"), [1900, 1901, 1902])
    assert table.values.tolist() == [[30, 4.5], [1047.2, 6.125], [70.25, 9]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        (TABLE + "1903,many,2", "line 5 has 'many'"),
        (TABLE + "1902,1,2", "1902 twice"),
        (TABLE + "1903,1,5,2,5", "5 values"),
    ],
)
def test_bad_tables(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)


CLEAN = written("time,hare,lynx", "{t},{x},{y}")
NETLOGO = '"BehaviorSpace results (NetLogo 6.4.0)"\n"a.nlogo"\n"e"\n"03/04/2019 10:15:00:000 +0000"\n'
NETLOGO += '"min-pxcor","max-pxcor","min-pycor","max-pycor"\n"-25","25","-25","25"\n'
PLOT = (
    '"""{}"""\n"x min","x max","y min","y max","autoplot?"\n"0","100","0","150","true"\n\n'
    '"pen name","pen down?","mode","interval","color","x"\n"""sheep""","true","0","1","55","3"\n\n'
    '"""grass / 4""",,,,"""wolves""",,,,"""sheep"""\n' + ",".join(['"x","y","color","pen down?"'] * 3)
)
PENS = '"{t}","{n}","55","true","{t}","{y}","15","true","{t}","{x}","105","true"'
EXPORT = '"export-plot data (NetLogo 6.4.0)"\n"a.nlogo"\n\n"MODEL SETTINGS"\n"a","b"\n"150","15"\n\n'
LAYOUTS = {
    "pandas index": FRAME.rename(columns={"time": "elapsed"}).to_csv(),
    "pandas index, twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "a space after each comma": written("time, hare, lynx", "{t:.3f}, {x:.3f}, {y:.3f}"),
    "a space after each comma, whole times": written("hare, lynx, n, time", "{x:.3f}, {y:.3f}, {n}, {t}"),
    "pandas, printed": FRAME.to_string(),
    "index beside an unknown time": written(",czas,hare,lynx", "{i},{t},{x},{y}"),
    "R write.csv": written('"","X","when","hare","lynx"', '"{n}",{n},{t},{x},{y}'),
    "R write.table": written('"time" "hare" "lynx"', '"{n}" {t} {x} {y}'),
    "R write.table, a subset": written("hare lynx time", "{k} {x} {y} {t}", k=range(3, 93, 3)),
    "R write.table, tabs": written("time\thare\tlynx\tnote", "{n}\t{t}\t{x}\t{y}\tok"),
    "R write.table, commas": written('"hare","lynx","time"', '"{n}",{x},{y},{t}'),
    "sample": written("Sample,hare,lynx,when", "{n},{x},{y},{t}"),
    "no.": written("No.;Zeit [h];Hasen;Luchse", "{n};{t};{x};{y}").replace(".", ","),
    "#": written("#,t,hare,lynx", "{n},{t},{x},{y}"),
    "counter with no headings": written("", "{n} {t} {x} {y}"),
    "no headings": written("", "{t},{x},{y}"),
    "time last": written("lynx,hare,Time (days)", "{y},{x},{t}"),
    "abbreviated": written("H,L,hrs", "{x},{y},{t}"),
    "snake case": written("prey_count,time_d,pred_count", "{x},{t},{y}"),
    "camel case": written("nPredators,nPrey,daysSinceStart", "{y},{x},{t}"),
    "labelled times": written("when,hare,lynx", "Day {t},{x},{y}"),
    "timedeltas": FRAME.assign(time=pd.to_timedelta(TIMES, "D")).to_csv(index=False),
    "temperature T": written("T,day,hare,lynx", "{y},{t},{x},{y}"),
    "units": written("time,hare,lynx\nd,1000,1000", "{t},{x},{y}"),
    "units in words": written("time,hare,lynx\ndays,count,pelts", "{t},{x},{y}"),
    "two rows of headings": written(",Hare,Lynx\nDay,count,count", "{t},{x},{y}"),
    "number signs": written("Year,Hare #,# lynx,Site #", "{t},{x},{y},Plot #1"),
    "number signs and spaces": written("Year Hare # Lynx #", "{t} {x} {y}"),
    "headings with spaces": written("time (d) hare (k) lynx (k)", "{t} {x} {y}"),
    "aligned": written("Survey day   Lynx count   Hare count", "{t:10} {y:12} {x:12}"),
    "comments": written("# counts\n# time hare lynx", "{t} {x} {y} # 3 traps, 2 lost"),
    "markdown": written("| time | hare | lynx |\n|---|---:|---:|", "| {t} | {x} | {y} |"),
    "settings above": "Site,Kluane\nLatitude,61.0\nStarted,2019-03-04\nPlots,4,of,12\n\n" + CLEAN,
    "totals below": CLEAN + "Total,1500,600\nMean,50,20\n,1,2\nSource: field notes, 1984\n",
    "a remark among the rows": CLEAN.replace("\n1.0,", "\ntraps moved\n1.0,"),
    "headings repeated": CLEAN.replace("\n5.0,", "\ntime,hare,lynx\n5.0,"),
    "a row repeated": CLEAN + CLEAN.splitlines()[4],
    "backwards": FRAME[::-1].to_csv(index=False),
    "shuffled": FRAME.sample(frac=1, random_state=1).to_csv(),
    "remarks with no heading": written("time,hare,lynx", "{t},{x},{y},fine"),
    "remarks over two lines": written('time,note,"hare\n(pelts)",lynx', '{t},"wet,\ncold",{x},{y}'),
    "a stray quote": written("time,hare,lynx,note", "{t},{x},{y},{k}", k=['"wet', *[""] * 29]),
    "side columns": written(
        "year,wolf packs,moose kill rate,wolves,moose,snow,snow",
        "{t},{n},NA,{y},{x},{k},-3",
        k=["deep", "<5", "1,5e999".replace(",", "."), *range(27)],
    ),
    "side columns first": written("day,temperature,u,v", "{t},{y},{x},{y}"),
    "grass and rabbits": written("tick,rabbits,grass", "{t},{y},{x}"),
    "long": written("day,species,count", "{t},lynx,{y}\n{t},Hare,{x}"),
    "long, melted": FRAME.melt("time").to_csv(),
    "long, unknown words": written("what,abundance,day", "Lepus,{x},{t}\nFelis,{y},{t}"),
    "long, merged cells": written("site,day,taxon,effort,n", "A,{t},hare,{n},{x}\n,,lynx,{n},{y}"),
    "long, species by number": written("day,species,count", "{t},1,{x}\n{t},2,{y}"),
    "long, spelt two ways": written(
        "day,species,count", "{t},{k},{x}\n{t},lynx,{y}", k=["Hare.", "hare"] * 15
    ),
    "a total beside": written("year,total,u,v", "{t},{n}.5,{x},{y}"),
    "a summary beside": CLEAN.replace("\n0.5,", ",,mean,50\n0.5,"),
    "a small table above": "a,b,c\n1,2,3\n4,5,6\n7,8,9\n\n" + CLEAN,
    "an era for a unit": written("year,hare,lynx\nAD,1000,1000", "{t},{x},{y}"),
    "R write.table, a subset with tabs": written("hare\tlynx\tt", "{k}\t{x}\t{y}\t{t}", k=range(5, 95, 3)),
    "R write.table, timestamps": written(
        '"when" "hare" "lynx"', '"{n}" {k} {x} {y}', k=pd.date_range("2019-03-04", periods=COUNT, freq="12h")
    ),
    "a setting named like a species": written("prey,step,bugs,birds", "100,{t},{x},{y}"),
    "turned": FRAME.T.to_csv(header=False),
    "BehaviorSpace table": NETLOGO
    + written('"[run number]","gain","[step]","count wolves","count sheep"', '"1","4","{t}","{y}","{x}"'),
    "NetLogo plot": EXPORT + written(PLOT.format("populations"), PENS),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_table(layout):
    check(parse_table(LAYOUTS[layout]))


@pytest.mark.parametrize("head", [",hare,lynx", "sample,hare,lynx", "no.,u,v"])
def test_an_index_is_the_time_when_nothing_else_can_be(head):
    check(table := parse_table(written(head, "{i},{x},{y}")), range(COUNT))
    assert "row index" in said(table)


def test_a_population_that_only_rises_is_not_the_time():
    rising = [round(100 / (1 + 50 * 0.7**row), 3) for row in range(COUNT)]
    for head in ("time,N,H", ",u,v", "Jaar,u,v"):
        table = parse_table(written(head, "{i},{k},{k}", k=rising).replace(",u,v", ",hare,v"))
        assert (table.times.tolist(), table.values[:, 0].tolist()) == (list(range(COUNT)), rising)


def test_rows_with_no_time_are_taken_in_order_only_where_that_is_plain():
    check(table := parse_table(written("hare,lynx", "{x},{y}")), range(COUNT))
    assert "evenly spaced" in said(table)
    with pytest.raises(InputError, match="--time row"):
        parse_table(text := written("u,v,w", "{x},{y},{y}"))
    check(parse_table(text, TableOptions(time="row")), range(COUNT))


def test_the_time_can_be_chosen():
    text = written("day,Elapsed (h),hare,lynx", "{i},{t},{x},{y}")
    assert parse_table(text).time_name == "Elapsed (h)", "the days only count the rows"
    check(parse_table(text, TableOptions(time="day")), range(COUNT))
    check(table := parse_table(text, TableOptions(time="elapsed")))
    assert (table.unit, table.names) == ("hour", ("hare", "lynx"))
    with pytest.raises(InputError, match="unknown column 'hour'"):
        parse_table(text, TableOptions(time="hour"))


@pytest.mark.parametrize(
    ("spelling", "hours"),
    [
        *((each, 24) for each in ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y")),
        *((each, 72) for each in ("%m/%d/%y", "%d-%m-%y", "%d.%m.%y", "%d-%b-%y", "%d %B %Y", "%d%b%Y")),
        *((each, 168) for each in ('"%b %d, %Y"', '"%A, %B %dth, %Y"', "%G-W%V", "%d. %m. %Y", "%d-%b")),
        *((each, 12) for each in ("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S UTC")),
        *((each, 12) for each in ("%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S", "%d %b %Y %H:%M +0100")),
    ],
)
def test_dates_give_days(spelling, hours):
    moments = [
        (datetime(2019, 3, 4) + timedelta(hours=hours * row)).strftime(spelling) for row in range(COUNT)
    ]
    for text in (
        written("Date,hare,lynx", "{k},{x},{y}", k=moments),
        written("u;v;w", "{x};{y};{k}", k=moments),
    ):
        check(table := parse_table(text), np.arange(COUNT) * hours / 24)
        assert table.unit == "day"


@pytest.mark.parametrize(
    "spelling", ["%Y-%m", "%m/%Y", "%m.%Y", "%Y%m", "%b %Y", "%b-%y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y"]
)
def test_months_give_years(spelling):
    months = [date(2001 + row // 12, 1 + row % 12, 1).strftime(spelling) for row in range(COUNT)]
    table = parse_table(written("month,hare,lynx", "{k},{x},{y}", k=months))
    check(table, 2001 + np.arange(COUNT) / 12)
    assert (table.unit, table.span) == ("year", ("2001-01-01", "2003-06-01"))


@pytest.mark.parametrize(
    "spell",
    [
        lambda year: f"{year}/{(year + 1) % 100:02}",
        lambda year: f"{year}-{(year + 1) % 100:02}",
        lambda year: f"Winter {year}–{year + 1}",
        lambda year: f"{year % 100:02}/{(year + 1) % 100:02}",
        lambda year: f"1/1/{year % 100:02}",
    ],
)
@pytest.mark.parametrize("first", [1955, 1985])
def test_seasons_and_short_years_run_over_the_century(spell, first):
    years = range(first, first + COUNT)
    check(parse_table(written("Season,hare,lynx", "{k},{x},{y}", k=list(map(spell, years)))), years)


@pytest.mark.parametrize(
    ("head", "spelling", "step", "times"),
    [
        ("Year,Month", "%Y,%m", {"months": 1}, 2019 + np.arange(2, 32) / 12),
        ("Month,Year", "%b,%Y", {"months": 1}, 2019 + np.arange(2, 32) / 12),
        ("yr,mo,day", "%Y,%m,%d", {"days": 1}, range(COUNT)),
        ("Year,Week", "%G,%V", {"weeks": 3}, range(0, 21 * COUNT, 21)),
        ("year,doy", "%Y,%j", {"days": 20}, range(0, 20 * COUNT, 20)),
        ("Date,Time", "%d/%m/%Y,%H:%M", {"hours": 12}, TIMES),
        ("Year,Date", "%Y,%Y-%m-%d", {"days": 1}, range(COUNT)),
    ],
)
def test_a_time_in_several_columns(head, spelling, step, times):
    moments = [
        (datetime(2019, 3, 4) + pd.DateOffset(**step) * row).strftime(spelling) for row in range(COUNT)
    ]
    table = parse_table(written(head + ",hare,lynx", "{k},{x},{y}", k=moments))
    check(table, times)
    assert table.names == ("hare", "lynx")


def test_dates_that_could_be_either_ask_for_the_flag():
    text = "date,hare\n" + "".join(f"01/{row:02}/2019,{row * row}\n" for row in range(1, 13))
    with pytest.raises(InputError, match="--dates dmy or --dates mdy"):
        parse_table(text)
    assert [parse_table(text, TableOptions(dates=order)).unit for order in ("dmy", "mdy")] == ["year", "day"]


@pytest.mark.parametrize(
    ("separator", "mark"),
    [("\t", ","), (";", "."), (";", ","), (",", ","), ("\t", "."), ("\t", " "), (";", "'")],
)
def test_thousands_beside_hundreds(separator, mark):
    x, y = ([f'"{round(100 * each):,}"'.replace(",", mark) for each in own] for own in (HARES, LYNX))
    text = written(separator.join(["year", "hare", "lynx"]), separator.join(["{i}", "{x}", "{y}"]), x=x, y=y)
    check(parse_table(text), range(COUNT), 100)


def test_three_decimals_everywhere_are_decimals_and_that_is_said():
    text = written("year;hare;lynx", "{i};{x:.3f};{y:.3f}").replace(".", ",")
    check(table := parse_table(text), range(COUNT))
    assert "50,000 is read as 50; if that is wrong, add --decimal point" in said(table)
    check(parse_table(text, TableOptions(decimal="point")), range(COUNT), 1000)


@pytest.mark.parametrize("blank", ["", "NA", "#N/A", "-999", "."])
def test_a_row_that_lacks_one_population_counts_for_the_other(blank):
    table = parse_table(f"t,hare,lynx\n0,1,2\n1,{blank},4\n2,5,{blank}\n3,{blank},{blank}\n4,8,9\n")
    assert np.array_equal(table.values, [[1, 2], [np.nan, 4], [5, np.nan], [8, 9]], equal_nan=True)
    assert table.gaps == 1


@pytest.mark.parametrize(
    ("text", "names", "choice"),
    [
        (written("site,day,hare,lynx", "North,{t},1,{n}\nSouth,{t},{x},{y}"), "North and South", "south"),
        (written("island,day,hare,lynx", "A,-{n},1,2\nB,{t},{x},{y}"), "A and B", "Island=B"),
        (written("k,day,hare,lynx", "0.1,{t},1,{n}\n0.2,{t},{x},{y}"), "0.1 and 0.2", "k=0.2"),
        (
            written("plot,day,species,n", "a,{t},hare,1\na,{t},lynx,2\nb,{t},hare,{x}\nb,{t},lynx,{y}"),
            "a and b",
            "plot=b",
        ),
        (written("time,hare,lynx", "{t},1,{n}") + CLEAN, "1 and 2", "run=2"),
        (
            NETLOGO + written('"[run number]","[step]","sheep","wolves"', "2,{t},{x},{y}\n1,{t},1,{n}"),
            "2 and 1",
            "run=2",
        ),
        (
            NETLOGO
            + '"[run number]","1","1","1","2","2","2"\n"gain","4",,,"5",,\n\n'
            + written('"[all run data]"' + ',"[step]","sheep","wolves"' * 2, ",{t},1,{n},{t},{x},{y}"),
            "1 and 2",
            "run number=2",
        ),
        (
            EXPORT
            + written(PLOT.format("energy"), PENS.replace("{x}", "1"))
            + written(PLOT.format("all"), PENS),
            "energy and all",
            "plot=all",
        ),
    ],
    ids=range(8),
)
def test_several_runs_or_sites_are_named_and_one_can_be_chosen(text, names, choice):
    with pytest.raises(InputError, match=rf"\({names}\).*--where") as refusal:
        parse_table(text)
    check(parse_table(text, TableOptions(where=(choice,))))
    offered = re.search("--where '?([^']*)", str(refusal.value))[1]
    assert len(parse_table(text, TableOptions(where=(offered,))).times) == COUNT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("\n2.0,", "\n2.o,"), "line 6 has '2.o' under time"),
        (written("time,hare,lynx", "{t},{x},~{y}"), "line 2 has '~5.0' under lynx"),
        (written("date,hare,lynx", "spring,{x},{y}"), "'spring' under date"),
        (written("date,hare,lynx", "{n}/02/2019,{x},{y}"), "line 30 has '29/02/2019'"),
        (written("time,hare,lynx", "{n},{x},{y},{t}"), "line 2 has 4 values"),
        (written("c,replicate,seed,prey,predator", "{t},0,{n},{x},{y}"), "a sweep"),
        ("t" + ",x" * 200 + ("\n1" + ",2" * 200) * 300, "limit is 100"),
    ],
    ids=range(7),
)
def test_what_would_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)


def test_our_own_history_with_its_side_columns(ppca):
    ppca("run pursuit --size 20x20 --seed 1 --steps 20 --counts -o a.csv")
    table = read_table(Path("a.csv"))
    assert np.array_equal(table.values, pd.read_csv("a.csv")[["prey", "predator"]])
    assert parse_table(written("time,prey,prey_moran", "{t},{x},{y}")).in_use == 1


def workbook(name, sheets):
    if not name.endswith(".xls"):
        with pd.ExcelWriter(name) as writer:
            for title, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=title, header=False, index=False, startrow=2)
        return Path(name)
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for (row, column), cell in np.ndenumerate(np.array(rows, object)):
            sheet.write(row, column, cell, *[style] * isinstance(cell, date))
    book.save(name)
    return Path(name)


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls", "a.ods"])
def test_spreadsheets(name):
    days = [date(2019, 3, 4) + timedelta(row) for row in range(COUNT)]
    rows = [["Date", "hare", "lynx"], *map(list, zip(days, HARES, LYNX, strict=True))]
    check(read_table(workbook(name, {"About": [["Counted", "daily"]], "Counts": rows})), range(COUNT))
    path = workbook(name, {"North": rows[:9], "South": rows})
    with pytest.raises(InputError, match="--where sheet=North"):
        read_table(path)
    check(read_table(path, TableOptions(where=("sheet=south",))), range(COUNT))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="spreadsheet"):
        read_table(path)


def test_a_sheets_own_numbers_are_not_taken_for_thousands():
    path = workbook("a.xlsx", {"a": [["t", "hare"], [0, 7.125], [1, 900], [2, "1,234.5"]]})
    assert read_table(path).values.ravel().tolist() == [7.125, 900, 1234.5]


def test_a_small_workbook_that_unpacks_to_too_much_is_refused():
    book = openpyxl.Workbook()
    for corner in ("BZ1048576", "XFD1048576"):
        book.active["A1"] = book.active[corner] = 1
        book.save(f"{corner}.xlsx")
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(101_000_000))
    for content in (*map(Path.read_bytes, Path().glob("*.xlsx")), packed.getvalue()):
        with pytest.raises(InputError, match="limit of 100 MB"):
            parse_table(content)
