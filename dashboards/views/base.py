"""A view is built when first shown, and redrawn only while it can be seen."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import panel as pn

from ..state.page_session import PageSession
from ..style import theme
from ..widgets import controls
from ..widgets.notebook_cell import Cell, load_extensions
from ..widgets.shell import shell


class View(pn.viewable.Viewer):
    follows: ClassVar[tuple[str, ...]] = ()  # the store's parameters that call for a redraw
    heeds: ClassVar[tuple[str, ...]] = ()  # those that bear only on `_obstacle` and `_mark`
    hugs_content: ClassVar[bool] = False  # or else it fills the height it is given
    height_alone: ClassVar[int] = 520  # in a notebook cell

    def __init__(self, session: PageSession) -> None:
        super().__init__()
        self._session, self._store = session, session.store
        self._parts: list[View] = []
        self._content: Any = None
        self._shown = False
        self._stale = True
        self._marked = ""
        self._message = controls.Text()
        self._frame = (controls.stack if self.hugs_content else controls.column)(gap=0)
        if self.follows:
            self._store.param.watch(self._changed, list(self.follows))
        self._store.param.watch(lambda *_events: self._catch_up(), list(self.heeds))

    def _build(self) -> Any:
        raise NotImplementedError

    def _redraw(self) -> None:
        """Bring what `_build` made up to date."""

    def _mark(self, element: str) -> None:
        """Highlight the element that is followed, for a view that heeds it."""

    def _obstacle(self) -> str:
        """What to show in place of the view while it has nothing to draw."""
        return ""

    def _part(self, view: "View") -> Any:
        """Places another view inside this one."""
        self._parts.append(view)
        return view._frame

    def _set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._catch_up()

    def _changed(self, *_events: Any) -> None:
        self._stale = True
        self._catch_up()

    def _catch_up(self) -> None:
        with self._store.changing() if self._shown else self._store.lock:
            obstacle = self._obstacle() if self._shown else ""
            open_ = self._shown and not obstacle
            if open_ and self._content is None:
                self._content = self._build()
            if open_ and self._stale:
                self._stale = False
                self._redraw()
            if open_ and self._marked != self._store.element:
                self._marked = self._store.element
                self._mark(self._marked)
            for part in self._parts:
                part._set_shown(open_)
            if self._shown:
                self._message.write(obstacle)
                self._place(open_)

    def _place(self, open_: bool) -> None:
        wanted = [self._message] if self._content is None else [self._message, self._content]
        if self._content is not None:
            self._content.visible = open_
        if len(self._frame) != len(wanted):
            self._frame.objects = wanted

    def _opened(self) -> Any:
        """For the outermost view, which no other shows or hides."""
        self._session.poller.start()
        self._set_shown(True)
        return shell(self._frame)

    def __panel__(self) -> Any:
        return Cell(self._session, self._opened(), self.height_alone)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        load_extensions()
        return super()._repr_mimebundle_(include, exclude)


class Pages(View):
    """Shows one of several views, chosen in `menu`, which its owner places."""

    heeds = ("wanted",)

    def __init__(
        self, session: PageSession, views: Mapping[str, Callable[[PageSession], View]], style: str
    ) -> None:
        super().__init__(session)
        self._views = {name: make(session) for name, make in views.items()}
        # By these tags, access.js shows a spinner from a click until its view has arrived.
        self.menu = controls.menu(style, options=list(views), tags=["menu", self.name])
        self.menu.param.watch(lambda _event: self._catch_up(), "value")
        for name, view in self._views.items():
            view._frame.tags = [name]
        self._frame.param.update(
            objects=[view._frame for view in self._views.values()],
            tags=["pages", self.name],
            stylesheets=[*self._frame.stylesheets, theme.asset("pages.css")],
        )

    def _catch_up(self) -> None:
        store = self._store
        with store.changing() if self._shown else store.lock:
            if self._shown and (wanted := store.wanted) in self.menu.options:
                store.wanted, self.menu.value = "", wanted
            # A view is brought up to date before it is seen, or it would flash its old content.
            for name, view in self._views.items():
                view._set_shown(self._shown and name == self.menu.value)
            for name, view in self._views.items():
                view._frame.visible = name == self.menu.value
