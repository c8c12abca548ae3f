// A notebook sends each update back to the kernel. Sending back a box's new children fails if one
// has a help icon, and from then on nothing at all reaches the kernel.
function sendNoChildrenBack(studio) {
  for (const manager of window.PyViz?.shared_views?.get(studio.root.model.id) ?? []) {
    const send = manager._document_changed.bind(manager)
    manager._document_changed = (event) => event.attr == "children" || send(event)
  }
}

// Panel drops the rows that reach a table while it is being built, as they can in a notebook.
function keepEarlyRows(view) {
  const {tableBuilt} = view
  const catchUp = () => {
    const shown = view.tabulator?.initialized ? view.tabulator.getDataCount() : null
    if (shown != (view.model.source.get_length() ?? 0) && view.tabulator) view.setData()
  }
  view.tableBuilt = () => {
    tableBuilt.call(view)
    catchUp()
  }
  catchUp()
}
