// How the mouse, fingers, keys and the address change what is shown. Lengths are CSS pixels.

const MAX_ZOOM = 16; // times the size that fits, or that of the picture's own pixels
const SETTLE_MS = 120; // of rest after a move or a zoom, before the picture is shaded anew
const ADDRESS_MS = 400; // of rest before the address follows; browsers limit how often it may

const stage = byId("stage"), screen = byId("picture"), fingers = new Map();
// The picture's corner lies at `left` and `top` in a stage of `width` by `height`.
const state = { view: data.view, light: data.light, zoom: 1, left: 0, top: 0, width: 1, height: 1 };
let whole, detail, settling, addressing, frame;

// The left, top, width and height of what the stage shows, in whole pixels of the picture.
function visibleBox() {
  const span = (offset, room, size) => {
    const first = clamp(Math.floor(-offset / state.zoom + 1e-6), 0, size - 1);
    return [first, clamp(Math.ceil((room - offset) / state.zoom - 1e-6), first + 1, size) - first];
  };
  const [left, width] = span(state.left, state.width, data.cols);
  const [top, height] = span(state.top, state.height, data.rows);
  return [left, top, width, height];
}

function look() {
  return { view: state.view, light: state.light, gain: 2 ** byId("brightness").valueAsNumber };
}

// Only what is on the screen is shaded in detail, and no finer than the screen can show.
function settle() {
  clearTimeout(settling);
  settling = 0;
  detail = new Part(visibleBox(), MAX_DETAIL, state.zoom * devicePixelRatio);
  redraw();
}

function redraw() {
  document.body.dataset.settled = false;
  frame ||= requestAnimationFrame(paint);
  clearTimeout(addressing);
  addressing = setTimeout(writeAddress, ADDRESS_MS);
}

function paint() {
  frame = 0;
  const ratio = devicePixelRatio, pen = screen.getContext("2d");
  screen.width = Math.round(state.width * ratio);
  screen.height = Math.round(state.height * ratio);
  pen.setTransform(ratio * state.zoom, 0, 0, ratio * state.zoom, ratio * state.left, ratio * state.top);
  if (!detail.covers(visibleBox())) whole.paint(pen, look());
  detail.paint(pen, look());
  if (isPressed("notes")) paintAnnotations(pen, 1 / state.zoom);
  showControls();
  document.body.dataset.settled = !settling;
}

function showControls() {
  const lit = state.view in SHADERS;
  byId("dial").hidden = !lit;
  byId("warning").hidden = !isUnfounded(look());
  if (!lit) byId("invitation").hidden = true;
  placeOnDial(byId("lamp"), state.light);
  byId("unlit").hidden = !showsPhotos(state.view);
  ["azimuth", "elevation"].forEach((id, index) => {
    byId(id).disabled = !lit;
    if (document.activeElement !== byId(id)) byId(id).value = Math.round(state.light[index]);
  });
  for (const [view, button] of VIEW_BUTTONS) button.setAttribute("aria-pressed", view === state.view);
  const [label, length] = scaleBar(Math.min(state.width / 3, 200) / state.zoom);
  byId("length").textContent = label;
  byId("bar").style.width = `${length * state.zoom}px`;
}

function isPressed(id) {
  return byId(id)?.getAttribute("aria-pressed") === "true";
}

function setLight(azimuth, elevation) {
  if (!Number.isFinite(azimuth + elevation)) return;
  state.light = [((azimuth % 360) + 360) % 360, clamp(elevation, 0, 90)];
  redraw();
}

// The picture serves as a dial too.
function lightAt(event, element) {
  const box = element.getBoundingClientRect(), radius = Math.min(box.width, box.height) / 2;
  const x = event.clientX - box.left - box.width / 2, y = box.top + box.height / 2 - event.clientY;
  document.activeElement.blur();
  const [azimuth, elevation] = lightOnDial(x / radius, y / radius);
  setLight(azimuth, Math.max(elevation, 5));
}

function fittingZoom() {
  return Math.min(state.width / data.cols, state.height / data.rows);
}

// How many times the fitting size, and the photo's column and row at the stage's centre. These mean
// the same on any screen.
function framing() {
  const middle = (room, offset) => ((room / 2 - offset) / state.zoom) * data.step - 0.5;
  return [state.zoom / fittingZoom(), middle(state.width, state.left), middle(state.height, state.top)];
}

function setFraming(times, col, row) {
  state.zoom = allowedZoom(times * fittingZoom());
  state.left = state.width / 2 - ((col + 0.5) / data.step) * state.zoom;
  state.top = state.height / 2 - ((row + 0.5) / data.step) * state.zoom;
  move(1);
}

function allowedZoom(zoom) {
  return clamp(zoom, fittingZoom(), MAX_ZOOM * Math.max(fittingZoom(), 1));
}

// Zoom by `factor` about the point (x, y) of the stage, then shift.
function move(factor, x = state.width / 2, y = state.height / 2, right = 0, down = 0) {
  const zoom = allowedZoom(state.zoom * factor);
  const placed = (offset, about, shift, room, size) => {
    const spare = room - size * zoom;
    return spare > 0 ? spare / 2 : clamp(about + ((offset - about) * zoom) / state.zoom + shift, spare, 0);
  };
  state.left = placed(state.left, x, right, state.width, data.cols);
  state.top = placed(state.top, y, down, state.height, data.rows);
  state.zoom = zoom;
  clearTimeout(settling);
  settling = setTimeout(settle, SETTLE_MS);
  redraw();
}

