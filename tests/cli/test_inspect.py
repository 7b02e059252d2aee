from pathlib import Path


def rows(done):
    return {row["encoding"]: row for row in done.json["encodings"]}


def test_the_tier_decides_what_fits(run):
    Path("wide.lp").write_text("Minimize\n x\nBounds\n x <= 600\nGeneral\n x\nEnd\n")
    paid, free = (
        rows(run("inspect wide.lp --json")),
        rows(run("inspect wide.lp --free-tier --json")),
    )
    assert (paid["native"]["variables"], paid["native"]["levels"]) == (1, 601)
    assert (paid["binary"]["variables"], paid["binary"]["levels"]) == (10, 20)
    assert paid["native"]["fits"] and not free["native"]["fits"] and free["planned"]["fits"]


def test_the_table_explains_an_encoding_that_is_too_large(run):
    Path("huge.lp").write_text("Minimize\n [x^2]/2\nBounds\n x <= 1000000\nGeneral\n x\nEnd\n")
    text = run("inspect huge.lp").stdout
    assert "density" in text and "coefficient range" in text and "unary was not built" in text
    assert rows(run("inspect huge.lp --json"))["unary"]["levels"] is None
