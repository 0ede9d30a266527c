// Drawing the picture and the annotations: on the screen, and as a plate to save or print.
// A box is a left, a top, a width and a height in pixels of the picture.

const MAX_DETAIL = 1.5e6; // pixels shaded for one frame: more would make the light lag
const MAX_WHOLE = 5e5; // pixels of the whole picture, which fills in while it is being moved
const MIN_PLATE_SIDE = 1600; // pixels, so that the lettering is sharp however far the zoom
const LINE_COLOUR = [1, 0.82, 0.24, 1];

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const VIEW_BUTTONS = new Map([...document.querySelectorAll("[data-view]")].map((b) => [b.dataset.view, b]));

function canvasOf(image) {
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
  return canvas;
}

// A box of the picture at one resolution. It keeps what it has read, and what it last shaded.
class Part {
  static overview; // a sample of the slopes, from which the shaders take their contrast

  constructor(box, maxPixels, zoom = 1) {
    const share = Math.min(1, zoom, Math.sqrt(maxPixels / (box[2] * box[3])));
    [this.cols, this.rows] = [box[2], box[3]].map((size) => Math.ceil(size * share));
    Object.assign(this, { box, pictures: {} });
  }

  // The RGBA bytes of a picture that the page holds.
  read(name) {
    return (this.pictures[name] ??= this.readAnew(byId(name)));
  }

  // Those of any image whose pixels are `step` of the picture's.
  readAnew(image, step = 1, smooth = true) {
    const canvas = Object.assign(document.createElement("canvas"), { width: this.cols, height: this.rows });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    Object.assign(pen, { imageSmoothingEnabled: smooth, imageSmoothingQuality: step > 1 ? "low" : "medium" });
    pen.drawImage(image, ...this.box.map((length) => length / step), 0, 0, this.cols, this.rows);
    return pen.getImageData(0, 0, this.cols, this.rows).data;
  }

  covers([left, top, width, height]) {
    const [x, y, across, down] = this.box;
    return x <= left && y <= top && x + across >= left + width && y + down >= top + height;
  }

  shade({ view, light, gain }) {
    const image = new ImageData(this.cols, this.rows), pixels = image.data;
    Part.overview ??= new Part([0, 0, data.cols, data.rows], 160 * 160).readAnew(byId("slopes"), 1, false);
    if (view in SHADERS) SHADERS[view](this, pixels, light, Part.overview);
    else pixels.set(this.read(view));
    if (gain !== 1) for (let i = 0; i < pixels.length; i++) if (i % 4 < 3) pixels[i] *= gain;
    return canvasOf(image);
  }

  paint(pen, look) {
    const key = JSON.stringify(look);
    if (key !== this.key) Object.assign(this, { key, shaded: this.shade(look) });
    pen.imageSmoothingQuality = "high";
    pen.drawImage(this.shaded, ...this.box);
  }
}

// `dot` is the size of one pixel of the lettering, in pixels of the picture.
function paintAnnotations(pen, dot) {
  const css = ([r, g, b, a] = [0, 0, 0, 0]) => `rgba(${255 * r}, ${255 * g}, ${255 * b}, ${a})`;
  const placed = (shape) => shape.points.map((point) => point.map((at) => (at + 0.5) / data.step).reverse());
  const shapes = [...data.shapes, ...data.lines.map((line) => ({ ...line, kind: "path", edge_colour: LINE_COLOUR }))];
  data.paintings.forEach((box, n) => pen.drawImage(byId(`painting${n}`), ...box.map((at) => at / data.step)));
  pen.lineJoin = "round";
  for (const shape of shapes) {
    const path = pathOf(shape.kind, placed(shape), 5 * dot);
    pen.fillStyle = css(shape.face_colour);
    if (!["line", "path"].includes(shape.kind)) path.closePath(), pen.fill(path);
    pen.strokeStyle = css(shape.edge_colour);
    pen.lineWidth = Math.max(shape.kind === "point" ? 0 : (shape.edge_width ?? 0) / data.step, 2 * dot);
    pen.stroke(path);
  }
  for (const shape of shapes) if (shape.text) paintLabel(pen, shape.text, placed(shape)[0], dot);
}

