import pytest

pytest.register_assert_rewrite("tests.files", "tests.house", "tests.installations")
