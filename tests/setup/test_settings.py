"""The config and the tissue sheet."""

import re

import openpyxl
import pytest
import yaml

from support import ROOT
from tissuewise.base.errors import InputError
from tissuewise.setup.config import load_config
from tissuewise.setup.plan import Plan
from tissuewise.setup.schema import load_schema
from tissuewise.setup.sheet import Sheet

NAMES = ["Brain - Cortex (BA9)", "NA", "001", "Hépar"]
SHEET = "tissue\tpath\tp_threshold\n" + "".join(
    f"{n}\tmy data/{i}.txt\t0.5\n" for i, n in enumerate(NAMES)
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "my data").mkdir()
    for i in range(4):
        (tmp_path / "my data" / f"{i}.txt").write_text("variant\tp\n")
    return tmp_path


def assert_as_typed(path):
    sheet = Sheet(str(path))
    rows, files = sheet.rows, [source.files for source in sheet.sources()]
    assert [row["tissue"] for row in rows] == NAMES
    assert files == [[f"{path.parent}/my data/{i}.txt"] for i in range(4)]
    assert {row["p_threshold"] for row in rows} == {0.5}


@pytest.mark.parametrize(
    "data",
    [
        SHEET.encode("utf-8-sig"),
        SHEET.replace("\n", "\r\n").encode("utf-16"),
        SHEET.replace("\t", ";").replace("0.5", "0,5").encode("cp1252"),
        re.sub("[^\t\n]+", r'"\g<0>"', SHEET).replace("\t", ",").encode(),
        SHEET.replace(
            "tissue\tpath\tp_threshold", "My study\n\n Tissue \tPATH\tP Threshold"
        ).encode(),
        SHEET.replace("\nNA", "\n\t\t\n# left out\nNA").replace("/", "\\").encode(),
        "".join(
            f"{i}\t" * bool(i) + line for i, line in enumerate(SHEET.splitlines(True))
        ).encode(),
    ],
    ids=["bom", "utf-16", "european", "quoted", "title", "blank rows", "row names"],
)
def test_a_sheet_as_people_save_it(folder, data):
    (folder / "sheet").write_bytes(data)
    assert_as_typed(folder / "sheet")


def test_own_columns_and_a_guessed_encoding_are_pointed_out(folder):
    (folder / "sheet").write_bytes(SHEET.replace("p_threshold", "colour").encode("cp1252"))
    notices = Plan({"tissues": folder / "sheet"}).notices
    assert [notice["code"] for notice in notices] == ["unused_sheet_columns", "legacy_encoding"]


def test_a_workbook_is_a_sheet(folder):
    book = openpyxl.Workbook()
    for line in SHEET.splitlines():
        book.active.append([0.5 if cell == "0.5" else cell for cell in line.split("\t")])
    book.save(folder / "sheet.xlsx")
    assert_as_typed(folder / "sheet.xlsx")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("path", "file", "no column path"),
        ("p_threshold", "p_treshold", "Did you mean p_threshold"),
        ("p_threshold", "format", "line 2: format is '0.5'"),
        ("1.txt\t0.5", "1.txt\t5", "line 3: p_threshold is '5.0'"),
        ("1.txt", "9.txt", "line 3: .*9.txt.* no such file"),
        ("001", "NA", "line 4: tissue 'NA' is also on line 3"),
        ("001", "", "line 4: tissue is empty"),
        ("1.txt", "*.txt", "line 3: .*0.txt is also given on line 2"),
        ("\nNA", "\nx\ty" * 500 + "\nNA", "at most 500"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_sheet_gets_a_clear_error(folder, old, new, words):
    (folder / "sheet").write_text(SHEET.replace(old, new))
    with pytest.raises(InputError, match=f"(?s){words}"):
        Sheet(str(folder / "sheet")).sources()


def test_config_values_are_read_as_people_type_them():
    given = {"selection_level": "5e-8", "alpha": "0,1", "n_tests": "7,732,750", "compare": "Yes"}
    config = load_config(given | {"global_test": " Fisher", "outdir": 2024, "partitions": "none"})
    expected = [5e-8, 0.1, 7732750, True, "fisher", "2024", None]
    assert [config[key] for key in [*given, "global_test", "outdir", "partitions"]] == expected


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"alhpa": 0.1}, "Did you mean alpha"),
        ({"alpha": 5}, "alpha is '5.0'.*at most 1"),
        ({"alpha": "nan"}, "alpha is 'nan'"),
        ({"n_tests": "1,000"}, "without separators"),
        ({"selection": "fdr"}, "one of bonferroni, fixed"),
        ({"global_test": "person"}, "Did you mean pearson"),
        ({"alternative": "less"}, "pearson test has no alternative"),
        ({"global_test": "wald"}, "needs a correlation"),
        ({"correlation": "estimate"}, "would ignore correlation"),
        ({"tissues": "nowhere.tsv"}, "no such file"),
        ({"min_tissues": 5}, "with 4 tissues"),
    ],
)
def test_a_bad_config_gets_a_clear_error(given, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        Plan(given)


def test_every_key_has_a_default_and_is_documented():
    keys, manual = load_schema("config")["properties"], (ROOT / "config/README.md").read_text()
    assert set(yaml.safe_load((ROOT / "config/config.yaml").read_text())) == set(keys)
    assert [
        key for key in [*keys, *load_schema("tissues")["properties"]] if f"`{key}`" not in manual
    ] == []


@pytest.mark.parametrize("name", ["bh", "bonferroni"])
def test_the_hierarchical_configs_are_petersons(name):
    config = load_config(yaml.safe_load((ROOT / f"config/hierarchical_{name}.yaml").read_text()))
    assert [config[key] for key in ("global_test", "selection", "procedure")] == [
        "simes",
        name,
        "bh",
    ]


def test_the_conda_environment_has_the_pinned_versions():
    pins = (ROOT / "envs/requirements.txt").read_text().splitlines()
    wanted = yaml.safe_load((ROOT / "envs/tissuewise.yaml").read_text())["dependencies"][-1]["pip"]
    assert len(wanted) > 4 and set(wanted) <= set(pins)
