"""However a scan is cut short, --resume ends as an unbroken run does."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import condet
from condet._files import tables as saving
from condet._support import tables

COMMANDS = {
    "pairs": "pairs names.json --effort 1e-9 --samples 20",
    "sample": "sample triangle.csv A B -n 300 -d 3 --seed 5",
    "bridged sample": "sample bridge.csv A B -n 60 --effort 1e-9 --samples 20",
    "reusing sample": "sample bridge.csv A B -n 60 --searches 3 --lower-only",
    "noisy sample": "sample bridge.csv A B -n 40 --distribution werner --low 0.9 --distill",
    "random pairs": "pairs names.json --random 19 --seed 2",
    "sweep": "sweep bridge.csv A B --points 30",
    "noisy sweep": "sweep bridge.csv A B --points 30 --over fidelity",
    "curve": "curve names.json --points 30 --random 5",
}
PAIRS = f"{COMMANDS['pairs']} --output out.csv"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and files")


@pytest.fixture(autouse=True)
def small_blocks(cli, monkeypatch):
    monkeypatch.setattr(tables, "_CELLS_PER_BLOCK", 40)
    names = ['a,"b"', "two\nlines\r", "True", "\t=1", "é\udc80", 7, "#"]
    links = [(u, v, [0.8, 0.2]) for i, u in enumerate(names) for v in names[i + 1 : i + 4]]
    condet.write_network(condet.Network(links), "names.json")


@pytest.fixture
def interrupt(cli, monkeypatch):
    """Runs a command that fails in writing to its files for the `at`-th time."""

    def run(command, at=9, error=KeyboardInterrupt, in_searches=False):
        append, calls = saving._append, iter(range(1, 10**6))

        def failing(file, data):
            if (".searches." in str(file.name)) == in_searches and next(calls) == at:
                raise error
            append(file, data)

        with monkeypatch.context() as patch:
            patch.setattr(saving, "_append", failing)
            return cli(command)

    return run


def files(pattern="out*"):
    return {path.name: path.read_bytes() for path in Path().glob(pattern)}


def assert_resumes(cli, command, name="out.csv"):
    resumed = cli(f"{command} --output {name} --resume")
    assert resumed.code == 0, resumed.err
    found = files()
    assert resumed.out == cli(f"{command} --output whole.{name}").out
    assert found == {name: Path(f"whole.{name}").read_bytes()}
    return resumed


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.json"])
@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_ctrl_c_leaves_a_table_and_resume_finishes_it(cli, interrupt, command, name):
    run = interrupt(f"{command} --output {name}", at=8)
    assert (run.code, Path(name).exists()) == (130, False)
    rows = len(pd.read_csv(f"{name}.partial", sep="\t" if "tsv" in name else ","))
    assert f"{name}.partial holds the first {rows} rows" in run.err
    assert f"resuming after the {rows} rows" in assert_resumes(cli, command, name).err


@pytest.mark.parametrize("at", range(1, 8))
def test_a_run_may_stop_at_any_write_and_again_on_resuming(cli, interrupt, at):
    assert interrupt(PAIRS, at).code == 130
    assert interrupt(f"{PAIRS} --resume", 3).code == 130
    assert_resumes(cli, COMMANDS["pairs"])


@pytest.mark.parametrize("name", ["out.csv.partial", "out.csv.resume"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-1],
        lambda text: text[:-25],
        lambda text: text + b"0.12",
        lambda text: text[:-20] + bytes(20),
    ],
)
def test_a_torn_end_is_computed_again(cli, interrupt, name, damage):
    interrupt(PAIRS, at=8)
    Path(name).write_bytes(damage(Path(name).read_bytes()))
    assert_resumes(cli, COMMANDS["pairs"])


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("pairs", "--seed 1", "seed was 0 and is now 1"),
        ("pairs", "--effort 2", "effort was 1e-09 and is now 2.0"),
        ("pairs", "--samples 30", "samples was 20"),
        ("sample", "--lower-only", "lower_only was not given and is now given"),
        ("pairs", "--concurrence 0.5", "the network differs"),
        ("sample", "-n 301", "n was 300"),
        ("sample", "-d 4", "was haar(3) and is now haar(4)"),
    ],
)
def test_other_options_are_refused_and_the_files_left_alone(cli, interrupt, first, second, words):
    command = f"{COMMANDS[first]} --output out.csv"
    interrupt(command)
    before = files()
    assert words in cli(f"{command} {second} --resume").error
    assert files() == before


def test_another_pair_network_or_version_is_refused(cli, interrupt, monkeypatch):
    command = f"{COMMANDS['sample']} --output out.csv --resume"
    interrupt(command)
    before = files()
    assert "the target was B and is now R" in cli(command.replace("A B", "A R")).error
    assert "the scan was sample" in cli(f"{PAIRS} --resume").error
    with monkeypatch.context() as patch:
        patch.setattr(condet._core, "__version__", "99.0")
        assert "version was" in cli(command).error
    Path("triangle.csv").write_text(Path("triangle.csv").read_text().replace("R,B", "B,R"))
    assert "the network differs" in cli(command).error
    assert files() == before


def test_rows_with_no_sound_record_are_refused(cli, interrupt):
    interrupt(PAIRS)
    before = files("*.partial")
    Path("out.csv.resume").write_text("[1")
    assert "is damaged" in cli(f"{PAIRS} --resume").error
    Path("out.csv.resume").unlink()
    assert "without out.csv.resume" in cli(f"{PAIRS} --resume").error
    assert files() == before


@pytest.mark.parametrize("at", range(1, 8))
def test_a_run_may_stop_in_its_searches_beside_an_earlier_output(cli, interrupt, at):
    command = COMMANDS["curve"]
    run = interrupt(f"{command} --output out.csv", at, in_searches=True)
    assert (run.code, "out.csv.searches.partial holds" in run.err) == (130, at > 5)
    if at > 5:
        Path("out.csv").write_text("earlier")
    assert ("resuming" in assert_resumes(cli, command).err) == (at > 5)


@pytest.mark.parametrize("name", ["out.csv", "out.json"])
def test_resuming_a_finished_sweep_checks_it_and_never_changes_it(cli, name):
    command = f"{COMMANDS['sweep']} --output {name} --resume"
    first, before = cli(f"{command} --json"), files()
    assert "finished already" in cli(f"{command} --plot curves.svg").err
    assert "its rows differ" in cli(f"{command} --stop 0.9").error
    assert files() == before
    assert name == "out.csv" or before[name].decode() == first.out


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("drawn_at_first", [True, False])
def test_a_sweep_resumes_with_a_picture(cli, interrupt, drawn_at_first):
    command = f"{COMMANDS['sweep']} --plot curves.svg"
    interrupt(f"{command if drawn_at_first else COMMANDS['sweep']} --output out.csv")
    run = cli(f"{command} --output out.csv --resume")
    assert ("resuming" in run.err, "no adaptive curve" in run.err) == (True, not drawn_at_first)
    assert ("Adaptive" in Path("curves.svg").read_text()) == drawn_at_first
    assert files() == {"out.csv": cli(f"{COMMANDS['sweep']} -o -").out.encode()}


@pytest.mark.parametrize("name", ["out.csv", "out.json"])
def test_resuming_a_finished_file_checks_it_and_never_changes_it(cli, name):
    command = f"{COMMANDS['sample']} --output {name} --resume"
    first, before = cli(command), files()
    again = cli(command)
    assert (again.code, again.out) == (0, first.out)
    assert "finished already" in again.err
    for change in ("--seed 6", "-n 299", "-n 301"):
        assert "its rows differ" in cli(f"{command} {change}").error
    assert files() == before


@pytest.mark.filterwarnings("default")
def test_a_forgotten_resume_loses_no_rows(cli, interrupt):
    interrupt(PAIRS)
    rows = Path("out.csv.partial").read_bytes()
    assert "--output out.old1.csv --resume" in cli(PAIRS).err
    assert Path("out.old1.csv.partial").read_bytes() == rows
    assert "resuming" in cli(f"{COMMANDS['pairs']} --output out.old1.csv --resume").err
    assert files() == dict.fromkeys(["out.csv", "out.old1.csv"], Path("out.csv").read_bytes())


def test_a_run_that_fails_before_its_first_row_leaves_nothing(interrupt):
    assert "No space" in interrupt(PAIRS, 4, OSError(errno.ENOSPC, "No space")).error
    assert files() == {}


@posix
def test_an_earlier_output_stays_until_the_end_and_keeps_its_link_and_mode(cli, interrupt):
    Path("real.csv").write_text("earlier")
    Path("real.csv").chmod(0o600)
    Path("out.csv").symlink_to("real.csv")
    interrupt(PAIRS)
    assert Path("out.csv").read_text() == "earlier"
    assert_resumes(cli, COMMANDS["pairs"])
    assert Path("out.csv").is_symlink()
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


@posix
def test_a_pipe_gets_the_rows_and_no_partial_file(cli):
    os.mkfifo("out.csv")
    assert "is a pipe" in cli(f"{PAIRS} --resume").error
    with open(os.open("out.csv", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        assert cli(PAIRS).code == cli(f"{COMMANDS['pairs']} --output whole.csv").code == 0
        assert pipe.read() == Path("whole.csv").read_bytes()
    assert list(Path().glob("out*")) == [Path("out.csv")]


def start(command, prelude=""):
    imports = "import sys\nfrom condet._cli import main\nfrom condet._files import tables"
    script = f"{imports}\n{prelude}\nsys.exit(main())"
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script, *command.split(), "--output", "out.csv"],
        stderr=subprocess.PIPE,
        text=True,
    )


@posix
def test_a_running_scan_is_not_shared_and_a_killed_one_resumes(cli):
    command = COMMANDS["bridged sample"]
    stall = """
