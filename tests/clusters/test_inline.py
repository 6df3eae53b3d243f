import operator

import pytest

from clusters.inline import InlinePool
from clusters.pool import Task


def fail(error):
    raise error


def test_a_failure_is_one_line_and_the_rest_go_on():
    pool = InlinePool()
    tasks = [
        Task(fail, (ValueError("two\n  lines"),)),
        Task(fail, (ValueError("x" * 9999),)),
        Task(operator.getitem, (pool.share([5, 6]), 1)),
    ]
    short, long, good = pool.run(iter(tasks))
    assert short.error == "ValueError: two lines"
    assert len(long.error) == 500
    assert (good.task, good.value, good.error) == (tasks[2], 6, None)


def test_tasks_are_drawn_one_at_a_time():
    numbers = iter(range(5))
    next(InlinePool().run(Task(abs, (n,)) for n in numbers))
    assert next(numbers) == 1


def test_ctrl_c_is_not_a_failure():
    with pytest.raises(KeyboardInterrupt):
        list(InlinePool().run(iter([Task(fail, (KeyboardInterrupt(),))])))
