from types import SimpleNamespace

from linewright.pipeline.scheduler import EXTRA, PROOF, SEARCHING, ExtrasLast


def test_extras_wait_for_the_search_and_not_for_the_proof():
    extra, search, proof = (SimpleNamespace(priority=p) for p in (EXTRA, SEARCHING, PROOF))
    takes_all = SimpleNamespace(dag=None, logger=None, select_jobs=lambda jobs, *_: list(jobs))

    def selected(ready, running):
        return ExtrasLast(takes_all, running).select_jobs(ready, [], {}, {})

    assert selected([extra, proof], running=[search]) == [proof]
    assert selected([extra, search], running=[]) == [search]
    assert selected([extra], running=[search]) == []
    assert selected([extra], running=[proof]) == [extra]
