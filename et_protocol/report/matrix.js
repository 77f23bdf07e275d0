// The dot matrix, with a slider through its frames. `rowAt` gives the table's row for a time.

function showMatrix(element, laneOf, rowAt) {
  const [SEGMENTS, PITCH, LEFT, TOP] = [8, 22, 52, 30];
  const lanes = element.dataset.lanes.trim().split(" ").map(laneOf);
  const moments = new Float64Array([0].concat(...lanes.map((lane) => lane.times))).sort();
  const frames = moments.filter((time, index) => !index || time !== moments[index - 1]);
  const brightest = Math.max(...lanes.map((lane) => lane.most));
  const [picture, slider, link] = ["svg", "input", "a"].map((tag) => element.querySelector(tag));
  let swapped = false;

  function dot(look, grid, segment) {
    const [column, row] = swapped ? [grid, segment] : [segment, grid];
    const set = (look?.segments >> segment) & 1;
    const state = !set ? "clear" : look.mode === "off" ? "set" : look.current === null ? "unsure" : "lit";
    const attributes = { cx: LEFT + PITCH * (column + 0.5), cy: TOP + PITCH * (row + 0.5), r: 8 };
    if (state === "lit") attributes["fill-opacity"] = (0.35 + (0.65 * look.current) / (brightest || 1)).toFixed(2);
    const name = svg("title", {}, `GRID${grid + 1} SEG${segment + 1}`);
    return svg("circle", { class: state + (look?.assumed ? " guessed" : ""), ...attributes }, name);
  }

  function draw() {
    const time = frames[slider.value - 1];
    const looks = lanes.map((lane) => lane.looks[lastAtMost(lane.times, time)]);
    const axes = [["SEG", SEGMENTS], ["GRID", lanes.length]];
    const [[across, columns], [down, rows]] = swapped ? axes.reverse() : axes;
    const [width, height] = [LEFT + PITCH * columns + 12, TOP + PITCH * rows + 12];
    const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index));
    filled(picture, { viewBox: `0 0 ${width} ${height}`, width, height }, []).replaceChildren(
      svg("text", { x: LEFT - 4, y: TOP - 8, "text-anchor": "end" }, across),
      ...numbered(columns, (n) => svg("text", { x: LEFT + PITCH * (n + 0.5), y: TOP - 8, "text-anchor": "middle" }, n + 1)),
      ...numbered(rows, (n) => svg("text", { x: LEFT - 4, y: TOP + PITCH * n + 14, "text-anchor": "end" }, down + (n + 1))),
      ...looks.flatMap((look, grid) => numbered(SEGMENTS, (segment) => dot(look, grid, segment))),
    );
    const place = `Frame ${grouped(+slider.value)} of ${grouped(frames.length)}, from ${capture.text(time)}`;
    element.querySelector("output").textContent = place;
    slider.setAttribute("aria-valuetext", place);
    const row = time ? rowAt(time) : 0;
    link.hidden = !row;
    link.href = `#row-${row}`;
    const telling = looks.find((look) => look?.mode === "on") ?? looks[0];
    const text = telling?.text.replace(/^shows 0x\w+/, "segments") ?? "left out";
    element.querySelector(".doing").textContent = text + (telling?.assumed ? " (assumed)" : "");
  }

  slider.max = frames.length;
  slider.value = frames.length;
  slider.oninput = draw;
  element.querySelector("button").onclick = () => {
    swapped = !swapped;
    draw();
  };
  draw();
}
