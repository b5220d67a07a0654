// Fills in the page that page.py lays out, from the contents that sheets.py packs.
//
// A browser shrinks an image by dropping pixels, which would lose whatever is narrow or brief. So
// each change of view draws the levels again, with the peak of all that a cell of the screen covers.

const CELL_PIXELS = 2
const BOX_MARGIN_PIXELS = 2
const NUMBER_PIXELS = {width: 44, height: 18}
const FEWEST_STEPS_SHOWN = 16 // when a row is chosen
const POLL_MILLISECONDS = 500

async function unpack(text, Type) {
  const packed = await fetch(`data:application/octet-stream;base64,${text}`)
  const bytes = new Response(packed.body.pipeThrough(new DecompressionStream("deflate")))
  return new Type(await bytes.arrayBuffer())
}

async function unpackGrid({low, step, columns, edges, codes}) {
  return {
    low, step, columns,
    edges: await unpack(edges, Float64Array),
    codes: await unpack(codes, Uint16Array),
  }
}

// Joins the tunings' rows and boxes, and finds the view that shows everything.
async function unpackSurvey(contents) {
  const survey = {...contents, mean: [], maxHold: [], waterfall: [], emitters: [], boxes: []}
  for (const sheet of contents.sheets) {
    for (const name of ["mean", "maxHold", "waterfall"]) {
      survey[name].push(await unpackGrid(sheet[name]))
    }
    const boxes = await unpack(sheet.boxes, Float64Array)
    for (let i = 0; i < boxes.length; i += 5) {
      const [low, high, start, stop, row] = boxes.subarray(i, i + 5)
      survey.boxes.push({low, high, start, stop, row: row + survey.emitters.length})
    }
    const grid = survey.waterfall.at(-1)
    sheet.bands.forEach(([low, high], i) => survey.emitters.push({low, high, grid, cells: sheet.rows[i]}))
  }
  survey.whole = hull(survey.mean.map(({low, step, columns, edges}) => (
    {low, high: low + step * columns, start: edges[0], stop: edges.at(-1)}
  )))
  return survey
}

function hull(boxes) {
  return boxes.reduce((a, b) => ({
    low: Math.min(a.low, b.low), high: Math.max(a.high, b.high),
    start: Math.min(a.start, b.start), stop: Math.max(a.stop, b.stop),
  }))
}

// Returns the largest code in each of `height` rows of `width` cells that divide the view.
function peaks(grids, view, width, height) {
  const cells = new Uint16Array(width * height), line = new Uint16Array(width)
  const hertz = (view.high - view.low) / width, seconds = (view.stop - view.start) / height
  for (const {low, step, columns, edges, codes} of grids) {
    const left = Math.max(0, Math.floor((low - view.low) / hertz))
    const right = Math.min(width, Math.ceil((low + step * columns - view.low) / hertz))
    for (let row = 0; row + 1 < edges.length; row++) {
      const top = Math.max(0, Math.floor((edges[row] - view.start) / seconds))
      const bottom = Math.min(height, Math.ceil((edges[row + 1] - view.start) / seconds))
      for (let x = left; top < bottom && x < right; x++) {
        const place = (view.low + x * hertz - low) / step
        const end = Math.min(columns, Math.ceil(place + hertz / step))
        line[x] = 0
        for (let column = Math.max(0, Math.floor(place)); column < end; column++) {
          line[x] = Math.max(line[x], codes[row * columns + column])
        }
      }
      for (let y = top; y < bottom; y++) {
        for (let x = left; x < right; x++) {
          cells[y * width + x] = Math.max(cells[y * width + x], line[x])
        }
      }
    }
  }
  return cells
}

function fill(source, records) {
  const fields = Object.keys(source.data)
  source.data = Object.fromEntries(fields.map((name) => [name, records.map((one) => one[name])]))
}

// Keeps the first of the records that have the same key.
function distinct(records, key) {
  const seen = new Set()
  return records.filter((record) => seen.size < seen.add(key(record)).size)
}

