"""Runs a function on the first release of condet, in a process of its own.

`make bench` builds that release from the git history. CONDET_RELEASE can name another folder that
holds it.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDER = Path(os.environ.get("CONDET_RELEASE", ROOT / ".venv" / "release"))
SCRIPT = """
import pickle, sys, condet
assert not hasattr(condet.Network, "route"), f"{condet.__file__} is not the first release"
function, arguments = pickle.load(sys.stdin.buffer)
pickle.dump(function(*arguments), sys.stdout.buffer)
"""


def on_release(function, *arguments):
    """`function(*arguments)`, where `function` is at the top level of a helper module in benches/.

    The arguments and the result must pickle without any of condet's own classes.
    """
    path = os.pathsep.join(map(str, [FOLDER, ROOT / "benches", ROOT / "tests"]))
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input=pickle.dumps((function, arguments)),
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": path},
        check=True,
    )
    return pickle.loads(done.stdout)
