import pytest

pytest.register_assert_rewrite("tests.stateful.game", "tests.stateful.steps")