class Page {
  constructor(parts) {
    Object.assign(this, parts)
    const {x_range, y_range} = this.waterfall
    for (const model of [x_range, y_range, this.waterfall]) {
      model.change.connect(() => this.drawSoon())
    }
    const selection = this.table.source.selected
    selection.change.connect(() => this.choose(this.survey?.emitters[selection.indices[0]]))
  }

  // Time runs down the page.
  get view() {
    const {x_range: x, y_range: y} = this.waterfall
    return {low: x.start, high: x.end, start: y.end, stop: y.start}
  }

  set view({low, high, start, stop}) {
    this.waterfall.x_range.setv({start: low, end: high})
    this.waterfall.y_range.setv({start: stop, end: start})
  }

  // An axis that was not zoomed goes on showing everything. A zoomed one stays where it is.
  async show(contents) {
    this.note.text = contents.note
    if (!contents.sheets.length) return
    const survey = await unpackSurvey(contents), {whole} = survey
    const {view} = this, before = this.survey?.whole ?? view
    const follows = (from, to) => view[from] <= before[from] && view[to] >= before[to]
    const {low, high} = follows("low", "high") ? whole : view
    const {start, stop} = follows("start", "stop") ? whole : view
    this.survey = survey
    const {x_range, y_range} = this.waterfall
    x_range.setv({reset_start: whole.low, reset_end: whole.high, bounds: [whole.low, whole.high]})
    y_range.setv({reset_start: whole.stop, reset_end: whole.start, bounds: [whole.start, whole.stop]})
    this.view = {low, high, start, stop}
    this.showLevels(contents.sheets.map((sheet) => sheet.levels))
    fill(this.bands, survey.emitters)
    fill(this.gaps, survey.skipped.map(([start, stop]) => ({start, stop})))
    this.showRows()
    this.drawSoon()
  }

  showLevels(ranges) {
    const low = Math.min(...ranges.map((range) => range[0])) + this.offset
    const high = Math.max(...ranges.map((range) => range[1])) + this.offset
    const end = high + 0.2 * (high - low) // which leaves room for the legend
    this.colours.setv({low, high})
    this.spectrum.y_range.setv({start: low, end, reset_start: low, reset_end: end})
  }

  // Rows are numbered afresh as a survey goes on, so the chosen one is found again by its band.
  showRows() {
    const {emitters} = this.survey, {source, columns} = this.table, old = this.chosen
    const holds = (a, b) => a.low <= (b.low + b.high) / 2 && (b.low + b.high) / 2 <= a.high
    const row = old ? emitters.findIndex((one) => holds(one, old) && holds(old, one)) : -1
    this.chosen = emitters[row]
    source.selected.indices = row < 0 ? [] : [row]
    source.data = Object.fromEntries(
      columns.map(({field}, i) => [field, emitters.map(({cells}) => cells[i])]))
    this.table.view.change.emit() // Bokeh redraws a table only if its number of rows has changed.
  }

  choose(emitter) {
    if (emitter === this.chosen) return
    this.chosen = emitter
    this.drawSoon()
    if (!emitter) return
    const {whole, boxes, emitters} = this.survey, {step, edges} = emitter.grid
    const own = boxes.filter(({row}) => emitters[row] === emitter)
    const {start, stop} = own.length ? hull(own) : whole
    const hertz = Math.max(emitter.high - emitter.low, step * FEWEST_STEPS_SHOWN / 2)
    const seconds = Math.max((stop - start) / 4, (edges[1] - edges[0]) * FEWEST_STEPS_SHOWN / 2)
    this.view = {
      low: Math.max(whole.low, emitter.low - hertz), high: Math.min(whole.high, emitter.high + hertz),
      start: Math.max(whole.start, start - seconds), stop: Math.min(whole.stop, stop + seconds),
    }
  }

