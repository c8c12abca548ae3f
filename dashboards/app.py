"""The whole studio, and its views one by one."""

from typing import Any

import panel as pn
from markupsafe import Markup

from proxal_studio import InputError, Result, Run, Study, Workspace, samples

from .content import security
from .content.names import BASE
from .state.page_session import PageSession
from .style import markup, theme
from .views import (
    analysis,
    comparison,
    editing,
    element,
    explore,
    inspection,
    profiles,
    setup,
    watch,
)
from .views.base import Pages, View
from .views.network_source import ready_study
from .widgets import controls

Source = Study | Run | Result | None

PAGES: dict[str, type[View]] = {
    "Set up": setup.SetupPage,
    "Analysis": analysis.AnalysisPage,
    "Watch": watch.WatchPage,
    "Explore": explore.ExplorePage,
    "Compare": comparison.ComparePage,
}
VIEWS: dict[str, type[View]] = {
    "setup": setup.SetupPage,
    "overview": inspection.Overview,
    "edits": editing.GridEdits,
    "profiles": profiles.ProfileColumns,
    "generators": inspection.Generators,
    "contingencies": inspection.Contingencies,
    "check": inspection.DataCheckView,
    "settings": setup.Settings,
    "analysis": analysis.AnalysisPage,
    "watch": watch.WatchPage,
    "live": watch.LivePlots,
    "method": watch.MethodDetails,
    "explore": explore.ExplorePage,
    **{name.lower(): view for name, view in explore.VIEWS.items()},
    "element": element.ElementView,
    "compare": comparison.ComparePage,
}
BRAND = Markup(
    '<div class="brand"><svg aria-hidden="true" width="22" height="22" viewBox="0 0 22 22" '
    'fill="none" stroke="#56b4e9" stroke-width="2.2" stroke-linecap="round">'
    '<path d="M1.5 11C4 0 6.500 0 9 11s4.500 7 6.500 1.500S19 11 20.500 11"/></svg>'
    "<span><b>ProxAL</b> Studio</span></div>"
)


class Current(View):
    """The run in hand, or what is being worked on, at the right of the top bar."""

    follows = ("busy", "status", "run", "result")
    hugs_content = True

    def _build(self) -> Any:
        self._text = controls.Text()
        return self._text

    def _redraw(self) -> None:
        store = self._store
        words = Markup("")
        if store.run is not None and store.status:
            words = Markup('<span class="title">{}</span>').format(store.run.title)
            words += markup.badge(store.status)
            if store.result is not None and store.result.secure is not None:
                words += security.badge(store.result)
        if store.busy:
            words = Markup('<span class="badge busy">{}…</span>').format(store.busy)
        self._text.write(Markup('<div class="current">{}</div>').format(words))


class Dashboard(View):
    """The studio. What is chosen in its widgets can be read, and set, through its properties."""

    follows = ("page",)
    height_alone = 740

    @property
    def study(self) -> Study:
        """The study as it is set up now."""
        study: Study = self._store.study
        return study

    @study.setter
    def study(self, study: Study) -> None:
        self._store.open(study)

    @property
    def run(self) -> Run | None:
        """The run that is being watched."""
        run: Run | None = self._store.run
        return run

    @run.setter
    def run(self, run: Run) -> None:
        self._session.runs.watch(run)

    @property
    def result(self) -> Result | None:
        """The result that is being explored; None until its run has ended."""
        if self.run is not None and not self.run.active and self.run.has_result:
            return self.run.result()
        result: Result | None = self._store.result
        return result

    @property
    def state(self) -> tuple[int, str]:
        """The period and the contingency that are selected."""
        return self._store.period, self._store.contingency

    @state.setter
    def state(self, state: tuple[int, str]) -> None:
        period, contingency = state
        study = self.study if self._store.result is None else self._store.result.study
        if period not in study.periods.index or contingency not in (BASE, *study.contingencies):
            raise InputError(f"{study.name} has no state {state!r}.")
        self._store.select(study, int(period), contingency)

    @property
    def element(self) -> str | None:
        """The label of the bus, branch or unit that is followed. A name can be assigned too."""
        return self._store.element or None

    @element.setter
    def element(self, name: str | None) -> None:
        self._store.element = (
            "" if name is None else element.latest(self._store).element(name).label
        )

    def view(self, name: str) -> pn.viewable.Viewer:
        """One view on its own, which stays in step with this dashboard and its other views."""
        if name not in VIEWS:
            raise InputError(f"There is no view {name!r}. The views are: {', '.join(VIEWS)}.")
        return VIEWS[name](self._session)

    def _build(self) -> Any:
        store = self._store
        self._pages = Pages(self._session, PAGES, "steps")
        self._pages.menu.param.watch(lambda event: store.param.update(page=event.new), "value")
        search = self._part(element.ElementSearch(self._session, element.of_the_page))
        top = controls.bar(
            controls.Text(
                BRAND, sizing_mode=None, align="center", styles={"margin-right": "1.5cqw"}
            ),
            self._pages.menu,
            controls.stack(search, width=190, align="center"),
            controls.stack(self._part(Current(self._session)), align="center"),
        )
        top.styles = top.styles | {"background": theme.INK, "padding": "0 16px"}
        details = element.ElementDetails(self._session, element.of_the_page)
        body = controls.column(
            self._part(self._pages), self._part(details), styles={"padding": "10px"}
        )
        return controls.column(top, body, gap=0, styles={"background": theme.PAGE})

    def _redraw(self) -> None:
        self._pages.menu.value = self._store.page


def dashboard(source: Source = None, workspace: Workspace | None = None) -> Dashboard:
    """The studio, opened on a study, a run or a result, or else on the first sample.

    Runs that it starts are kept in `workspace`, by default the user's own.
    """
    session = PageSession(workspace or Workspace())
    store = session.store
    if isinstance(source, Run):
        store.param.update(study=source.study, page="Watch")
        session.runs.watch(source)
    elif isinstance(source, Result):
        store.param.update(study=source.study, page="Explore", progress=source.progress)
        store.show_result(source)
    elif source is None or isinstance(source, Study):
        store.open(source or ready_study(next(iter(samples()))))
    else:
        raise InputError(
            f"A dashboard shows a Study, a Run or a Result, not a {type(source).__name__}."
        )
    return Dashboard(session)
