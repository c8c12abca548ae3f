"""One HTML file that holds its text, its plots and all that it needs to show them."""

from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import holoviews as hv
from bokeh.core.types import ID
from bokeh.embed import json_item
from bokeh.util.paths import static_path
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from proxal_studio import InputError

from ..plots.figure import Figure
from ..style import theme


class Plots:
    """Leaves a place for each figure in the text, and collects what Bokeh will draw there."""

    def __init__(self) -> None:
        self.items: list[Any] = []

    def __call__(self, figure: Figure, height: int = 240) -> Markup:
        model = hv.render(figure.plot, backend="bokeh")
        model.update(sizing_mode="stretch_width", height=height)
        model.toolbar.active_scroll = None  # the wheel belongs to the page
        target = f"plot-{len(self.items)}"
        self.items.append(json_item(model, ID(target)))
        place = Markup('<figure>{}<div id="{}" style="height:{}px"></div></figure>')
        return place.format(figure.header, target, height)


def write_document(
    path: str | Path, title: str, about: str, sections: dict[str, list[Markup]], plots: Plots
) -> Path:
    template = Environment(autoescape=True, undefined=StrictUndefined)
    template.policies["json.dumps_kwargs"] = {}  # Bokeh's references rely on the order of keys
    page = template.from_string(theme.asset("report.html")).render(
        study=SimpleNamespace(name=title, description=about),
        written=f"{datetime.now().astimezone():%d %B %Y, %H:%M %Z}",
        sections={heading: parts for heading, parts in sections.items() if parts},
        plots=plots.items,
        style=Markup(theme.asset("content.css") + theme.asset("report.css")),
        bokeh=Markup((static_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")),
    )
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{target}: the report cannot be written ({error.strerror}).") from error
    return target