  drawSoon() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null
      const {view, survey} = this, {inner_width, inner_height} = this.waterfall
      if (survey && inner_width > 0 && inner_height > 0 && view.low < view.high && view.start < view.stop) {
        this.drawLevels(view, inner_width, inner_height)
        this.drawBoxes(view, inner_width, inner_height)
      }
    })
  }

  drawLevels(view, ...pixels) {
    const {survey} = this, [width, height] = pixels.map((count) => Math.ceil(count / CELL_PIXELS))
    const lowest = survey.lowestDb + this.offset
    const levels = (codes) => new Float32Array(codes).map(
      (code) => code > 1 ? lowest + survey.stepDb * (code >> 1) : NaN)
    const codes = peaks(survey.waterfall, view, width, height)
    // Bokeh wants an image in an array class of its own.
    const Image = this.image.data.level[0].constructor
    this.image.data = {
      level: [new Image(levels(codes), [height, width])],
      guess: [new Image(new Float32Array(codes).map((code) => code & 1 ? 1 : NaN), [height, width])],
      x: [view.low], y: [view.start], dw: [view.high - view.low], dh: [view.stop - view.start],
    }
    const always = {...survey.whole, low: view.low, high: view.high}
    const hertz = (view.high - view.low) / width
    this.curves.data = {
      frequency: Float64Array.from({length: width}, (_, x) => view.low + (x + 0.5) * hertz),
      mean: levels(peaks(survey.mean, always, width, 1)),
      maxHold: levels(peaks(survey.maxHold, always, width, 1)),
    }
  }

  // Of boxes that fall on the same cells, only one is drawn. So is only a number that has room.
  drawBoxes(view, width, height) {
    const {emitters, boxes, whole} = this.survey
    const hertz = (view.high - view.low) / width, seconds = (view.stop - view.start) / height
    const isChosen = ({row}) => emitters[row] === this.chosen
    const shown = (all) => {
      const seen = all.filter((box) =>
        box.low < view.high && box.high > view.low && box.start < view.stop && box.stop > view.start)
      return [...seen.filter(isChosen), ...seen.filter((box) => !isChosen(box))]
    }
    const cell = (value, size) => Math.round(value / size / CELL_PIXELS / 2)
    const moving = new Set(boxes.map(({row}) => row))
    const steady = shown(emitters.map(({low, high}, row) => ({...whole, low, high, row}))
      .filter(({row}) => !moving.has(row)))
    const outlined = distinct([...steady.filter(isChosen), ...shown(boxes)], ({low, high, start, stop}) =>
      `${cell(low, hertz)} ${cell(high, hertz)} ${cell(start, seconds)} ${cell(stop, seconds)}`)
    fill(this.boxes, outlined.map((box) => ({
      low: box.low - BOX_MARGIN_PIXELS * hertz, high: box.high + BOX_MARGIN_PIXELS * hertz,
      start: box.start - BOX_MARGIN_PIXELS * seconds, stop: box.stop + BOX_MARGIN_PIXELS * seconds,
      colour: isChosen(box) ? "white" : "#ff5050",
    })).reverse())

    // Each emitter's first box is numbered before any one's second, and a steady one at the top.
    const candidates = [...steady, ...distinct(outlined, ({row}) => row), ...outlined]
    const numbers = []
    for (const {high, start, row} of distinct(candidates, ({high, start}) =>
      `${cell(high, 4 * hertz)} ${cell(start, 2 * seconds)}`)) {
      const x = Math.min(high, view.high - NUMBER_PIXELS.width * hertz / 2), y = Math.max(start, view.start)
      const hasRoom = numbers.every((other) => Math.abs(other.x - x) > NUMBER_PIXELS.width * hertz / 2
        || Math.abs(other.y - y) > NUMBER_PIXELS.height * seconds)
      if (hasRoom) numbers.push({x, y, text: emitters[row].cells[0]})
    }
    fill(this.numbers, numbers)
  }

  // The next request waits for the last answer, so a slow browser only asks less often.
  async follow() {
    for (let version = ""; ; await new Promise((wake) => setTimeout(wake, POLL_MILLISECONDS))) {
      try {
        const response = await fetch(`survey.json?after=${version}`)
        if (response.status != 200) continue
        const contents = await response.json()
        version = response.headers.get("Survey-Version")
        await this.show(contents)
        if (contents.isFinal) return
      } catch {
        this.note.text = "The survey does not answer; this is the last that it sent"
        version = ""
      }
    }
  }
}

export default ({stored, ...parts}) => {
  const page = new Page(parts)
  return stored ? page.show(JSON.parse(stored)) : void page.follow()
}
