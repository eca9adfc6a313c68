import pytest
from hypothesis import given

import chanmodel as cm
from chanmodel.models.tcsl.tables.families import parse_table
from tests import strategies

TABLE = cm.table("UMi", "LOS", 142e9).replace(source={"geometry": "Zajić, 10°"})


@pytest.mark.slow
@given(strategies.tables)
def test_any_table_reads_back_from_its_text(table):
    assert parse_table(table.to_toml(), "text") == table


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    file = tmp_path / "table.toml"
    file.write_bytes(TABLE.to_toml().replace("\n", newline).encode(encoding))
    assert cm.table("UMi", "LOS", 142e9, file) == TABLE


def test_names_ignore_case():
    text = (
        TABLE.to_toml()
        .replace("void_ns", "Void_NS")
        .replace('"uniform"', '"Uniform"')
        .replace('"LOS"', '"los"')
    )
    assert parse_table(text, "text") == TABLE


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("void_ns =", "viod_ns =", "unknown key 'viod_ns'.*did you mean 'void_ns'"),
        ("void_ns = 25.0", "", "'void_ns' is missing"),
        ("void_ns = 25.0", "void_ns = -1", "void_ns = -1 should be greater"),
        ("void_ns = 25.0", "void_ns = nan", "void_ns = nan"),
        ("void_ns = 25.0", "void_ns = true", "void_ns = True"),
        ("void_ns = 25.0", "void_ns = 25,0", "not valid TOML.*line.*25,0"),
        ('"uniform"', '"unifrom"', "did you mean 'uniform'"),
        ("mean_ns = 80.0", "mean = 80.0", "did you mean 'mean_ns'"),
        ('{ law = "uniform", max = 5 }', '"uniform 5"', "is not a law"),
        ('{ law = "uniform", max = 5 }', "{ max = 5 }", "lacks the key 'law'"),
        ('"142 GHz"', "142", "give the unit"),
        ("format_version = 1", "format_version = 2", "upgrade chanmodel"),
    ],
)
def test_a_faulty_table_is_refused_with_the_file_and_the_cause(tmp_path, old, new, message):
    file = tmp_path / "faulty.toml"
    file.write_text(TABLE.to_toml().replace(old, new), "utf-8")
    with pytest.raises(cm.ChanmodelError, match=f"faulty.toml.*{message}"):
        cm.load(file)
