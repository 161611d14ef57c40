import pytest

from tests.real_data import find_data


def test_the_data_are_found_by_the_variable_or_else_by_their_content(tmp_path, monkeypatch):
    monkeypatch.delenv("PYB3_DATA", raising=False)
    clone, other = tmp_path / "clone", tmp_path / "another/data"
    for folder in (clone, other, tmp_path / "store/data/igme"):
        folder.mkdir(parents=True)
    assert find_data(clone) is None
    (tmp_path / "store/data/igme/export_2024.zip").touch()
    assert find_data(clone) == tmp_path / "store/data"
    monkeypatch.setenv("PYB3_DATA", str(other))
    assert find_data(clone) == other.resolve()
    monkeypatch.setenv("PYB3_DATA", str(tmp_path / "mistyped"))
    with pytest.raises(NotADirectoryError, match="mistyped"):
        find_data(clone)
