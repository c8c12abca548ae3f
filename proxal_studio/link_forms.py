"""Each form of a link, and each rule after a contingency, as its equation and a sentence."""

from .setting_rules import Form

_SUM = "\N{N-ARY SUMMATION}"
_RESPONSE = "p_0 + \N{GREEK SMALL LETTER ALPHA} ω"
_DROOP = f"p_k = {_RESPONSE}"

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

VOLTAGE_RULES = {
    True: Form(
        "Held",
        "v_k = v_0 while q is within its limits; v_k <= v_0 at q = q_max; v_0 <= v_k at q = q_min",
        "After a contingency a generator keeps its voltage until it reaches a reactive limit.",
    ),
    False: Form(
        "Free",
        "v_min <= v_k <= v_max",
        "After a contingency every voltage set point may move at no cost, which no grid does "
        "by itself.",
    ),
}

DROOP_RULES = {
    True: Form(
        "Saturating",
        f"p_k = clip( {_RESPONSE}, p_min, p_max )",
        "A generator follows its droop until it reaches a limit, and the others do the rest.",
    ),
    False: Form(
        "Linear",
        f"p_min <= {_RESPONSE} <= p_max",
        "The base case must leave every generator room for its whole response.",
    ),
}
