"""What holds for every format: encodings, file names, compression and the size limit."""

import bz2
import gzip
import lzma
import os
import re

import pytest

from dimod_qudit.cli.options import stem
from dimod_qudit.exceptions import FileFormatError, SizeLimitError
from dimod_qudit.files import read_model
from tests.files.samples import LP, MPS, describe, sample_cqm, saved

CONTENT = {"lp": LP.encode(), "mps": MPS.encode(), "cqm": saved(sample_cqm())}
PACK = {"gz": gzip.compress, "xz": lzma.compress, "bz2": bz2.compress}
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
    return request.param


@pytest.mark.parametrize("extension", ["lp", "mps"], indirect=True)
@pytest.mark.parametrize("variant", SAVED_AS)
def test_text_variants_give_the_same_model(read, extension, variant, capfd):
    cqm, sense = read(SAVED_AS[variant](CONTENT[extension].decode()), f"model.{extension}")
    assert (describe(cqm), sense) == (describe(sample_cqm()), "max")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name", ["mon modèle v1.2.{}", "MODEL.{}.GZ", *(f"m.{{}}.{p}" for p in PACK)]
)
def test_names_and_compression(tmp_path, extension, name):
    path = tmp_path / name.format(extension.upper())
    pack = PACK.get(path.suffix[1:].lower(), bytes)
    path.write_bytes(pack(CONTENT[extension]))
    assert describe(read_model(str(path))) == describe(sample_cqm())
    assert stem(path) == name.partition(".{}")[0]


def test_every_truncation_is_refused(refusal, extension):
    content = CONTENT[extension].rstrip()
    for size in range(0, len(content), 7 if extension == "cqm" else 1):
        assert refusal(content[:size], f"model.{extension}")


def test_size_limit(read, extension):
    content, name = CONTENT[extension], f"model.{extension}"
    assert read(content, name, max_bytes=len(content)).cqm.variables
    with pytest.raises(SizeLimitError, match=rf"{name}: its size .* max_bytes"):
        read(content, name, max_bytes=len(content) - 1)


@pytest.mark.parametrize("packing", PACK)
def test_size_limit_holds_after_unpacking(read, packing):
    content, name = CONTENT["mps"], f"model.mps.{packing}"
    assert read(PACK[packing](content), name, max_bytes=len(content)).cqm.variables
    with pytest.raises(SizeLimitError, match="unpacked size"):
        read(PACK[packing](content), name, max_bytes=len(content) - 1)


@pytest.mark.parametrize(("packing", "cause"), [("gz", "gzip"), ("xz", "xz"), ("bz2", "bzip2")])
def test_damaged_compression_is_refused(refusal, packing, cause):
    packed = PACK[packing](CONTENT["lp"])
    for damaged in (packed[:-9], packed[:40] + bytes(8) + packed[48:]):
        assert f"its {cause} data" in refusal(damaged, f"model.lp.{packing}")


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"", "a.lp", "empty"),
        (b"\r\r", "a.mps", "empty"),
        (b"\xef\xbb\xbf", "a.lp", "empty"),
        (gzip.compress(b""), "a.cqm.gz", "empty"),
        (LP.encode("utf-16")[:-1], "a.lp", "not text"),
        (CONTENT["cqm"], "a.lp", "not text"),
        (MPS, "a.lp", "starts with Minimize"),
        (LP, "a.mps", "starts with NAME"),
        (LP, "a.cqm", "not a saved CQM"),
        (LP, "a.txt", ".lp, .mps or .cqm"),
    ],
    ids=range(10),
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
