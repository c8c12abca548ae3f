"""Each form of a link as its equation and one plain sentence."""

from .setting_rules import Form

_SUM = "\N{N-ARY SUMMATION}"
_DROOP = "p_k = p_0 + \N{GREEK SMALL LETTER ALPHA} ω"

RAMP_FORMS = {
    "inequality": Form(
        "Inequality",
        "-r <= p_t-1 - p_t <= r",
        "From one period to the next, a generator moves by no more than its ramp r.",
    ),
    "equality": Form(
        "Equality",
        "p_t-1 - p_t + s = r, 0 <= s <= 2 r",
        "A generator moves by no more than its ramp r, written with a slack s.",
    ),
    "penalty": Form(
        "Penalty",
        f"p_t-1 - p_t + s + z = r, 0 <= s <= 2 r; adds θ_t {_SUM} z² to the cost",
        "A generator pays for any move z beyond its ramp r; with θ unset, z ends at zero.",
    ),
}

LINK_FORMS = {
    "preventive_equality": Form(
        "Preventive, equality",
        "p_k = p_0",
        "No generator changes its output after a contingency, so one dispatch survives all.",
    ),
    "preventive_penalty": Form(
        "Preventive, penalty",
        f"p_k = p_0 + z; adds θ_c {_SUM} z² to the cost",
        "A generator pays for any change z after a contingency; with θ unset, z ends at zero.",
    ),
    "corrective_inequality": Form(
        "Corrective, inequality",
        "-d <= p_k - p_0 <= d",
        "After a contingency a generator may be redispatched by d, a share of its ramp.",
    ),
    "corrective_equality": Form(
        "Corrective, equality",
        "p_0 - p_k + s = d, 0 <= s <= 2 d",
        "After a contingency a generator may be redispatched by d, written with a slack s.",
    ),
    "corrective_penalty": Form(
        "Corrective, penalty",
        f"p_0 - p_k + s + z = d, 0 <= s <= 2 d; adds θ_c {_SUM} z² to the cost",
        "After a contingency a generator may be redispatched by d, and pays for any excess z.",
    ),
    "frequency_equality": Form(
        "Frequency, equality",
        f"{_DROOP}; adds w {_SUM} ω² to the cost",
        "After a contingency the frequency shifts by ω, and each generator follows its droop.",
    ),
    "frequency_penalty": Form(
        "Frequency, penalty",
        f"{_DROOP} + z; adds w {_SUM} ω² + θ_c {_SUM} z² to the cost",
        "The frequency shifts by ω; each generator follows its droop or pays for straying by z.",
    ),
}
