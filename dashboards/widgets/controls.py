"""Panel's components in the studio's style."""

import asyncio
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import panel as pn
import param
from bokeh.models.widgets import NumberFormatter
from markupsafe import Markup

from proxal_studio import InputError

from ..panel_internals import DeferredDownload, TextUpdatingHTML
from ..state.messages import as_one_message
from ..style import markup, theme

GAP = 10
CARD = {
    "background": "white",
    "border": "1px solid #dfe5eb",
    "border-radius": "8px",
    "padding": "10px 14px",
}
# Flex items refuse to shrink below their content unless told that they may.
SHRINK = {"min-width": "0", "min-height": "0"}
SCROLL = {"overflow-y": "auto", "overflow-x": "hidden"}
SIDE_PANEL, ROOMY_PAGE = 250, 1150  # on a narrower page, such a box narrows in proportion
LEAST_HEIGHT = 230  # of a plot or a table, below which its view scrolls
STACKED_WHEN_NARROW = f"""@container (max-width: {ROOMY_PAGE}px) {{
  :host {{ flex-direction: column !important; overflow-y: auto; }}
  :host > div {{ flex: none; width: auto; max-width: none; height: 88%; }}
}}"""
NO_SCROLL_BUTTON = ".scroll-button { display: none; }"  # unseen, yet it would add a gap


def box(
    layout: type, items: tuple[Any, ...], gap: int, styles: dict[str, str] | None, **options: Any
) -> Any:
    options.setdefault("sizing_mode", "stretch_height" if "width" in options else "stretch_both")
    flex = {"flex": "1 1 0" if options["sizing_mode"] == "stretch_both" else "none"}
    if options["sizing_mode"] == "fixed":
        options["sizing_mode"] = None
    if options.get("width", 0) >= SIDE_PANEL:
        flex["max-width"] = f"{100 * options['width'] / ROOMY_PAGE:.1f}cqw"
    looks = {"gap": f"{gap}px", **SHRINK, **flex, **(styles or {})}
    return layout(*items, margin=0, styles=looks, stylesheets=[NO_SCROLL_BUTTON], **options)


def column(
    *items: Any, gap: int = GAP, styles: dict[str, str] | None = None, **options: Any
) -> Any:
    """Fills the room it is given, or just its height when it has a width."""
    return box(pn.Column, items, gap, styles, **options)


def row(*items: Any, gap: int = GAP, styles: dict[str, str] | None = None, **options: Any) -> Any:
    return box(pn.Row, items, gap, styles, **options)


def tall_column(*items: Any, least: int = LEAST_HEIGHT, **options: Any) -> Any:
    """The items that fill it are not squeezed flat: the column scrolls instead."""
    for item in items:
        if getattr(item, "sizing_mode", None) == "stretch_both":
            item.styles = item.styles | {"min-height": f"{least}px"}
    return column(*items, styles=SCROLL, **options)


def table_and_aside(table: Any, aside: Any) -> Any:
    """Side by side, but on a narrow page one under the other, so that the columns can be read."""
    made = row(table, aside)
    made.stylesheets = [*made.stylesheets, STACKED_WHEN_NARROW]
    return made


def stack(*items: Any, gap: int = 6, **options: Any) -> Any:
    """A column as tall as its content."""
    options.setdefault("sizing_mode", "fixed" if "width" in options else "stretch_width")
    return column(*items, gap=gap, **options)


def bar(*items: Any, card: bool = False, wrap: bool = False, **options: Any) -> Any:
    """A row as tall as its content. With `wrap`, what does not fit goes on a further line."""
    for item in items:
        if item.sizing_mode == "stretch_width":
            share = {"flex": "1 1 max-content" if wrap else "1 1 0"}
            item.styles = item.styles | share | {"min-width": "0"}
    styles = (CARD if card else {}) | ({"flex-wrap": "wrap", "row-gap": "4px"} if wrap else {})
    return row(*items, styles=styles, sizing_mode="stretch_width", **options)


def card(*items: Any, scroll: bool = False, **options: Any) -> Any:
    return column(*items, styles=CARD | (SCROLL if scroll else {}), **options)


class Text(TextUpdatingHTML):
    """Shows Markup as it is and any other text escaped. It takes no room while empty."""

    def __init__(self, content: str = "", **options: Any) -> None:
        options.setdefault("sizing_mode", "stretch_width")
        options.setdefault("styles", {"min-width": "0"})
        super().__init__(
            str(Markup.escape(content)),
            visible=bool(content),
            margin=0,
            disable_math=True,
            stylesheets=[theme.asset("content.css")],
            **options,
        )

    def write(self, content: str) -> None:
        self.param.update(object=str(Markup.escape(content)), visible=bool(content))


