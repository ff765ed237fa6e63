import json
import os
import subprocess
import sys

import pytest
from django.core.management import CommandError

from tests.support.commands import CASES, ROOT, SAMPLES, run, run_json

# Format, series, and the first series' count and first value, as the files themselves show them.
PUBLIC = {
    "meters/cnmc-hourly.csv": ("distributor", 1, 720, "2020-02-17T23:00:00Z", 60, "0.35"),
    "meters/F1_0031_20190507.1.ZIP": ("F1", 1, 24, "2019-04-29T22:00:00Z", 60, "2"),
    "meters/P2D_0031_0762_20190615.2.ZIP": ("P2D", 1, 96, "2019-06-13T22:00:00Z", 15, "0"),
    "esios/indicator-export.csv": ("esios-indicator", 1, 8761, "2016-12-31T22:00:00Z", 60, "690"),
    "esios/indicator-25-hour-day.json": ("esios-indicator", 1, 25, "2021-10-30T22:00:00Z", 60, "140.84"),
    "esios/p48cierre_20191027.xml.gz": ("esios-programme", 1322, 25, "2019-10-26T22:00:00Z", 60, "2200"),
    "omie/INT_PBC_EV_H_1_01_10_2025_01_10_2025.TXT": ("omie", 1, 96, "2025-09-30T22:00:00Z", 15, "105.1"),
    "omie/PrecioMD_OMIE_20200329.txt": ("omie", 1, 23, "2020-03-28T23:00:00Z", 60, "27.13"),
}


@pytest.mark.parametrize("folder", sorted((CASES / "series").iterdir()), ids=lambda folder: folder.name)
def test_the_worked_cases(folder):
    [file] = (path for path in folder.iterdir() if path.name != "expected.json")
    found = [
        {key: series[key] for key in ("id", "unit", "values")} for series in run_json("read_series", file)["series"]
    ]
    assert found == json.loads((folder / "expected.json").read_text())["series"]
    assert found[0]["values"][0]["start"] in run("read_series", file)


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="The public samples are not beside this checkout.")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_samples(name):
    result = run_json("read_series", SAMPLES / name)
    values = result["series"][0]["values"]
    assert (result["format"], len(result["series"]), len(values), *values[0].values()) == PUBLIC[name]


def test_a_decimal_comma_under_the_C_locale_with_no_database(tmp_path):
    file = tmp_path / "prices.csv"
    file.write_bytes("Fecha y hora;Precio (€/MWh);Año\n01/10/2025 00:15;105,10;x\n".encode("cp1252"))
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "DEMANDA_DATA": str(tmp_path / "data")}
    command = [sys.executable, ROOT / "manage.py", "read_series", file, "--json"]
    done = subprocess.run(command, env=os.environ | plain, capture_output=True, check=True)
    assert json.loads(done.stdout)["series"][0]["values"][0]["value"] == "105.1"
    assert not (tmp_path / "data").exists()


def test_invalid_samples_are_counted_and_left_out(tmp_path):
    (tmp_path / "t.csv").write_text("uf,time,mw,valid\nA,2026-01-28T07:00:00Z,1,0\nA,2026-01-28T07:00:12Z,2,1\n")
    [series] = run_json("read_series", tmp_path / "t.csv")["series"]
    assert (series["unit"], series["invalid"], [value["value"] for value in series["values"]]) == ("MW", 1, ["2"])


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        with pytest.raises(CommandError, match=path.name):
            run("read_series", path)