import time
add = tables.SavedRows.add
def add_and_stall(self, *block):
    add(self, *block)
    if self.n_rows:
        time.sleep(600)
tables.SavedRows.add = add_and_stall
"""
    with start(command, stall) as process:
        try:
            while files().get("out.csv.resume", b"").count(b"\n") < 3:
                assert process.poll() is None
                time.sleep(0.05)
            for flag in ("", "--resume"):
                assert "another run" in cli(f"{command} --output out.csv {flag}").error
        finally:
            process.send_signal(signal.SIGKILL)
    assert "resuming" in assert_resumes(cli, command).err


@posix
def test_a_full_disk_leaves_whole_rows_and_says_how_to_go_on(cli):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))"
    small = "from condet._support import tables; tables._CELLS_PER_BLOCK = 400"
    with start(COMMANDS["sample"], f"{limit}; {small}") as process:
        (message,) = process.stderr.read().splitlines()
    assert process.returncode == 2
    table = pd.read_csv("out.csv.partial")
    assert len(table) > 100
    assert not table.isna().any(axis=None)
    assert message.startswith("condet: error: out.csv.partial: File too large. ")
    assert f"the first {len(table)} row" in message
    assert message.endswith("repeat the command with --resume, or the call with resume=True.")
    assert_resumes(cli, COMMANDS["sample"])
