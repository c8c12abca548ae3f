"""Reading MATLAB text without running it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from proxal_studio.errors import InputError
from proxal_studio.network.matpower.script import run_script


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("x = [1 -2 +3]", [[1, -2, 3]]),
        ("x = [1 - 2, 3-4 5 -6]", [[-1, -1, 5, -6]]),
        ("x = [135/sqrt(9) -50/2\n 1e3 .5d1]", [[45, -25], [1000, 5]]),
        ("x = -2^2 + 2^-1 + 2^3^2", [[60.5]]),
        ("x = [1 2 ... ] and more\n 3]; % ] 4", [[1, 2, 3]]),
        ("x = [1, 2,\n 3, 4;;\n]'", [[1, 3], [2, 4]]),
        ("a = 2; x = [a (3)]", [[2, 3]]),
        ("x = [Inf -Inf]", [[np.inf, -np.inf]]),
        ("x = [1 2; 3 4]; y = x; y(1, :) = 0; x(:, end) = x(:, 1) .* [2; 3];", [[1, 2], [3, 9]]),
        ("x = [1 2 3]; x(1, 2:3) = 1./[2 4]", [[1, 0.5, 0.25]]),
        ("[~, ~, ~, ~, FIRST, KIND] = idx_bus; x = [FIRST KIND]", [[1, 2]]),
        (
            "define_constants; x = [ANGMIN PF RAMP_30 MU_PMAX CT_TBRCH CT_NEWVAL]",
            [[12, 14, 19, 22, 3, 7]],
        ),
        ("x = 1;\n%{\nx = 2;\n%{\n%}\nx = 3;\n%}\n", [[1]]),
        ("x = 1; off = 0;\nif off\n for k = y(end), x = f(k); end\nend\n", [[1]]),
        ("x = 1;\nif 1\n x = 2;\nend\nreturn\nanything(else)", [[2]]),
    ],
)
def test_code_has_the_value_that_matlab_gives_it(code, expected):
    np.testing.assert_array_equal(run_script(code, "f.m")["x"], expected)


def test_text_keeps_what_would_otherwise_be_syntax():
    found = run_script("function s = f\ns.bus_name = {\n'50% ]; O''Hare';\n\"b...\"\n};", "f.m")
    assert found == {"mpc.bus_name": ["50% ]; O'Hare", "b..."]}


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("system('touch ran')", "'system' is not understood"),
        ("x = load('other.mat');", "'load' is not understood"),
        ("for k = 1:3", "'for' is not understood"),
        ("a(a > 1) = 0;", "'>' is not understood"),
        ("x = a * a;", r"'\*' is not understood"),
        ("x = a(3, 1);", "from 1 to 2"),
        ("a(:, 1) = [1 2 3];", "differ in size"),
        ("x = [1 2; 3];", "this row has 1 values, but the table's first has 2"),
        ("x = [1 2x];", "'x' is not understood"),
        ("x = [1 2", "ends in the middle"),
        ("x = 'a' + 1", "text stands where numbers are needed"),
        ("if 0, else a = 1; end", "'else' is not understood"),
        ("x = 1:1e15;", "computes more than"),
        ("x = " + "(" * 100, "nested more than 64"),
    ],
)
def test_other_code_is_refused_by_its_line(code, cause):
    with pytest.raises(InputError, match=rf"^f\.m, line 5: .*{cause}"):
        run_script(f"% remark\r\na = [1 ...\r\n 2\r\n 3 4];\r\n{code}", "f.m")


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(allow_nan=False)),
    st.sampled_from([" ", "\t", ", ", " ... on\n "]),
    st.sampled_from([";", "\n", "; % it's [a] row\r\n"]),
    st.sampled_from(["{!r}", "({!r})"]),
)
def test_any_table_reads_back_exactly(table, between, row_end, cell):
    rows = (between.join(map(cell.format, row)) for row in table.tolist())
    np.testing.assert_array_equal(run_script(f"x = [{row_end.join(rows)}];", "f.m")["x"], table)
