"""A 24-bus study through sbatch. `make test-slurm` starts the cluster that this needs."""

import subprocess
import time

import yaml

from support.running import LINEWRIGHT, ROOT, command


def jobs(*states):
    listing = ["squeue", "--noheader", "--format", "%i", "--states", ",".join(states)]
    return subprocess.check_output(listing, text=True).split()


def test_the_cluster_gives_the_local_result_and_survives_a_cancelled_job(tmp_path):
    study = yaml.safe_load((ROOT / "config" / "rts24_one_stage.yaml").read_text())
    study |= {"case": str(ROOT / "cases/rts24/rts24.m"), "variants": None}
    study["candidates"] = {key: str(ROOT / f"cases/rts24/{key}.csv") for key in ("lines", "cvsr")}
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder in (local, cluster):
        folder.mkdir()
        (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    command("run", "study.yaml", cwd=local)

    with (
        (tmp_path / "output").open("w") as output,
        subprocess.Popen(
            [*LINEWRIGHT, "run", "study.yaml", "--slurm"], cwd=cluster, stdout=output, stderr=output
        ) as run,
    ):
        try:
            while not (queued := jobs("PENDING", "RUNNING")) and run.poll() is None:
                time.sleep(0.05)
            subprocess.run(["scancel", *queued[:1]], check=False)
            status = run.wait(timeout=420)
        finally:
            run.kill()
    assert status == 0, (tmp_path / "output").read_text()
    assert len(jobs("CANCELLED")) == 1 and len(jobs("COMPLETED")) >= 2
    for name in ("summary.json", "plan.csv", "operation.csv", "ranking.csv"):
        path = f"results/rts24_one_stage/base/{name}"
        assert (cluster / path).read_text() == (local / path).read_text()
