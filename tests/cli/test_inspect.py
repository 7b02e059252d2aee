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


def ways(done):
    return {row["way"]: (row["jobs"], row["device_seconds"]) for row in done.json["ways"]}


def test_the_estimated_jobs_are_those_that_solve_sends(run, device):
    estimates = ways(run("inspect plan.lp --num-reads 101 --json"))
    assert estimates["direct"] == (2, 41) and estimates["decomposed"] == (64, 32 * 505)
    for way, flag in ("direct", ""), ("adaptive", "--adaptive"):
        done = run(f"solve plan.lp --sampler dirac3 --num-reads 101 {flag} --json")
        assert len(done.json["job_ids"]) == estimates[way][0]


def test_only_decomposition_fits_a_large_model(run):
    names = [f"x{i}" for i in range(101)]
    Path("many.lp").write_text(f"Minimize\n {' + '.join(names)}\nBinary\n {' '.join(names)}\nEnd\n")
    estimates = ways(run("inspect many.lp --free-tier --json"))
    assert estimates["direct"] == estimates["adaptive"] == (None, None)
    assert estimates["decomposed"][0] == 32
    assert "device seconds" in run("inspect many.lp").stdout


def test_only_decomposition_takes_continuous_variables_without_a_grid(run):
    done = run("inspect real.lp --json")
    assert [way for way, (jobs, _) in ways(done).items() if jobs] == ["decomposed"]
    assert not rows(done) and "--real-step" in run("inspect real.lp").stdout
    assert ways(run("inspect real.lp --real-step 0.5 --json"))["direct"][0] == 1
