"""What states, periods and elements are called."""

from proxal_studio import Study

BASE = "base"  # the base case, in the place of a contingency's name


def display_name(label: object, name: object) -> str:
    return f"{label} ({name})" if name and str(name) != str(label) else str(label)


def generator_names(study: Study) -> dict[str, str]:
    return {
        str(label): display_name(label, name) for label, name in study.generators["name"].items()
    }


def period_name(study: Study, period: int) -> str:
    """`period 3`, with its time if it has one, and its date if the study has several."""
    labels = study.periods["label"]
    if ":" not in labels[period]:
        return f"period {period}"
    day, _, hour = labels[period].rpartition(" ")
    return f"period {period} ({hour if labels.str.startswith(day).all() else labels[period]})"
