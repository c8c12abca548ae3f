"""The outermost box of the studio, on a page or in a cell, with the scripts that tend its views."""

from typing import Any

from markupsafe import Markup

from ..panel_internals import QuickColumn
from ..style import theme
from . import controls


def shell(content: Any) -> Any:
    code = "".join(map(theme.asset, ("layout.js", "notebook.js", "access.js")))
    script = controls.Text(
        Markup(
            "<script>if (!Bokeh.proxalStudio) {{ Bokeh.proxalStudio = true;\n{}}}</script>"
        ).format(Markup(code))
    )
    script.visible = False
    # Style sheets ask for this box's width, since a cell is narrower than its window.
    styles = {"container-type": "inline-size", "height": "100%"}
    return controls.box(QuickColumn, (script, content), 0, styles, css_classes=["studio"])
