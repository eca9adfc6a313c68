import pytest


# Typer before 0.18 passes None instead, when it is installed beside a newer Click.
@pytest.mark.parametrize(("line", "option"), [("plot a.nc", "--output"), ("export a.nc", "--to")])
def test_a_missing_option_is_named(command, line, option):
    code, _, errors = command(line)
    assert code == 2
    assert "Missing option" in errors
    assert option in errors
