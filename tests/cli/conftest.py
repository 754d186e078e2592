import json
from pathlib import Path
from typing import NamedTuple

import pytest

from condet._cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def error(self):
        """The one message of a refused command."""
        assert (self.code, self.out) == (2, "")
        assert self.err.startswith("condet: error: ")
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in a folder that holds triangle.csv, bridge.csv and bare.csv."""
    monkeypatch.chdir(tmp_path)
    for name, links in (("triangle", "AR RB AB"), ("bridge", "AC AD CD CB DB")):
        rows = "".join(f"{u},{v},0.9,0.1\n" for u, v in links.split())
        Path(f"{name}.csv").write_text(f"source,target,lambda_1,lambda_2\n{rows}")
    Path("bare.csv").write_text("source,target,length_km\nA,R,50\nR,B,100\n")

    def run(command, *more):
        return Run(main([*command.split(), *more]), *capsys.readouterr())

    return run
