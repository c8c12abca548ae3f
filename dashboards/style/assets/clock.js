// The ticks, labels and hover text of an axis over periods. `clock` is a Clock of plots/periods.py.
// Times are wall-clock seconds read as UTC, so the browser's own time zone never enters.
const HOUR = 3600, DAY = 24 * HOUR
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ")
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ")

function time(period) {
  const [first, start] = clock.stretches.findLast(([first]) => first <= Math.max(period, 1))
  return start + (period - first) * clock.step
}

function words(period) {
  const moment = new Date(1000 * time(Math.round(period)))
  return {
    hour: moment.toISOString().slice(11, clock.seconds ? 19 : 16),
    weekday: WEEKDAYS[moment.getUTCDay()],
    day: `${moment.getUTCDate()} ${MONTHS[moment.getUTCMonth()]}`,
    year: moment.getUTCFullYear(),
  }
}

// Numbers the round intervals, such as quarter hours or months, that last `least` seconds or more.
function intervals(least) {
  const lengths = [
    ...[1, 60].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
    ...[1, 2, 3, 4, 6, 12, 24, 48, 168, 336].map((count) => count * HOUR),
  ]
  if (least <= lengths.at(-1)) {
    const fits = (length) => length >= least && length <= 4 * least && length % clock.step == 0
    const length = lengths.find(fits) ?? Math.ceil(least / clock.step) * clock.step
    return (seconds) => Math.floor((seconds + 3 * DAY) / length)  // weeks start on Monday
  }
  const needed = least / (30 * DAY)
  const months = [1, 2, 3, 6].find((count) => count >= needed) ?? 12 * Math.ceil(needed / 12)
  return (seconds) => {
    const moment = new Date(1000 * seconds)
    return Math.floor((12 * moment.getUTCFullYear() + moment.getUTCMonth()) / months)
  }
}

// The periods that begin a round interval, as many as there is room to label.
function tickPeriods(start, end, pixels) {
  const room = clock.days || clock.seconds ? 58 : 44
  const apart = (room * (end - start)) / Math.max(pixels, 2 * room)
  if (!(apart > 0)) return []
  const interval = intervals(Math.max(apart, 1) * clock.step), found = []
  for (let period = Math.max(Math.ceil(start), 1); period <= Math.min(end, clock.count); period++) {
    // At a clock change the period before is not one step earlier, and either may show the start.
    const now = time(period), before = [time(period - 1), now - clock.step]
    const crowded = period - (found.at(-1) ?? -Infinity) < 0.8 * apart
    if (!crowded && before.some((then) => interval(then) != interval(now))) found.push(period)
  }
  // A zoom into a single period still says which.
  const middle = (Math.max(start, 0.5) + Math.min(end, clock.count + 0.5)) / 2
  if (found.length || middle <= start || middle >= end) return found
  return [end - start > 1 ? Math.round(middle) : middle]
}

function tickLabel(period, previous, all) {
  const now = words(period)
  if (!clock.days) return now.hour
  const gap = all.length > 1 ? (all[1] - all[0]) * clock.step : clock.step
  if (gap > 6 * DAY) return `${now.day}\n${now.year}`
  if (gap > 20 * HOUR) return `${now.weekday}\n${now.day}`
  const sameDay = previous != null && words(previous).day == now.day
  return sameDay ? now.hour : `${now.hour}\n${now.weekday} ${now.day}`
}

function hoverText(x) {
  const period = Math.min(Math.max(Math.round(x), 1), clock.count)
  const {hour, weekday, day, year} = words(period)
  return `${period} (${clock.dated ? `${weekday} ${day} ${year}, ` : ""}${hour})`
}