function resize() {
  const [width, height, kept] = [stage.clientWidth, stage.clientHeight, framing()];
  const isHidden = !width || !height; // as while printing
  if (isHidden || (width === state.width && height === state.height)) return;
  Object.assign(state, { width, height });
  setFraming(...kept);
}

function writeAddress() {
  const [times, col, row] = framing(), brightness = byId("brightness").valueAsNumber;
  const parts = [`view=${state.view}`, `light=${state.light.map(Math.round)}`];
  if (times > 1.001) parts.push(`zoom=${+times.toFixed(2)}`, `at=${[col, row].map((at) => +at.toFixed(1))}`);
  if (brightness) parts.push(`brightness=${brightness}`);
  if (byId("notes") && !isPressed("notes")) parts.push("notes=off");
  history.replaceState(null, "", `#${parts.join("&")}`);
}

// What the address lacks, or garbles, is as the page was saved.
function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const numbers = (key, usual) => {
    const values = (given.get(key) ?? "").split(",").map(parseFloat);
    return values.length === usual.length && values.every(Number.isFinite) ? values : usual;
  };
  state.view = VIEW_BUTTONS.has(given.get("view")) ? given.get("view") : data.view;
  setLight(...numbers("light", data.light));
  [byId("brightness").value] = numbers("brightness", [0]);
  byId("notes")?.setAttribute("aria-pressed", given.get("notes") !== "off");
  const centre = [data.cols, data.rows].map((size) => (size * data.step - 1) / 2);
  setFraming(...numbers("zoom", [1]), ...numbers("at", centre));
  settle();
}

function showAbout(shown) {
  byId("about").hidden = !shown;
  byId("open-about").setAttribute("aria-expanded", shown);
}

function drawPresentPlate(canvas) {
  drawPlate(canvas, visibleBox(), look(), isPressed("notes"));
}

function savePicture() {
  const canvas = document.createElement("canvas");
  const name = `${data.title.slice(0, 80)} ${state.view}.png`;
  drawPresentPlate(canvas);
  canvas.toBlob((png) => {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(png), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

function placeOf(event) {
  const box = stage.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

function press(event) {
  stage.setPointerCapture(event.pointerId);
  showAbout(false);
  byId("invitation").hidden = true;
  const pans = event.button > 0 || event.shiftKey || isPressed("move") || !(state.view in SHADERS);
  const lights = event.target === byId("dial") ? byId("dial") : pans ? null : stage;
  const [other] = fingers.values();
  fingers.set(event.pointerId, { at: placeOf(event), lights, before: state.light });
  if (other) {
    // The first finger of a pinch was not meant for the light.
    setLight(...other.before);
    for (const finger of fingers.values()) finger.lights = null;
  } else if (lights) lightAt(event, lights);
}

function drag(event) {
  const finger = fingers.get(event.pointerId);
  if (!finger) return;
  const [x0, y0] = finger.at, [x, y] = (finger.at = placeOf(event));
  const other = [...fingers.values()].find((each) => each !== finger);
  if (finger.lights) lightAt(event, finger.lights);
  else if (!other) move(1, x, y, x - x0, y - y0);
  else {
    const [u, v] = other.at, factor = Math.hypot(x - u, y - v) / Math.max(Math.hypot(x0 - u, y0 - v), 1);
    move(factor, (x0 + u) / 2, (y0 + v) / 2, (x - x0) / 2, (y - y0) / 2);
  }
}

function type(event) {
  const turn = { ArrowLeft: [10, 0], ArrowRight: [-10, 0], ArrowUp: [0, 5], ArrowDown: [0, -5] }[event.key];
  const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5, 0: 0 }[event.key];
  if (event.target.tagName === "INPUT" || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Escape") showAbout(false);
  if (turn) setLight(state.light[0] + turn[0], state.light[1] + turn[1]);
  if (factor !== undefined) move(factor);
}

function listen() {
  stage.addEventListener("pointerdown", press);
  stage.addEventListener("pointermove", drag);
  for (const name of ["pointerup", "pointercancel"]) {
    stage.addEventListener(name, (event) => fingers.delete(event.pointerId));
  }
  stage.addEventListener("contextmenu", (event) => event.preventDefault());
  stage.addEventListener("wheel", (event) => {
    event.preventDefault();
    move(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...placeOf(event));
  }, { passive: false });
  addEventListener("keydown", type);
  for (const id of ["azimuth", "elevation"]) {
    byId(id).oninput = () => setLight(byId("azimuth").valueAsNumber, byId("elevation").valueAsNumber);
    byId(id).onblur = () => redraw();
  }
  byId("brightness").oninput = () => redraw();
  for (const [id, factor] of [["in", 1.5], ["out", 1 / 1.5], ["fit", 0]]) byId(id).onclick = () => move(factor);
  for (const button of document.querySelectorAll("#move, #notes")) {
    button.onclick = () => (button.setAttribute("aria-pressed", !isPressed(button.id)), redraw());
  }
  for (const [view, button] of VIEW_BUTTONS) button.onclick = () => ((state.view = view), redraw());
  byId("open-about").onclick = () => showAbout(byId("about").hidden);
  byId("save").onclick = savePicture;
  addEventListener("beforeprint", () => drawPresentPlate(byId("plate")));
  addEventListener("hashchange", readAddress);
  new ResizeObserver(resize).observe(stage);
}

addEventListener("load", () => {
  whole = new Part([0, 0, data.cols, data.rows], MAX_WHOLE);
  drawDial();
  resize();
  readAddress();
  listen();
  VIEW_BUTTONS.get(state.view).scrollIntoView({ block: "nearest", inline: "nearest" });
});
