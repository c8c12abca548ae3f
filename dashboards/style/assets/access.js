// Gives Bokeh's and Panel's components the names, states and keyboard access that they lack.
const tended = new WeakSet()

function set(root, selector, attributes) {
  for (const node of root.querySelectorAll(selector))
    for (const [name, given] of Object.entries(attributes)) {
      const value = typeof given == "function" ? given(node) : given
      if (value == null) node.removeAttribute(name)
      else if (node.getAttribute(name) != String(value)) node.setAttribute(name, value)
    }
}

const pressed = (root) =>
  set(root, "button", {"aria-pressed": (node) => node.classList.contains("bk-active")})
const checkbox = (root, model) => set(root, "input", {"aria-label": model.label})

function field(root, model) {
  const help = model.description?.content ?? model.description
  set(root, ".bk-input", {"aria-description": help?.html ?? help})
  set(root, ".bk-description", {tabindex: 0})
}

function table(root) {
  const title = (node) => node.closest(".tabulator-col").querySelector(".tabulator-col-title")
  set(root, ".tabulator-header-filter input", {
    "aria-label": (node) => `Filter by ${title(node).textContent}`,
  })
  set(root, ".tabulator-cell input:not([aria-label])", {"aria-label": "Value"})
  set(root, ".tabulator-tableholder", {tabindex: null})
  set(root, ".tabulator-row, .tabulator-sortable, .tabulator-cell .link", {tabindex: 0})
  set(root, ".tabulator-footer", {role: "row"})
  set(root, ".tabulator-footer-contents", {role: "gridcell"})
}

const MENDS = {
  Checkbox: checkbox,
  Toggle: pressed,
  RadioButtonGroup: pressed,
  Slider: (root, model) => set(root, "[role=slider]", {"aria-label": model.title}),
  Select: field,
  CustomSelect: field,
  TextInput: field,
  DataTabulator: table,
}

function pressByKey(event) {
  const node = event.target
  if (event.key != "Enter" || !node.matches(".tabulator-row, .tabulator-sortable, .link")) return
  const cells = [...node.querySelectorAll(".tabulator-cell")]
  const target = cells.find((cell) => cell.offsetWidth) ?? node
  target.click()
}

function helpOnFocus({target, type}) {
  if (target.matches(".bk-description"))
    target.dispatchEvent(new MouseEvent(type == "focusin" ? "mouseenter" : "mouseleave"))
}

// The views of a menu are busy from a click until the chosen one arrives. Tags pair the two.
function markBusy(menu) {
  const [, pair] = menu.model.tags
  const isPages = ({model}) => model.tags[0] == "pages" && model.tags[1] == pair
  const pages = studioOf(menu).views.query_one(isPages)
  if (!pages) return
  const update = () => {
    const shown = pages.model.children.find((frame) => frame.visible)
    pages.el.setAttribute("aria-busy", shown?.tags[0] != menu.model.labels[menu.model.active])
  }
  for (const {properties} of pages.model.children) properties.visible.change.connect(update)
  menu.model.properties.active.change.connect(update)
  menu.model.properties.labels.change.connect(update)
}

function tend(view) {
  const {el, model, shadow_el: root} = view
  if (model.styles?.["overflow-y"] == "auto") {
    if (el.scrollHeight > el.clientHeight) el.tabIndex = 0
    else el.removeAttribute("tabindex")
  }
  if (tended.has(view)) return
  tended.add(view)
  if (isStudio(view)) sendNoChildrenBack(view)
  if (model.tags[0] == "menu") markBusy(view)
  if (model.type.endsWith(".DataTabulator")) keepEarlyRows(view)
  const mend = MENDS[model.type.split(".").at(-1)]
  if (!mend) return
  mend(root, model)
  // They draw their insides again at will.
  const watched = {childList: true, subtree: true, attributeFilter: ["class"]}
  new MutationObserver(() => mend(root, model)).observe(root, watched)
  root.addEventListener("keydown", pressByKey)
  for (const type of ["focusin", "focusout"]) root.addEventListener(type, helpOnFocus)
}
