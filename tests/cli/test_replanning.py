"""The command replan asks what became of unreported work, and its advice works."""

from pathlib import Path

from shopwright import load_result


def test_a_header_without_rows_is_a_report(run):
    Path("shop.toml").write_text(
        'format = 1\nstages = [{ name = "saw" }]\njobs = [{ id = "A", operations = [{ on = "saw", time = 25 }] }]\n'
    )
    Path("progress.csv").write_text("job,operation,start,end\n")
    run("optimize shop.toml --generations 1 --out plan")
    replan = "replan plan --at 40 --progress progress.csv --generations 1"
    refusal = run(replan, status=2).err
    assert "--unreported done or --unreported not-begun" in refusal
    assert "job A, operation 1, on saw-1, which was to end at 25" in refusal
    for answer, makespan in [("done", 25), ("not-begun", 65)]:
        run(f"{replan} --unreported {answer} --out {answer}")
        assert load_result(answer).objective == makespan
