// Replays a slider on the site, from what scripts/record_sliders.py recorded of its function.
// A recording is a script that calls playSlider, since a page opened from disk cannot fetch JSON.
const playSlider = (() => {
  const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [340, 270, 66, 328, 26, 228];
  const DASHES = { "--": "7 4", ":": "2 3", "-.": "7 3 2 3" };

  function add(parent, tag, attributes = {}, text = "") {
    const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
    const element = document.createElementNS(space, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  function scale({ limits, is_log }, from, to) {
    const spread = is_log ? value => Math.log(Math.max(value, 1e-30)) : value => value;
    const [low, high] = limits.map(spread);
    return value => from + ((spread(value) - low) / (high - low)) * (to - from);
  }

  function drawAxes(view, axes) {
    const box = add(view, "div");
    const name = `${axes.title}: ${axes.y.label} against ${axes.x.label}`;
    const svg = add(box, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": name });
    const [x, y] = [scale(axes.x, LEFT, RIGHT), scale(axes.y, BOTTOM, TOP)];
    const label = (text, across, down, anchor, more = {}) =>
      add(svg, "text", { x: across, y: down, "text-anchor": anchor, ...more }, text);
    for (const tick of axes.x.ticks) label(tick.toLocaleString("en"), x(tick), BOTTOM + 16, "middle");
    for (const tick of axes.y.ticks) {
      label(tick.toLocaleString("en"), LEFT - 5, y(tick) + 4, "end");
      add(svg, "path", { d: `M${LEFT} ${y(tick)}H${RIGHT}`, stroke: "#eceef0" });
    }
    add(svg, "path", { d: `M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}`, stroke: "#222", fill: "none" });
    label(axes.title, WIDTH / 2, 14, "middle", { class: "title" });
    label(axes.x.label, (LEFT + RIGHT) / 2, HEIGHT - 6, "middle");
    label(axes.y.label, -(TOP + BOTTOM) / 2, 11, "middle", { transform: "rotate(-90)" });
    // An inner svg clips what runs past the limits.
    const [width, height] = [RIGHT - LEFT, BOTTOM - TOP];
    const plot = add(svg, "svg", { x: LEFT, y: TOP, width, height, viewBox: `${LEFT} ${TOP} ${width} ${height}` });
    return { plot, x, y, legend: add(box, "div", { class: "legend" }) };
  }

  function drawMark({ plot, x, y, legend }, mark) {
    const points = mark.points.map(([across, up]) => [x(across), y(up)]);
    const dashes = DASHES[mark.dash] ?? "none";
    const stroke = { stroke: mark.colour, "stroke-width": 2, "stroke-dasharray": dashes, fill: "none" };
    if (mark.kind === "area") add(plot, "polygon", { points, fill: mark.colour });
    if (mark.kind === "line") add(plot, "polyline", { points, ...stroke });
    const width = x(mark.width) - x(0);
    for (const [across, top] of points) {
      if (mark.has_dots) add(plot, "circle", { cx: across, cy: top, r: 3, fill: mark.colour });
      if (mark.kind === "bars") {
        const height = Math.max(BOTTOM - top, 0);
        add(plot, "rect", { x: across - width / 2, y: top, width, height, fill: mark.colour });
      }
    }
    if (mark.label) {
      const entry = add(legend, "span");
      const thickness = mark.kind === "line" ? 2 : 10;
      add(add(entry, "svg", { viewBox: "0 0 24 10" }), "path", { d: "M0 5H24", ...stroke, "stroke-width": thickness });
      entry.append(mark.label);
    }
  }

  function drawTable(view, { caption, rows }) {
    const table = add(view, "table");
    add(table, "caption", {}, caption);
    rows.forEach((cells, number) => {
      const row = add(table, "tr");
      for (const text of cells) add(row, number ? "td" : "th", {}, text);
    });
  }

  function addControl(form, { label, is_menu, choices, start }) {
    const row = add(form, "label");
    add(row, "span", {}, label);
    const input = is_menu ? add(row, "select") : add(row, "input", { type: "range", min: 0, max: choices.length - 1 });
    if (is_menu) choices.forEach((text, value) => add(input, "option", { value }, text));
    else add(row, "output");
    input.value = start;
    return input;
  }

  return ({ controls, parts, frames }) => {
    const holder = document.currentScript.parentElement;
    const form = add(holder, "form");
    const inputs = controls.map(control => addControl(form, control));
    const view = add(holder, "div", { class: "view" });

    function update() {
      let frame = 0; // The last control changes fastest, as in itertools.product.
      controls.forEach(({ choices }, place) => {
        const input = inputs[place];
        frame = frame * choices.length + Number(input.value);
        if (input.nextSibling) input.ariaValueText = input.nextSibling.value = choices[input.value];
      });
      view.replaceChildren();
      let panel;
      for (const part of frames[frame].map(number => parts[number])) {
        if (part.kind === "table") drawTable(view, part);
        else if (part.kind === "axes") panel = drawAxes(view, part);
        else drawMark(panel, part);
      }
    }
    form.addEventListener("input", update);
    update();
  };
})();
