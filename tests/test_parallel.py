import os

from pyb3 import Pyb3Error
from pyb3.parallel import Workers


def test_a_crash_or_an_error_costs_only_its_own_task():
    def work(number):
        if number == 2:
            os._exit(1)
        if number == 5:
            raise Pyb3Error("refused")
        return number**2

    with Workers(2) as workers:
        outcomes = dict(workers.run(work, {number: number for number in range(8)}))
    assert "died" in str(outcomes.pop(2)) and str(outcomes.pop(5)) == "refused"
    assert outcomes == {number: number**2 for number in (0, 1, 3, 4, 6, 7)}
