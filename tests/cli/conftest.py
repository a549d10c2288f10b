import pytest
from click.testing import CliRunner

from speclib_cli.main import main


@pytest.fixture
def run(store):
    """Run a command on the test's store, check its exit code, and return the result."""

    def run(*arguments, code=0, stdin=None):
        words = ["--store", store.path, *arguments]
        result = CliRunner().invoke(main, list(map(str, words)), stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