class Search(pn.widgets.AutocompleteInput):
    """Offers the first few options that hold the typed text."""

    case_sensitive = param.Boolean(False)
    max_completions = param.Integer(12)
    min_characters = param.Integer(1)
    search_strategy: Any = param.Selector(default="includes", objects=["includes"])


def widget(kind: type, **options: Any) -> Any:
    if "width" not in options:
        options.setdefault("sizing_mode", "stretch_width")
    options.setdefault("margin", 0)
    return kind(stylesheets=[theme.asset("controls.css")], **options)


def button(label: str, action: Callable[[], Any], primary: bool = False, **options: Any) -> Any:
    colour = "primary" if primary else "default"
    made = widget(pn.widgets.Button, label=label, color=colour, **options)
    made.on_click(as_one_message()(lambda _event: action()))
    return made


def menu(style: str, **options: Any) -> Any:
    """In one of menu.css's styles: steps, tabs or rail."""
    if style == "rail":
        options |= {"orientation": "vertical", "sizing_mode": "stretch_width"}
    sheets = [theme.asset("menu.css")]
    return pn.widgets.RadioButtonGroup(css_classes=[style], stylesheets=sheets, margin=0, **options)


def on_input(control: Any, action: Callable[[Any], Any], name: str = "value") -> None:
    """Calls `action` when the user changes a control, but not when `put` does."""

    def changed(event: Any) -> None:
        if "putting" not in vars(control):
            with as_one_message():
                action(event.new)

    control.param.watch(changed, name)


def put(control: Any, **values: Any) -> None:
    control.putting = True
    try:
        control.param.update(**values)
    finally:
        del control.putting


class Download(DeferredDownload):
    """A button that writes a file away from the event loop, then hands it to the browser."""

    def __init__(
        self,
        label: str,
        name: Callable[[], str],
        write: Callable[[Path], Any],
        failed: Callable[[str], Any],
        primary: bool = False,
        **options: Any,
    ) -> None:
        def content(file_name: str) -> io.BytesIO:
            with TemporaryDirectory() as folder:
                write(Path(folder, file_name))
                return io.BytesIO(Path(folder, file_name).read_bytes())

        async def transfer() -> None:
            file_name = name()
            # Not Panel's spinner, which a notebook cannot load.
            self.param.update(label="Writing…", filename=file_name)
            try:
                self.send(await asyncio.to_thread(content, file_name))
                failed("")
            except (InputError, OSError) as error:
                failed(markup.notice(str(error)))
            finally:
                self.label = label

        if "width" not in options:
            options.setdefault("sizing_mode", "stretch_width")
        sheets = [theme.asset("controls.css")]
        classes = ["primary"] if primary else []
        super().__init__(label=label, css_classes=classes, margin=0, stylesheets=sheets, **options)
        self.when_clicked(lambda: pn.state.execute(transfer))


def grid(**options: Any) -> Any:
    """A table that sends one page of rows at a time. Fill it with `fill`."""
    defaults = {"disabled": True, "selectable": False, "layout": "fit_columns", "page_size": 14}
    return pn.widgets.Tabulator(
        show_index=False,
        pagination="remote",
        theme="simple",
        margin=0,
        sizing_mode="stretch_height" if "width" in options else "stretch_both",
        styles=SHRINK,
        stylesheets=[theme.asset("table.css")],
        configuration={"paginationButtonCount": 3},
        **(defaults | options),
    )


def fill(
    table: Any,
    frame: pd.DataFrame,
    titles: Mapping[str, str] | None = None,
    numeric: Sequence[str] = (),
    **values: Any,
) -> None:
    """Cells are shown as plain text. `numeric` names columns of text to align as numbers."""
    frame = frame.reset_index(drop=True)
    formatters: dict[str, Any] = {name: {"type": "plaintext"} for name in frame.columns}
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].astype(str)
    for name in frame.select_dtypes("float"):
        formatters[name] = NumberFormatter(
            format=f"0,0.{'0' * markup.decimals(frame[name])}",
            nan_format=markup.MISSING,
            text_align="right",
        )
    sides = dict.fromkeys([*frame.select_dtypes("number"), *numeric], "right")
    put(
        table,
        value=frame,
        titles={name: markup.column_title(name) for name in frame.columns} | dict(titles or {}),
        formatters=formatters,
        text_align={name: side for name, side in sides.items() if frame[name].dtype.kind != "f"},
        header_align=sides,
        **values,
    )