function pathOf(kind, points, pinRadius) {
  const [x, y] = points[0], path = new Path2D();
  if (kind === "point") path.arc(x, y, pinRadius, 0, 2 * Math.PI);
  else if (kind === "ellipse" && points.length === 4) {
    const [, [x1, y1], [x2, y2], [x3, y3]] = points, circle = new Path2D();
    circle.arc(0, 0, 0.5, 0, 2 * Math.PI);
    path.addPath(circle, new DOMMatrix([x1 - x, y1 - y, x3 - x, y3 - y, (x + x2) / 2, (y + y2) / 2]));
  } else points.forEach((point) => path.lineTo(...point));
  return path;
}

// Beside its place, on a dark ground. A long note is cut short: the list of notes has it whole.
function paintLabel(pen, text, [x, y], dot) {
  const letters = [...text], label = letters.length > 40 ? `${letters.slice(0, 39).join("")}…` : text;
  pen.save();
  pen.transform(dot, 0, 0, dot, x, y);
  Object.assign(pen, { font: "14px sans-serif", fillStyle: "#000b" });
  const width = pen.measureText(label).width + 8;
  const left = x + (width + 8) * dot > data.cols ? -width - 8 : 8, top = y < 26 * dot ? 6 : -26;
  pen.fillRect(left, top, width, 20);
  pen.fillStyle = "#fff";
  pen.fillText(label, left + 4, top + 15);
  pen.restore();
}

// The label, and the length in the picture's pixels, of the longest round bar up to `most` of them.
function scaleBar(most) {
  const limit = most * data.pixelSize, power = 10 ** Math.floor(Math.log10(limit));
  const length = power * ([5, 2].find((n) => n * power <= limit) ?? 1);
  return [`${Number(length.toPrecision(1))} ${data.unit}`, length / data.pixelSize];
}

// A box of the picture over a strip with its scale bar and caption. They share one canvas, so the
// bar stays true at any size.
function drawPlate(canvas, box, look, annotated) {
  const [left, top, width, height] = box, zoom = Math.ceil(MIN_PLATE_SIDE / Math.max(width, height));
  const dot = (zoom * Math.max(width, height)) / 900, pen = canvas.getContext("2d");
  const [label, length] = scaleBar(width / 4), captions = captionsOf(look);
  canvas.width = Math.max(zoom * width, Math.round(600 * dot));
  canvas.height = zoom * height + Math.round((16 + 20 * captions.length) * dot);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);

  pen.save();
  pen.transform(zoom, 0, 0, zoom, -zoom * left, -zoom * top);
  pen.rect(...box);
  pen.clip();
  new Part(box, Infinity).paint(pen, look);
  if (annotated) paintAnnotations(pen, dot / zoom);
  pen.restore();

  pen.translate(0, zoom * height);
  Object.assign(pen, { font: `${14 * dot}px sans-serif`, fillStyle: "#000" });
  pen.fillRect(10 * dot, 13 * dot, zoom * length, 7 * dot);
  pen.fillText(label, 10 * dot, 42 * dot);
  pen.textAlign = "right";
  const room = canvas.width - Math.max(zoom * length, 70 * dot) - 40 * dot;
  captions.forEach((text, line) => pen.fillText(text, canvas.width - 10 * dot, (22 + 20 * line) * dot, room));
}

function captionsOf(look) {
  const [azimuth, elevation] = look.light.map(Math.round);
  const light = look.view in SHADERS ? `, azimuth ${azimuth}°, elevation ${elevation}°` : "";
  const captions = [data.title, VIEW_BUTTONS.get(look.view).textContent + light];
  if (isUnfounded(look)) captions.push(byId("warning").textContent);
  if (data.verdict !== "good") captions.push(`This surface was judged ${data.verdict}.`);
  return captions;
}
