import pytest

pytest.register_assert_rewrite(
    "tests.browser.helpers", "tests.clearing.helpers", "tests.files", "tests.house", "tests.installations"
)
