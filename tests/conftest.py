import pytest
from hypothesis import HealthCheck, settings

from support import ROOT
from support.browser import launched
from support.serial import run
from tissuewise.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    return run(ROOT / "config" / "tissues.tsv", tmp_path_factory.mktemp("example"))


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the tissuewise command in `tmp_path`, check its exit status, and return its output."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        returned = main([str(argument) for argument in arguments])
        printed = capfd.readouterr()
        assert returned == status, printed
        return printed.out + printed.err

    return command


@pytest.fixture(scope="module")
def browser():
    with launched() as chromium:
        yield chromium
