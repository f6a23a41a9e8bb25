from pathlib import Path

import pytest

from fastdiv.cli import main


@pytest.fixture
def fastdiv(capsys, tmp_path, monkeypatch):
    """Run a command line in a new folder, and return its exit code and its two streams."""
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text("from,to\n=1+1,a\n=1+1,b\n@x;=2,c\n@x;=2,d\nd,e\n")
    Path("nodes.csv").write_text("id,party\n=1+1,R\n@x;=2,D\na,R\nb,R\nc,D\nd,D\ne,I\n")

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run
