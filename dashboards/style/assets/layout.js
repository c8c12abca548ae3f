// BokehJS lays out a whole document, hidden views too, for each property that changes. So a page
// would slow with every view that was visited. Within the studio, it lays out what can be seen,
// once for each message. `tend` is called for each such view.
const proto = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
const {invalidate_layout, compute_layout, measure_layout} = proto
const layoutable = Object.getOwnPropertyDescriptor(proto, "layoutable_views").get
const due = new WeakSet()

const isStudio = (view) => view.model.css_classes?.includes("studio")
const studioOf = (view) => view && (isStudio(view) ? view : studioOf(view.parent))

function layOut(view) {
  if (due.delete(view) && !view.is_destroyed) invalidate_layout.call(view)
}

Object.defineProperty(proto, "layoutable_views", {
  get() {
    const views = layoutable.call(this)
    return studioOf(this) ? views.filter((view) => view.model.visible) : views
  },
})

proto.invalidate_layout = function () {
  if (!isStudio(this) || !this._layout_computed) return invalidate_layout.call(this)
  due.add(this)
  queueMicrotask(() => layOut(this))
}

proto.compute_layout = function () {
  due.has(this) ? layOut(this) : compute_layout.call(this)
}

proto.measure_layout = function () {
  measure_layout.call(this)
  if (studioOf(this)) tend(this)
}
