import pytest

from proxal_studio.dashboards.style import markup


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0.0004, "under 0.001 s"),
        (0.0216, "0.022 s"),
        (0.5, "0.50 s"),
        (0.999, "1.0 s"),
        (12.34, "12.3 s"),
        (59.97, "1 min 0 s"),
        (3725, "1 h 2 min"),
    ],
)
def test_a_duration_keeps_two_figures_or_more(seconds, text):
    assert markup.duration_text(seconds) == text
