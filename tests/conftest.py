import json
import os
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from polyabsorb.cli.main import main

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

# A shell starts background jobs with Ctrl-C ignored, and some tests press it.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).parent.parent


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(int(stop.value.code or 0), *capsys.readouterr())

    return run


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def cdd_examples():
    """The public example files of cddlib and lrslib, which are not part of this project."""
    folder = Path(os.environ.get("POLYABSORB_CDD_EXAMPLES", ROOT.parent / "shared" / "cdd-files"))
    if not (folder / "expected.json").exists():
        pytest.skip("the cddlib and lrslib examples are absent; set POLYABSORB_CDD_EXAMPLES")
    return folder
