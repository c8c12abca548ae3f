// A notebook sends each update back to the kernel. Sending back a box's new children fails if one
// has a help icon, and from then on nothing at all reaches the kernel.
function sendNoChildrenBack(studio) {
  for (const manager of window.PyViz?.shared_views?.get(studio.root.model.id) ?? []) {
    const send = manager._document_changed.bind(manager)
    manager._document_changed = (event) => event.attr == "children" || send(event)
  }
}
