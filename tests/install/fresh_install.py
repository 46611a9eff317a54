"""Each way of installing, into a new environment outside the checkout. See `make test-install`."""

import subprocess
import sys

import pytest

from support.running import ROOT, command, summary


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_demo_runs_in_a_folder_with_spaces(way, tmp_path):
    folder, source = tmp_path / "my grid studies", f"git+{ROOT.as_uri()}"
    subprocess.run([sys.executable, "-m", "venv", folder / "the env"], check=True)
    pip = [folder / "the env" / "bin" / "python", "-m", "pip", "--quiet"]
    if way == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
        (source,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--constraint", ROOT / "requirements.txt", source], check=True)

    program = [folder / "the env" / "bin" / "linewright"]
    command("init", "demo", cwd=folder, program=program)
    study = folder / "demo" / "study.yaml"  # the known optimum has no short-term rating
    study.write_text(study.read_text().replace("short_term_rating: 1.3", "short_term_rating: null"))
    command("run", "demo/study.yaml", cwd=folder, program=program)
    command("verify", "demo/study.yaml", cwd=folder, program=program)
    command("archive", "demo/study.yaml", "demo.tar.gz", cwd=folder, program=program)
    assert summary(folder, "with_cvsr", "demo")["total_musd"] == pytest.approx(1536.0782, rel=1e-4)
    assert (folder / "results" / "demo" / "report.html").is_file()
