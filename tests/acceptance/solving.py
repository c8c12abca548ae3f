"""One way to solve a study with any method, and to read single figures from the result."""

METHODS = ("full", "schur", "proxal", "pyomo")


def solve(study, method="schur", expect="optimal", **changes):
    if method == "pyomo":
        study = study.replace(**changes)
        result = study.solve_pyomo(study.to_pyomo())
    else:
        # The proximal method's default tolerance is too coarse to check figures worked by hand.
        tolerance = {"tol": 1e-6} if method == "proxal" else {}
        result = study.replace(method=method, workers=1, **tolerance | changes).solve()
    assert result.status == expect, result.explanation
    assert result.method == method
    return result


def generation(result, contingency="base"):
    """MW with one row a period and one column a generator."""
    rows = result.generators[result.generators["contingency"] == contingency]
    return rows.pivot(index="period", columns="generator", values="p_mw")


def only(table, **values):
    """The single row with these values."""
    for column, value in values.items():
        table = table[table[column] == value]
    assert len(table) == 1, table
    return table.iloc[0]
