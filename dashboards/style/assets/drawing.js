// Puts flow arrows and labels on the part of a drawing that is in view, as far as they have room.
// `branches`, `buses` and `units` are its data; this fills `arrows`, `labels` and `halo`.
const HEIGHT = 14, LETTER = 5.8, SHORTEST_ARROWED = 26, AREA_PER_LABEL = 7000, MOST_URGENT = 12
const BARB = 0.55  // radians between a branch and each stroke of its arrow, which run back from the tip

function rows(source) {
  const columns = Object.entries(source.data)
  const row = (_, index) => Object.fromEntries(columns.map(([name, values]) => [name, values[index]]))
  return Array.from({length: source.get_length() ?? 0}, row).reverse()  // the heaviest first
}

function draw() {
  const frame = [...range.linked_plots][0]?.frame
  if (!frame?.bbox.width) return
  const {bbox, x_scale, y_scale} = frame
  const placed = (row) => ({...row, sx: x_scale.compute(row.x), sy: y_scale.compute(row.y)})
  const inView = (list) => list.map(placed).filter(({sx, sy}) => bbox.contains(sx, sy))
  const middle = (row) => {
    const dx = x_scale.compute(row.x1) - x_scale.compute(row.x0)
    const dy = y_scale.compute(row.y1) - y_scale.compute(row.y0)
    const [x, y] = [(row.x0 + row.x1) / 2, (row.y0 + row.y1) / 2]
    return {...row, x, y, length: Math.hypot(dx, dy), heading: Math.atan2(-dy, dx)}
  }
  const all = [rows(branches).map(middle), rows(buses), rows(units)]
  const [lines, dots, squares] = all.map(inView)

  const end = (name) => (row) => row[name] ?? row[name[0]]
  fill(halo, all.flat().filter(({urgency}) => urgency == CHOSEN), {
    ...Object.fromEntries(["x0", "y0", "x1", "y1"].map((name) => [name, end(name)])),
    size: ({weight}) => Math.max(weight + 14, 22),
  })

  const flowing = lines.filter(({flow, length}) => Math.abs(flow) > 0 && length >= SHORTEST_ARROWED)
  const barbs = flowing.flatMap((row) => [-BARB, BARB].map((turn) => ({...row, turn})))
  fill(arrows, barbs, {
    angle: ({heading, flow, turn}) => heading + (flow > 0 ? Math.PI : 0) + turn,
    size: ({weight}) => 6 + weight,
  })

  const room = (bbox.width * bbox.height) / AREA_PER_LABEL
  const urgent = [...lines, ...squares, ...dots].filter((row) => row.urgency > 0)
  const wanted = new Set([
    ...urgent.sort((a, b) => b.urgency - a.urgency).slice(0, MOST_URGENT),
    ...(dots.length <= room ? dots : []),
    ...(dots.length + squares.length <= room ? squares : []),
    ...(dots.length + lines.length <= room ? lines : []),
  ])
  const mark = ({sx, sy, weight}) => [sx - weight / 2, sy - weight / 2, weight, weight]
  const taken = dots.length <= room ? [...dots, ...squares, ...flowing.map((row) => ({...row, weight: 10}))].map(mark) : []
  const shown = [...wanted].filter((row) => row.tag && findRoom(row, taken, bbox))
  fill(labels, shown, {text: ({tag}) => tag, dx: ({dx}) => dx, dy: ({dy}) => dy})
}

// Tries each side of the element, and notes the first that is free.
function findRoom(row, taken, bbox) {
  const width = LETTER * row.tag.length + 4, gap = row.urgency == CHOSEN ? 16 : Math.max(row.weight / 2, 5) + 3
  const beside = [[gap, -HEIGHT / 2], [-gap - width, -HEIGHT / 2]]
  const across = [[-width / 2, -gap - HEIGHT], [-width / 2, gap]]
  const isLevel = Math.abs(Math.cos(row.heading)) > 0.8
  for (const [dx, dy] of isLevel ? [...across, ...beside] : [...beside, ...across]) {
    const [x, y] = [row.sx + dx, row.sy + dy]
    const covers = ([left, top, w, h]) => x < left + w && left < x + width && y < top + h && top < y + HEIGHT
    if (bbox.contains(x, y) && bbox.contains(x + width, y + HEIGHT) && !taken.some(covers)) {
      taken.push([x, y, width, HEIGHT])
      return Object.assign(row, {dx: dx + width / 2, dy: dy + HEIGHT / 2})
    }
  }
}

function fill(source, list, columns) {
  const named = Object.entries({x: ({x}) => x, y: ({y}) => y, ...columns})
  source.data = Object.fromEntries(named.map(([name, value]) => [name, list.map(value)]))
}

cancelAnimationFrame(labels.nextFrame)
labels.nextFrame = requestAnimationFrame(draw)
