// The game in "Try it" (book/problem.md): steer dx = g u dt + dB without knowing the sign g.
// A cell of that chapter puts the optimal policy's table, and each game's sign and noise, in the page.
// This is a classic script because file:// forbids modules. The block keeps its names to itself.
"use strict";
{
  const LEVERS = [-1, -0.5, 0, 0.5, 1]; // the keys 1 to 5 choose among these
  const ARROWS = { ArrowLeft: -1, ArrowRight: 1 }; // how far each moves the focus along the levers
  const MINUS = "\u2212";
  const SVG = "http://www.w3.org/2000/svg";

  // The chart's measures, in pixels. It is drawn at its true width, so its text never shrinks.
  const LEFT = 32; // room for the numbers on the vertical axes
  const RIGHT = 8;
  const HEADING = 32; // room above each panel for its name and its latest values
  const HEADING_RAISE = 14; // from the top of a panel to the middle of that text
  const FOOT = 36; // room for the time axis
  const LINE = 15; // from one line of text to the next
  const TICK_GAP = 7; // from an axis to its numbers
  const DOT = 4; // the radius of the mark at the end of a line
  const WIDE = 500; // a chart at least this wide has taller panels
  const TALLER = 1.15;

  // An axis widens by whole units when a line would leave it.
  const TIME_UNIT = 2;
  const POSITION_UNIT = 2;
  const LEAST_POSITION = 4;
  const COST_UNIT = 20;

  // Each panel draws one series of a run. `ticks` takes the largest size that it has to show.
  // The boat has a chart of its own, so that it and the levers fit any screen together.
  const BOAT = [{ series: "x", name: "position x", height: 108, ticks: positionTicks }];
  const RECORD = [
    { series: "u", name: "lever u", height: 40, ticks: () => [-1, 0, 1], isHeld: true },
    { series: "y", name: "belief that g = +1", height: 60, ticks: () => [0, 0.5, 1] },
    { series: "cost", name: "cost so far", height: 60, ticks: costTicks },
  ];

  const root = document.querySelector(".steer");
  const { steps, dt, policy, games } = JSON.parse(root.querySelector("script").textContent);

  // ---- The model. A run holds the history of each series, and its latest log-odds L.

  function newRun() {
    return { x: [0], u: [], y: [0.5], cost: [0], L: 0 };
  }

  function isOver(run) {
    return run.u.length === steps;
  }

  /** Pay, move and learn, for one step under the control u. */
  function advance(run, u, game) {
    const k = run.u.length;
    const x = run.x[k];
    const dx = game.sign * u * dt + game.noise[k];
    run.L += 2 * u * dx;
    run.u.push(u);
    run.x.push(x + dx);
    run.y.push(1 / (1 + Math.exp(-run.L)));
    run.cost.push(run.cost[k] + (x * x + u * u) * dt);
  }

  /** The value at a fractional index: linear between the items, and level beyond the last. */
  function interpolate(items, place, valueOf = (item) => item) {
    const last = items.length - 1;
    const below = Math.min(Math.floor(place), last);
    const above = Math.min(below + 1, last);
    const share = place % 1;
    return (1 - share) * valueOf(items[below]) + share * valueOf(items[above]);
  }

  /** The table holds x >= 0 and L >= 0. Reflecting either one reverses the control. */
  function optimalControl(k, x, L) {
    const alongRow = (row) => interpolate(row, Math.abs(x) / policy.xStep);
    const u = policy.unit * interpolate(policy.table[k], Math.abs(L) / policy.lStep, alongRow);
    const isReflected = (x < 0) !== (L < 0);
    return isReflected ? -u : u;
  }

  function playOptimally(game) {
    const run = newRun();
    for (let k = 0; k < steps; k++) {
      advance(run, optimalControl(k, run.x[k], run.L), game);
    }
    return run;
  }

  // ---- The play.

  let seen = new Set(); // the games in which the reader has made a move
  let results = []; // the two costs of each game that was finished at the first try
  let current; // the game on show: { index, isRepeat, runs }. The optimal run joins at the end

  function deal(number) {
    const index = number % games.length;
    current = { index, isRepeat: seen.has(index), runs: { you: newRun() } };
  }

  function pull(u) {
    const { index, isRepeat, runs } = current;
    if (isOver(runs.you)) return;
    seen.add(index);
    advance(runs.you, u, games[index]);
    if (isOver(runs.you)) {
      runs.optimal = playOptimally(games[index]);
      if (!isRepeat) results.push({ you: runs.you.cost[steps], optimal: runs.optimal.cost[steps] });
    }
    save();
    show();
  }

  // ---- What outlives the page.

  // A book that was built with other games keeps another record.
  const STORE = `steer ${games.length} ${steps} ${games[0].noise[0]}`;

  function save() {
    const { index, isRepeat, runs } = current;
    const record = { seen: [...seen], results, index, isRepeat, moves: runs.you.u };
    try {
      localStorage.setItem(STORE, JSON.stringify(record));
    } catch {
      // Where storage is forbidden, the record lasts as long as the page.
    }
  }

  /** Take up an unfinished game where it was left. A finished one has shown its sign, so deal the next. */
  function restore() {
    try {
      const record = JSON.parse(localStorage.getItem(STORE));
      const { index, isRepeat, moves } = record;
      const numbers = [...moves, ...record.results.flatMap(({ you, optimal }) => [you, optimal])];
      if (!games[index] || !numbers.every(Number.isFinite)) throw new RangeError("a damaged record");
      seen = new Set(record.seen);
      results = record.results;
      if (moves.length < steps) {
        current = { index, isRepeat, runs: { you: newRun() } };
        for (const u of moves) advance(current.runs.you, u, games[index]);
      } else {
        deal(index + 1);
      }
    } catch {
      deal(0); // there is no record that can be read
    }
    show();
  }

  // ---- The words.

  function plain(value) {
    return String(value).replace("-", MINUS);
  }

  function signed(value) {
    return value > 0 ? `+${value}` : plain(value);
  }

  function rounded(value) {
    const withoutMinusZero = Number(value.toFixed(2));
    return plain(withoutMinusZero.toFixed(2));
  }

  function title() {
    const { index } = current;
    return `Game ${index + 1}, seed [${games[index].seed.join(", ")}]`;
  }

  function progress(run) {
    const k = run.u.length;
    if (k === 0) return `Step 1 of ${steps}. The boat is in the middle. Set the lever.`;
    return [
      `Step ${k + 1} of ${steps}.`,
      `The boat went from ${rounded(run.x[k - 1])} to ${rounded(run.x[k])}.`,
      `Belief ${rounded(run.y[k])}, cost ${rounded(run.cost[k])}.`,
    ].join(" ");
  }

  function verdict({ index, isRepeat, runs }) {
    const { sign } = games[index];
    const yours = runs.you.cost[steps];
    const optimal = runs.optimal.cost[steps];
    const sentences = [
      `The sign was g\u00a0=\u00a0${signed(sign)}, so +1 pushed the boat ${sign > 0 ? "up" : "down"}.`,
      `You paid ${rounded(yours)}, and the optimal policy ${rounded(optimal)}.`,
    ];
    if (yours < optimal) sentences.push(isRepeat ? "Hindsight helps." : "You won this one.");
    return sentences.join(" ");
  }

  function averages() {
    const count = results.length;
    const mean = (who) => rounded(results.reduce((sum, result) => sum + result[who], 0) / count);
    const played = count === 1 ? "1 game" : `${count} games`;
    const summary = count
      ? `Average of ${played}: you ${mean("you")}, optimal ${mean("optimal")}.`
      : "Finish a game to start your average.";
    return current.isRepeat ? `${summary} A repeat does not count.` : summary;
  }

  // ---- The chart.

  function roundUp(value, unit) {
    return unit * Math.ceil(value / unit);
  }

  function positionTicks(largest) {
    const edge = Math.max(LEAST_POSITION, roundUp(largest, POSITION_UNIT));
    return [-edge, -edge / 2, 0, edge / 2, edge];
  }

  function costTicks(largest) {
    const edge = Math.max(COST_UNIT, roundUp(largest, COST_UNIT));
    return [0, edge / 2, edge];
  }

  /** The linear map that takes one interval to another. */
  function scale([low, high], [from, to]) {
    return (value) => from + ((value - low) / (high - low)) * (to - from);
  }

  function draw(parent, tag, attributes, text = "") {
    const shape = document.createElementNS(SVG, tag);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    shape.textContent = text;
    return parent.appendChild(shape);
  }

  /** The corners of a series' line, as [step, value]. A held value is level across its step. */
  function corners(values, isHeld) {
    return values.flatMap((value, k) => (isHeld ? [[k, value], [k + 1, value]] : [[k, value]]));
  }

  function drawSeries(group, who, points) {
    draw(group, "polyline", { class: `steer-line steer-${who}`, points: points.join(" ") });
    const [cx, cy] = points.at(-1);
    draw(group, "circle", { class: `steer-dot steer-${who}`, cx, cy, r: DOT });
  }

  function drawPanel(chart, panel, across, top, bottom) {
    const group = draw(chart, "g", { "data-series": panel.series });
    const lines = Object.entries(current.runs).map(([who, run]) => [who, run[panel.series]]);
    const sizes = lines.flatMap(([, values]) => values.map(Math.abs));
    const ticks = panel.ticks(Math.max(0, ...sizes));
    const up = scale([ticks[0], ticks.at(-1)], [bottom, top]);
    const left = across(0);
    const right = across(steps);

    const elapsed = across(current.runs.you.u.length) - left;
    draw(group, "rect", { class: "steer-past", x: left, y: top, width: elapsed, height: bottom - top });
    for (const tick of ticks) {
      const y = up(tick);
      const kind = tick === 0 ? "steer-zero" : "steer-grid";
      draw(group, "line", { class: kind, x1: left, x2: right, y1: y, y2: y });
      draw(group, "text", { class: "steer-tick", x: left - TICK_GAP, y }, plain(tick));
    }

    const begun = lines.filter(([, values]) => values.length > 0);
    for (const [who, values] of begun) {
      const points = corners(values, panel.isHeld).map(([k, value]) => [across(k), up(value)]);
      drawSeries(group, who, points);
    }

    const y = top - HEADING_RAISE;
    const latest = begun.map(([who, values]) => `${who} ${rounded(values.at(-1))}`);
    draw(group, "text", { class: "steer-name", x: 0, y }, panel.name);
    draw(group, "text", { class: "steer-latest", x: right, y }, latest.join(", "));
  }

  function drawTimeAxis(chart, across, top) {
    const group = draw(chart, "g", { class: "steer-time" });
    for (let t = 0; t <= steps * dt; t += TIME_UNIT) {
      draw(group, "text", { x: across(t / dt), y: top + LINE }, t);
    }
    draw(group, "text", { class: "steer-name", x: across(steps / 2), y: top + 2 * LINE }, "time t");
  }

  function drawChart(chart, panels) {
    const width = chart.getBoundingClientRect().width;
    if (width <= LEFT + RIGHT) return; // the game is not on show
    const across = scale([0, steps], [LEFT, width - RIGHT]);
    const stretch = width >= WIDE ? TALLER : 1;
    chart.replaceChildren();
    let bottom = 0;
    for (const panel of panels) {
      const top = bottom + HEADING;
      bottom = top + panel.height * stretch;
      drawPanel(chart, panel, across, top, bottom);
    }
    drawTimeAxis(chart, across, bottom);
    chart.setAttribute("height", bottom + FOOT);
  }

  function drawCharts() {
    drawChart(root.querySelector(".steer-boat"), BOAT);
    drawChart(root.querySelector(".steer-record"), RECORD);
  }

  // ---- The page.

  function legendEntry(who) {
    const sample = `<line class="steer-line steer-${who}" x1="0" x2="100%" y1="50%" y2="50%"/>`;
    return `<span class="steer-key-${who}"><svg aria-hidden="true">${sample}</svg>${who}</span>`;
  }

  function leverButton(u, place) {
    return `<button type="button" aria-keyshortcuts="${place + 1}">${signed(u)}</button>`;
  }

  root.querySelector("p").outerHTML = `
    <div class="steer-play">
      <div class="steer-helm">
        <div class="steer-head">
          <span class="steer-title"></span>
          <span class="steer-legend">${legendEntry("you")}${legendEntry("optimal")}</span>
        </div>
        <svg class="steer-chart steer-boat" role="img"
          aria-label="The position against time. The status line gives the numbers."></svg>
        <div class="steer-levers" role="group" aria-label="Set the lever">
          ${LEVERS.map(leverButton).join("")}
        </div>
      </div>
      <div aria-live="polite">
        <p class="steer-status" aria-atomic="true"></p>
        <p class="steer-averages" aria-atomic="true"></p>
      </div>
      <div class="steer-actions">
        <button type="button" class="steer-new" aria-keyshortcuts="N">New game</button>
        <button type="button" class="steer-again" aria-keyshortcuts="S">Same noise again</button>
        <button type="button" class="steer-reset">Reset average</button>
      </div>
    </div>
    <svg class="steer-chart steer-record" role="img"
      aria-label="The lever, belief and cost against time. The status line gives the numbers."></svg>
    <p class="steer-help">
      Click or tab to a button. Then 1 to 5 set the lever, N starts a new game, and S repeats this one.
    </p>`;

  const levers = [...root.querySelectorAll(".steer-levers button")];
  const newGame = root.querySelector(".steer-new");
  const sameNoise = root.querySelector(".steer-again");
  const shortcuts = new Map(
    [...levers, newGame, sameNoise].map((button) => [button.getAttribute("aria-keyshortcuts"), button]),
  );

  /** Text that has not changed is left alone, so that a screen reader does not repeat it. */
  function write(selector, text) {
    const element = root.querySelector(selector);
    if (element.textContent !== text) element.textContent = text;
  }

  function show() {
    const over = isOver(current.runs.you);
    root.classList.toggle("steer-over", over);
    // A button that is truly disabled would drop the focus.
    for (const lever of levers) lever.setAttribute("aria-disabled", over);
    write(".steer-title", title());
    write(".steer-status", over ? verdict(current) : progress(current.runs.you));
    write(".steer-averages", averages());
    drawCharts();
  }

  /** The browser would show the button alone. Each part here takes precedence over the one before. */
  function bringIntoView(button) {
    for (const part of [root.querySelector(".steer-play"), root.querySelector(".steer-helm"), button]) {
      part.scrollIntoView({ block: "nearest", behavior: "instant" });
    }
  }

  function restart(index) {
    deal(index);
    save();
    show();
    const middle = levers[LEVERS.indexOf(0)];
    middle.focus({ preventScroll: true });
    bringIntoView(middle);
  }

  function resetAverage() {
    seen = new Set();
    results = [];
    restart(current.index + 1);
  }

  function onKey(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const shortcut = shortcuts.get(event.key.toUpperCase());
    const shift = ARROWS[event.key];
    if (!shortcut && !shift) return;
    // The theme can turn the page on an arrow key, which would lose the game.
    event.stopPropagation();
    event.preventDefault();
    if (shortcut && !event.repeat) shortcut.click();
    if (shift && levers.includes(event.target)) levers[levers.indexOf(event.target) + shift]?.focus();
  }

  levers.forEach((lever, place) => {
    lever.addEventListener("click", () => {
      lever.focus(); // a shortcut would not move the focus here, nor would a click in Safari
      pull(LEVERS[place]);
    });
  });
  newGame.addEventListener("click", () => restart(current.index + 1));
  sameNoise.addEventListener("click", () => restart(current.index));
  root.querySelector(".steer-reset").addEventListener("click", resetAverage);
  root.addEventListener("keydown", onKey);
  root.addEventListener("focusin", ({ target }) => {
    if (target.matches(":focus-visible")) bringIntoView(target); // by key: nothing moves under a finger
  });
  root.setAttribute("role", "group");
  root.setAttribute("aria-label", "The steering game");

  restore();
  // Two tabs share one record, and neither may write over what the other has played.
  addEventListener("storage", ({ key }) => key === STORE && restore());
  new IntersectionObserver((changes) => {
    document.body.classList.toggle("steer-on-screen", changes.at(-1).isIntersecting);
  }).observe(root);
  // Drawing sets the chart's height, which must not happen inside the observer's own call.
  new ResizeObserver(() => requestAnimationFrame(drawCharts)).observe(root);
}
