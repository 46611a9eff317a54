from linewright.report.comparison import Published, savings, savings_to_tell


def variant(name, total, files, method="certified"):
    bound = total if method == "certified" else None
    summary = {
        "total_musd": total,
        "lower_bound_musd": bound,
        "unserved_musd": 0,
        "outages_set_aside": [],
    }
    return Published(name, summary | {"method": method, "input_sha256": files}, [])


def test_the_papers_plan_is_set_beside_the_proven_one_with_the_same_files():
    variants = [variant("lines", 100, "a"), variant("cvsr", 90, "b"), variant("all", 80, "c")]
    variants.append(variant("paper", 95, "b", "decomposed"))
    assert [saving.against for saving in savings(variants)] == ["lines"] * 3
    *others, paper = savings_to_tell(variants)
    assert [saving.against for saving in others] == ["lines"] * 2
    assert paper.text() == "paper costs 5.00 M$ more than cvsr in discounted total cost"
