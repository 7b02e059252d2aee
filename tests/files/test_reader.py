"""What holds for every format: encodings, file names, gzip and the size limit."""

import gzip
import os
import re

import pytest

from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files import read_model
from tests.files.samples import LP, MPS, describe, sample_cqm, saved

CONTENT = {"lp": LP.encode(), "mps": MPS.encode(), "cqm": saved(sample_cqm())}
KEYWORDS = r"(?m)^[A-Z][A-Za-z ]*$"
SAVED_AS = {
    "clean": str.encode,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "one combining accent": lambda text: text.replace("é", "e\u0301", 1),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "indented": lambda text: re.sub("(?m)^", "    ", text),
    "ctrl-z": lambda text: text + "\x1a",
    "comments": lambda text: ("\\ End: max\n" if text == LP else "* ROWS\n") + text,
    "other case": lambda text: re.sub(KEYWORDS, lambda word: word[0].swapcase(), text),
}


@pytest.fixture(params=CONTENT)
def extension(request):
    if request.param == "mps":
        pytest.importorskip("highspy")
    return request.param


@pytest.mark.parametrize("extension", ["lp", "mps"], indirect=True)
@pytest.mark.parametrize("variant", SAVED_AS)
def test_text_variants_give_the_same_model(read, extension, variant, capfd):
    cqm, sense = read(SAVED_AS[variant](CONTENT[extension].decode()), f"model.{extension}")
    assert (describe(cqm), sense) == (describe(sample_cqm()), "max")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["mon modèle v1.2.{}", "model.{}.gz", "MODEL.{}.GZ"])
def test_names_and_gzip(tmp_path, extension, name):
    path = tmp_path / name.format(extension.upper())
    pack = gzip.compress if name.lower().endswith(".gz") else bytes
    path.write_bytes(pack(CONTENT[extension]))
    assert describe(read_model(str(path))) == describe(sample_cqm())


def test_every_truncation_is_refused(refusal, extension):
    content = CONTENT[extension].rstrip()
    for size in range(0, len(content), 7 if extension == "cqm" else 1):
        assert refusal(content[:size], f"model.{extension}")


def test_size_limit_holds_before_and_after_gunzip(read, extension):
    content, name = CONTENT[extension], f"model.{extension}"
    assert len(gzip.compress(content)) < len(content) - 1
    assert read(content, name, max_bytes=len(content)).cqm.variables
    with pytest.raises(SizeLimitError, match=rf"{name}: its size .* max_bytes"):
        read(content, name, max_bytes=len(content) - 1)
    with pytest.raises(SizeLimitError, match="unpacked size"):
        read(gzip.compress(content), f"{name}.gz", max_bytes=len(content) - 1)


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"", "a.lp", "empty"),
        (b"\r\r", "a.mps", "empty"),
        (b"\xef\xbb\xbf", "a.lp", "empty"),
        (gzip.compress(b""), "a.cqm.gz", "empty"),
        (gzip.compress(LP.encode())[:-9], "a.lp.gz", "gzip"),
        (LP.encode("utf-16")[:-1], "a.lp", "not text"),
        (CONTENT["cqm"], "a.lp", "not text"),
        (MPS, "a.lp", "starts with Minimize"),
        (LP, "a.mps", "starts with NAME"),
        (LP, "a.cqm", "not a saved CQM"),
        (LP, "a.txt", ".lp, .mps or .cqm"),
    ],
    ids=range(11),
)
def test_other_content_is_refused(refusal, content, name, cause):
    assert cause in refusal(content, name)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_model(tmp_path / "absent.lp")
    with pytest.raises(OSError, match=tmp_path.name):
        read_model(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_blocking(tmp_path):
    os.mkfifo(tmp_path / "model.lp")
    with pytest.raises(FileFormatError, match="pipe"):
        read_model(tmp_path / "model.lp")


def test_max_bytes_is_checked(read):
    with pytest.raises(ValueError, match="max_bytes must be an integer"):
        read(LP, max_bytes=0)
