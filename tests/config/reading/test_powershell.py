"""Configs as Windows and PowerShell write them."""

from pathlib import Path

import pytest
from support.small_study import CONFIG, MODEL

from crnsa import InputError
from crnsa.config.reading import powershell


@pytest.mark.parametrize("code_page", ["cp437", "cp850"])
@pytest.mark.parametrize("saved_as", ["utf-16", "utf-8"])
def test_garbled_letters_are_mended(load_files, caplog, code_page, saved_as):
    garbled = f"# σ ≤ 0.02 … ± 20%\n{CONFIG}".encode().decode(code_page) + "# typed later: é\n"
    study = load_files(garbled.replace("\n", "\r\n").encode(saved_as))
    assert "line 5, has letters" in caplog.text
    assert study.run().records()[0]["output"] == "protéine"


def test_garbled_comments_need_no_notice(load_files, caplog):
    load_files(CONFIG.replace("é", "e").replace("steps: 50", "steps: 50  # ┬▒ 20%"))
    assert not caplog.text


@pytest.mark.parametrize("word", ["protéine", "Größe", "µM", "α/β", "σ²", "чай", "тал", "蛋白"])
def test_real_words_are_left_alone(word, monkeypatch):
    monkeypatch.setattr(powershell, "_CODE_PAGES", ("cp866", "cp852", "cp437", "cp850"))
    assert powershell.repair_encoding(f"name: {word}", Path()) == f"name: {word}"


@pytest.mark.parametrize("path", [r"new\model.xml", r".\new\model.xml", r"'new\model.xml'"])
def test_backslashes_part_folders(load_files, tmp_path, path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new/model.xml").write_text(MODEL, "utf-8")
    assert load_files(CONFIG.replace("model.xml", path), model="no model").run().records()


@pytest.mark.parametrize("path", [r'"C:\Users\me.xml"', r'"models\gene.xml"', r'"models\new.xml"'])
def test_backslashes_in_double_quotes_are_explained(load_files, path):
    with pytest.raises(InputError, match=r"(?s)line 1: .*a backslash is an escape"):
        load_files(CONFIG.replace("model.xml", path))
