import time
from concurrent.futures import ThreadPoolExecutor

import flint
import pytest

from polyabsorb.arithmetic.balls import ball_precision


def test_threads_keep_their_own_precision_and_restore_the_global_one():
    def work(bits):
        with ball_precision(bits):
            time.sleep(bits * 2e-5)  # Without the lock, the first to enter is the first to leave.
            return flint.ctx.prec

    before, wanted = flint.ctx.prec, [100, 200, 300, 400]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, wanted)) == wanted
    assert flint.ctx.prec == before


def test_blocks_nest_and_restore_after_an_error():
    before = flint.ctx.prec
    with ball_precision(100):
        with pytest.raises(ZeroDivisionError), ball_precision(300):
            raise ZeroDivisionError
        assert flint.ctx.prec == 100
    assert flint.ctx.prec == before
