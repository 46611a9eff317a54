"""The second paths that plans may give to radial branches, whose loss is then an outage."""

from collections.abc import Iterator, Sequence

from linewright.network.dc import Grid
from linewright.network.topology import islands, radial
from linewright.problem.contingency import Link, Outage, joins
from linewright.problem.project import Project
from linewright.problem.replacements import in_every_plan, replacers_of


def once_bypassed(
    grid: Grid, projects: Sequence[Project], branches: Sequence[int]
) -> Iterator[Outage]:
    """The loss of each of these radial branches that some plan takes a second path around.

    Without the branch, what every plan keeps falls into parts. New circuits link them, and so do
    the existing ones that a plan may replace.
    """
    replacers = replacers_of(projects)
    new = {p.branch: j for j, p in enumerate(projects) if p.adds_branch and p.circuit == 0}
    with_all = grid.exists.copy()
    with_all[list(new)] = True
    stays_radial = radial(grid, with_all)
    for k in (k for k in branches if not stays_radial[k]):
        firm = in_every_plan(grid, replacers)
        firm[k], own = False, replacers.get(k, ())
        part, links = islands(grid, firm), []
        number = {part[grid.from_bus[k]]: 0, part[grid.to_bus[k]]: 1}
        for m in (m for m in (*new, *replacers) if m != k and new.get(m) not in own):
            if len(ends := dict.fromkeys(part[[grid.from_bus[m], grid.to_bus[m]]])) == 2:
                one, other = (number.setdefault(end, len(number)) for end in ends)
                links.append(Link(one, other, new.get(m), replacers.get(m, ())))
        if joins(links):
            yield Outage(grid.name[k], (k,), needs=tuple(links), unless=own)
