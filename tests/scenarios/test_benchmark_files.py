"""What follows the jobs of a benchmark file."""

import pytest

from shopwright import InputError, load

JOBS = "0 3 1 4\n1 5 0 6\n0 2 1 2\n1 7 0 1\n"


def test_a_square_matrix_is_read_as_setups_and_the_note_has_no_path(tmp_path):
    (tmp_path / "four").write_text("4 2\n" + JOBS + "0 9 8 7\n6 0 5 4\n3 2 0 9\n8 7 6 0\n")
    problem = load(tmp_path / "four")
    assert all(stage.setup for stage in problem.shop.stages)
    assert problem.notes[0].startswith("four: the numbers from line 6 on were read as setups")


def test_more_jobs_than_the_header_announces_are_no_setups(tmp_path):
    (tmp_path / "eight").write_text("4 2\n" + JOBS + JOBS)
    with pytest.raises(InputError, match="announces 4 jobs, but the file has 8"):
        load(tmp_path / "eight")
